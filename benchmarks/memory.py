"""A live cell's memory over many slots: `python -m benchmarks.memory [SLOTS]`.

The cell is small, and 20,000 slots take a few minutes: twice what its history keeps.
"""

import sys
import tempfile
from pathlib import Path

import psutil

from d2dcell_client import Client, Fleet, Scenario
from tests.processes import station


def resident_mib(*processes: psutil.Process) -> float:
    return sum(process.memory_info().rss for process in processes) / 2**20


def main(slots: int) -> None:
    scenario = Scenario(subchannels=4, pairs=6, rounds=2, policy="proportional_fair")
    with (
        tempfile.TemporaryDirectory() as folder,
        station(database=f"sqlite:///{folder}/cell.db") as running,
        Client(running.url) as client,
    ):
        fleet, server = Fleet(client, scenario), psutil.Process(running.popen.pid)
        print("| Slots | Station | Its solvers | Devices | Database |\n|---|---|---|---|---|")
        for slot in range(1, slots + 1):
            fleet.step()
            if slot % (slots // 5) == 0:
                sizes = (
                    resident_mib(server),
                    resident_mib(*server.children()),
                    resident_mib(psutil.Process()),
                    sum(file.stat().st_size for file in Path(folder).iterdir()) / 2**20,
                )
                print(f"| {slot:,} |", *(f"{size:.1f} MiB |" for size in sizes), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
