"""Reports a second, and their latency, on loopback: `python -m benchmarks.load [DATABASE]`.

Every report is new, so each one is written and synced before it is answered. The workloads
take turns, and a ratio is the median over those rounds, with its quartiles.
"""

import asyncio
import itertools
import json
import socket
import statistics
import sys
import threading
import time
from collections.abc import Iterator

import httpx
import numpy as np

from benchmarks import yardstick
from tests.processes import ROOT, Process, free_port, station, wait_until

CONNECTIONS = 32
PAIRS = 1000
SECONDS = 1.5
ROUNDS = 15


def requests(per_request: int, subchannels: int = 10) -> Iterator[bytes]:
    """Raw HTTP requests, made beforehand so that the generator costs next to nothing."""
    rng = np.random.default_rng(0)
    reports = [
        {"pair": f"p{n % PAIRS}", "cqi": rng.integers(4, size=subchannels).tolist()}
        for n in range(7 * PAIRS)
    ]
    lists = [reports[n : n + per_request] for n in range(0, len(reports), per_request)]
    head = "POST /feedback HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    bodies = map(json.dumps, reports if per_request == 1 else lists)
    return itertools.cycle([f"{head}Content-Length: {len(b)}\r\n\r\n{b}".encode() for b in bodies])


async def _post(port: int, source: Iterator[bytes], connections: int) -> list[float]:
    latencies_s, end = [], time.perf_counter() + SECONDS

    async def connection() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (started := time.perf_counter()) < end:
            writer.write(next(source))
            head = await reader.readuntil(b"\r\n\r\n")
            if not head.startswith(b"HTTP/1.1 200"):
                raise RuntimeError(head)
            await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
            latencies_s.append(time.perf_counter() - started)
        writer.close()

    await asyncio.gather(*(connection() for _ in range(connections)))
    return latencies_s


def post(port: int, source: Iterator[bytes], connections: int = CONNECTIONS) -> tuple[float, float]:
    """Requests a second, and their 99th percentile in ms."""
    started = time.perf_counter()
    latencies_s = asyncio.run(_post(port, source, connections))
    return len(latencies_s) / (time.perf_counter() - started), 1000 * np.quantile(latencies_s, 0.99)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def throughput(port: int) -> None:
    bare_port, singles, lists = free_port(), requests(1), requests(1000)
    uvicorn = [sys.executable, "-m", "uvicorn", "--no-access-log", "--workers=1"]
    with Process("benchmarks.bare:app", "--port", bare_port, program=uvicorn, cwd=ROOT):
        wait_until(lambda: is_listening(bare_port))
        runs = [
            (post(bare_port, singles)[0], post(port, singles)[0], 1000 * post(port, lists)[0])
            for _ in range(ROUNDS)
        ]
    bare, single, listed = np.transpose(runs)
    print("| Workload | Reports a second | Ratio |\n|---|---|---|")
    print(f"| Bare FastAPI route | {np.median(bare):,.0f} | |")
    for name, rate, ratio in (
        ("Single reports, against the bare route", single, single / bare),
        ("Lists of 1,000, against single reports", listed, listed / single),
    ):
        low, middle, high = np.quantile(ratio, [0.25, 0.5, 0.75])
        print(f"| {name} | {np.median(rate):,.0f} | {middle:.2f}× ({low:.2f}–{high:.2f}) |")


def while_solving(http: httpx.Client) -> None:
    """Feedback to the yardstick's large cell, which is solved over and over as it changes."""
    rates, weights, budgets, k = yardstick.cell(0, *yardstick.SIZES["large"])
    config = {"subchannels": 100, "max_pairs_per_subchannel": k, "feedback_bits": 4}
    http.put("/cells/default", json=config).raise_for_status()
    gains = {
        "cu_gain_db": (10 * np.log10((budgets + 10**-11.4) / 10)).tolist(),
        "d2d_gain_db": {f"p{j}": (10 * np.log10(weights[:, j])).tolist() for j in range(PAIRS)},
    }
    cqis = np.log2(1 + yardstick.THRESHOLDS).searchsorted(rates - 1e-9)
    reports = [{"pair": f"p{j}", "cqi": cqis[:, j].tolist()} for j in range(PAIRS)]
    http.post("/measurements", json=gains).raise_for_status()
    http.post("/feedback", json=reports).raise_for_status()
    http.get("/allocation").raise_for_status()

    # Two pairs keep reporting, so the cell stays the yardstick's and every solve is new.
    changing = itertools.cycle([*itertools.islice(requests(1, 100), 0, 7 * PAIRS, PAIRS // 2)])
    solves_ms, done = [], threading.Event()

    def keep_solving() -> None:
        while not done.is_set():
            solves_ms.append(http.get("/allocation").raise_for_status().json()["solve_ms"])

    _, idle_ms = post(http.base_url.port, changing, connections=4)
    solver = threading.Thread(target=keep_solving)
    solver.start()
    try:
        _, busy_ms = post(http.base_url.port, changing, connections=4)
    finally:
        done.set()
        solver.join()
    print(
        f"\nFeedback over 4 connections to a 100 × 1000 cell: p99 {busy_ms:.1f} ms while `rpa` "
        f"solves it back to back ({statistics.median(solves_ms):.0f} ms a solve), "
        f"and {idle_ms:.1f} ms otherwise."
    )


if __name__ == "__main__":
    with station(database=sys.argv[1] if sys.argv[1:] else None) as running:
        throughput(running.http.base_url.port)
        while_solving(running.http)
