"""`simulate` against a plain NumPy script with the same solver: `python -m benchmarks.engine`.

For one run, both simulate a drop of one slot and a long one, in turn. The short one is the drop's
set-up, and the difference is the time of the slots. For a sweep, the script is run once for each
algorithm, K and drop. A ratio is the median over the repeats, and `simulate` has one worker.
"""

import itertools
import time

import numpy as np

from benchmarks import plain_cell
from d2dcell import simulate, solve

# Subchannels, pairs, K, and the slots of the long drop.
SINGLE_RUNS = [(10, 30, 3, 4000), (27, 100, 4, 2000), (27, 400, 8, 1500)]
SINGLE_RUN_REPEATS = 11
SWEEP_CELLS = [(10, 30), (27, 100)]
SWEEP = {"algorithm": ["fast", "rpa"], "k": [1, 2, 3, 4], "drops": 3, "slots": 100}
SWEEP_REPEATS = 5

# Each timing takes a new seed, so that no drop's set-up comes from a cache.
seeds = itertools.count()


def script(subchannels, pairs, algorithm, k, drops, slots):
    for name, limit, _ in itertools.product(algorithm, k, range(drops)):

        def assign(*problem, name=name):
            return solve(*problem, name).assignment

        plain_cell.run_drop(assign, next(seeds), subchannels, pairs, limit, slots)


def ours(**settings):
    simulate(**settings, seed=next(seeds), bits=4, workers=1)


def seconds_of_both(**settings):
    """The script's time and ours."""
    times = []
    for function in script, ours:
        start = time.perf_counter()
        function(**settings)
        times.append(time.perf_counter() - start)
    return times


def print_single_runs():
    print("| Cell | Slots a second | Against the script | Set-up | Against the script |")
    print("|---|---|---|---|---|")
    for subchannels, pairs, k, slots in SINGLE_RUNS:
        run = {"subchannels": subchannels, "pairs": pairs, "algorithm": ["fast"], "k": [k]}
        set_up, long = [], []
        for _ in range(SINGLE_RUN_REPEATS):
            set_up.append(seconds_of_both(**run, drops=1, slots=1))
            long.append(seconds_of_both(**run, drops=1, slots=slots + 1))
        script_set_up, our_set_up = np.transpose(set_up)
        script_slot, our_slot = np.transpose(np.subtract(long, set_up)) / slots
        print(
            f"| {subchannels} × {pairs}, K = {k} "
            f"| {1 / np.median(our_slot):,.0f} | {np.median(script_slot / our_slot):.2f}× "
            f"| {1000 * np.median(our_set_up):,.0f} ms "
            f"| {np.median(script_set_up / our_set_up):.1f}× |",
            flush=True,
        )


def print_sweeps():
    print("| `fast` and `rpa` at K = 1 to 4, 3 drops of 100 slots | Time | Against the script |")
    print("|---|---|---|")
    for subchannels, pairs in SWEEP_CELLS:
        sweep = SWEEP | {"subchannels": subchannels, "pairs": pairs}
        script_s, our_s = np.transpose([seconds_of_both(**sweep) for _ in range(SWEEP_REPEATS)])
        print(
            f"| {subchannels} × {pairs} | {np.median(our_s):.1f} s "
            f"| {np.median(script_s / our_s):.1f}× |",
            flush=True,
        )


if __name__ == "__main__":
    seconds_of_both(**SWEEP | {"subchannels": 2, "pairs": 3, "drops": 1})  # imports and compiles
    print_single_runs()
    print()
    print_sweeps()
