"""What a large cell, and many cells, cost everybody else: `python -m benchmarks.large`.

The large cell has 5,000 pairs on 100 subchannels. Its history is one real slot, stored many times.
"""

import socket
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

import httpx
import numpy as np
import psutil

from d2dcell.runtime.operations.slots import reset_totals
from d2dcell.store import Store
from tests.processes import station

PAIRS, SUBCHANNELS, SLOTS, READERS = 5000, 100, 10_000, 12
RNG = np.random.default_rng(0)


def timed_ms(call: Callable[[], httpx.Response]) -> float:
    started = time.perf_counter()
    call().raise_for_status()
    return 1000 * (time.perf_counter() - started)


def report_ms(http: httpx.Client, cell: str = "default") -> float:
    report = {"pair": "p0", "cqi": RNG.integers(4, size=10).tolist()}
    return timed_ms(lambda: http.post(f"/feedback?cell={cell}", json=report))


def show(what: str, times_ms: list[float]) -> None:
    print(f"| {what} | {statistics.median(times_ms):.1f} | {max(times_ms):.0f} |", flush=True)


def many_cells(http: httpx.Client) -> None:
    reports = [{"pair": f"p{j}", "cqi": [1] * 10} for j in range(30)]
    for n in range(998):
        http.put(f"/cells/c{n}", json={}).raise_for_status()
        http.post(f"/feedback?cell=c{n}", json=reports).raise_for_status()
    for cells in 60, 998:
        show(
            f"A report, to {cells} cells in turn",
            [report_ms(http, f"c{n % cells}") for n in range(998)],
        )


def large_cell(
    http: httpx.Client, url: str, database: sqlite3.Connection, server: psutil.Process
) -> None:
    http.put("/cells/large", json={"subchannels": SUBCHANNELS, "algorithm": "fast"})
    gains = {f"p{j}": RNG.integers(-130, -110, SUBCHANNELS).tolist() for j in range(PAIRS)}
    reports = [{"pair": pair, "cqi": RNG.integers(4, size=SUBCHANNELS).tolist()} for pair in gains]
    measured = {"cu_gain_db": [-80] * SUBCHANNELS, "d2d_gain_db": gains}
    http.post("/measurements?cell=large", json=measured).raise_for_status()
    http.post("/feedback?cell=large", json=reports).raise_for_status()
    slot = http.post("/slots?cell=large").raise_for_status()
    outcomes = [{"slot": 1, "d2d_outage": {a["pair"]: False}} for a in slot.json()["assignments"]]
    outcomes_ms = [
        timed_ms(lambda o=o: http.post("/outcomes?cell=large", json=o)) for o in outcomes
    ]
    show("One device's outcome, in the large cell", outcomes_ms)

    with closing(Store(url, SLOTS, history_mib=4096)) as store, store.writing("large") as session:
        record = session.history.get(1)
        for number in range(2, SLOTS + 1):
            session.history.append(replace(record, number=number), None)
        session.cell = reset_totals(session.cell.changed(last_slot=SLOTS))
    sizes = "SELECT length(record) FROM history LIMIT 1"
    [stored] = database.execute(sizes)
    http.get("/stats?cell=large")
    resident = server.memory_info().rss
    with ExitStack() as stack:
        for _ in range(READERS):
            reader = stack.enter_context(
                socket.create_connection(("127.0.0.1", http.base_url.port))
            )
            reader.sendall(b"GET /events?cell=large&after=0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        show(f"A report, beside {READERS} stalled readers", [report_ms(http) for _ in range(500)])
        readers_mib = (server.memory_info().rss - resident) / 2**20

    deleting_ms = timed_ms(lambda: http.delete("/cells/large"))
    started, meanwhile_ms = time.perf_counter(), []
    while database.execute("SELECT uid FROM deleted").fetchall():
        meanwhile_ms.append(report_ms(http))
    show("A report, while the large cell's slots are cleared away", meanwhile_ms)
    print(f"\nDeleting the large cell, which is timed once, took {deleting_ms:.0f} ms.")
    print(
        f"\nA slot of {len(slot.content) / 1000:.0f} kB is stored in {stored[0] / 1000:.0f} kB.",
        f"The readers took {readers_mib:.0f} MiB.",
        f"Clearing took {time.perf_counter() - started:.0f} s.",
    )


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        station(database=f"sqlite:///{folder}/cell.db") as running,
        closing(sqlite3.connect(f"{folder}/cell.db")) as connection,
    ):
        print("| Request | Median, ms | Slowest, ms |\n|---|---|---|")
        many_cells(running.http)
        large_cell(
            running.http,
            f"sqlite:///{folder}/cell.db",
            connection,
            psutil.Process(running.popen.pid),
        )
