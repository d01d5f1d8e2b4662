"""`simulate` against a plain NumPy script with the same solver: `python -m benchmarks.engine`.

Both play a drop of one slot and a long one, in turn. The difference is the time of the slots, and
the short one is the drop's set-up. A ratio is the median over the rounds.
"""

import itertools
import time

import numpy as np

from benchmarks import plain_cell
from d2dcell import simulate, solve

# Subchannels, pairs, K, and the slots of the long drop.
CELLS = [(10, 30, 3, 4000), (27, 100, 4, 2000), (27, 400, 8, 1500)]
ROUNDS = 7


def plain(seed, subchannels, pairs, k, slots):
    plain_cell.play(lambda *p: solve(*p, "fast").assignment, seed, subchannels, pairs, k, slots)


def ours(seed, subchannels, pairs, k, slots):
    size = {"subchannels": subchannels, "pairs": pairs, "k": k, "slots": slots}
    simulate(**size, seed=seed, drops=1, bits=4, algorithm="fast", workers=1)


def seconds(play, *settings):
    start = time.perf_counter()
    play(*settings)
    return time.perf_counter() - start


if __name__ == "__main__":
    seeds = itertools.count()  # each new, so that no drop's set-up comes from a cache
    ours(next(seeds), 2, 3, 2, 1)
    print("| Cell | Slots a second | Against the script | Set-up | Against the script |")
    print("|---|---|---|---|---|")
    for *cell, slots in CELLS:
        taken = [
            [
                [seconds(play, next(seeds), *cell, n) for play in (plain, ours)]
                for n in (1, slots + 1)
            ]
            for _ in range(ROUNDS)
        ]
        set_up, long = np.swapaxes(taken, 0, 1)
        slot = (long - set_up) / slots
        print(
            "| {} × {}, K = {} ".format(*cell)
            + f"| {1 / np.median(slot[:, 1]):,.0f} | {np.median(slot[:, 0] / slot[:, 1]):.2f}× "
            f"| {1000 * np.median(set_up[:, 1]):,.0f} ms "
            f"| {np.median(set_up[:, 0] / set_up[:, 1]):.1f}× |",
            flush=True,
        )
