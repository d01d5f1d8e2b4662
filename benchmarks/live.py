"""A live slot, in round trips of `GET /algorithms`: `python -m benchmarks.live [DATABASE]`.

The cell is the default one, with `fast` and q = 4. The workloads take turns, and a ratio is the
median over those rounds, with its quartiles. CPU time is that of the devices, the station and its
solvers together: what it leaves out of a slot is mostly the wait for the disk.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import psutil

from d2dcell_client import Client, Fleet, Scenario
from tests.processes import station

ROUNDS = 15
SECONDS = 0.6
CELLS = {
    "A slot": {},
    "With two rounds": {"rounds": 2},
    "With `place_cus` and `outer_loop`": {"place_cus": True, "outer_loop": True},
}


def cost_ms(call: Callable[[], object], processes: list[psutil.Process]) -> np.ndarray:
    """Wall and CPU time of one call."""

    def now() -> np.ndarray:
        theirs = sum(sum(process.cpu_times()[:2]) for process in processes)
        return np.array([time.perf_counter(), time.process_time() + theirs])

    before, calls = now(), 0
    while time.perf_counter() < before[0] + SECONDS:
        call()
        calls += 1
    return 1000 * (now() - before) / calls


def compare(name: str, call: Callable[[], object], client: Client, server: psutil.Process) -> None:
    for _ in range(200):
        call()
    processes, calls = [server, *server.children()], [call, client.algorithms]
    costs = np.array([[cost_ms(each, processes) for each in calls] for _ in range(ROUNDS)])
    own_ms, trip_ms = np.median(costs[:, :, 0], axis=0)
    ratios = np.quantile(costs[:, 0] / costs[:, 1], [0.25, 0.5, 0.75], axis=0).T
    shown = (f"{middle:.1f} ({low:.1f}–{high:.1f})" for low, middle, high in ratios)
    print(f"| {name} | {own_ms:.1f} | {trip_ms:.2f} | {' | '.join(shown)} |", flush=True)


def main(database: str | None) -> None:
    print("| What | Time, ms | A round trip, ms | Round trips | The same in CPU time |")
    print("|---|---|---|---|---|")
    with station(database=database) as running, Client(running.url) as client:
        server = psutil.Process(running.popen.pid)
        compare("The smallest write", client.lease, client, server)
        for name, settings in CELLS.items():
            scenario = Scenario.of({"algorithm": "fast", "bits": 4, "rounds": 1} | settings)
            compare(name, Fleet(client, scenario).step, client, server)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
