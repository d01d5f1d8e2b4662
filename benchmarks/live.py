"""A live slot, in round trips of `GET /algorithms`: `python -m benchmarks.live [DATABASE ...]`.

With no DATABASE it runs on SQLite, and on a PostgreSQL server of its own if there are programs for
one. Cells use `fast` and q = 4. Every slot brings new reports, new gains and the outcomes of the
slot before. The plain station gets the same arrays, and always stores them in SQLite.

A workload and the round trip take turns. The ratio is the median over those rounds, with its
quartiles. The times in ms are of single calls, over all the rounds.
"""

import itertools
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

import httpx
import numpy as np

from benchmarks.load import is_listening
from benchmarks.plain_station import K, PlainSlot
from d2dcell_client import Client, Fleet, Scenario
from d2dcell_protocol import CellConfig, FeedbackColumns, Measurements, Outcomes
from tests.postgres import Postgres, find_programs
from tests.processes import ROOT, Process, free_port, station, wait_until

ROUNDS = 11
ROUND_S = 0.3
WARM_UP_S = 1.5
SIZES = (10, 30), (27, 100)
DISTINCT_SLOTS = 16

Workload = Callable[[], object]


def slots_of(subchannels: int, pairs: int) -> list[PlainSlot]:
    rng = np.random.default_rng(0)
    return [
        PlainSlot(
            pairs=[f"p{j}" for j in range(pairs)],
            cqi=rng.integers(16, size=(pairs, subchannels)).tolist(),
            cu_gain_db=rng.normal(-115, 8, subchannels).tolist(),
            d2d_gain_db=rng.normal(-112, 10, (pairs, subchannels)).tolist(),
            outages=[False] * pairs,
        )
        for _ in range(DISTINCT_SLOTS)
    ]


def plain_slot(http: httpx.Client, subchannels: int, pairs: int) -> Workload:
    slots = itertools.cycle(slots_of(subchannels, pairs))
    return lambda: (
        http.post("/slots", content=next(slots).model_dump_json()).raise_for_status().json()
    )


def station_slot(client: Client, subchannels: int, pairs: int, place_cus: bool = False) -> Workload:
    """Reports in to grant out. With `place_cus` the measurements go first, for the placement."""
    config = CellConfig(
        subchannels=subchannels,
        max_pairs_per_subchannel=K,
        feedback_bits=4,
        algorithm="fast",
        place_cus=place_cus,
    )
    client.put_config(config)
    rng, messages = np.random.default_rng(1), []
    for slot in slots_of(subchannels, pairs):
        every_cu_gain_db = rng.normal(-115, 8, (subchannels, subchannels)).tolist()
        measurements = Measurements(
            cu_gain_db=every_cu_gain_db if place_cus else slot.cu_gain_db,
            d2d_gain_db=dict(zip(slot.pairs, slot.d2d_gain_db, strict=True)),
        )
        messages.append((FeedbackColumns(pairs=slot.pairs, cqi=slot.cqi), measurements))
    upcoming, outcomes = itertools.cycle(messages), None

    def run() -> None:
        nonlocal outcomes
        feedback, measurements = next(upcoming)
        if place_cus:
            placement = client.post_measurements(measurements).placement
            feedback = feedback.model_copy(update={"placement_id": placement and placement.id})
        grant = client.grant_compact(
            feedback=feedback, measurements=None if place_cus else measurements, outcomes=outcomes
        )
        outages = dict.fromkeys(grant.pairs, False)
        outcomes = Outcomes(slot=grant.slot, d2d_outage=outages, cu_outage=[False] * subchannels)

    return run


def times_ms(workload: Workload, seconds: float) -> list[float]:
    stamps = [time.perf_counter()]
    while stamps[-1] < stamps[0] + seconds:
        workload()
        stamps.append(time.perf_counter())
    return list(1000 * np.diff(stamps))


def measure(database: str, name: str, workload: Workload, round_trip: Workload) -> None:
    for _ in range(20):  # these wait for any compiling
        workload()
    times_ms(workload, WARM_UP_S)
    rounds = [
        (times_ms(workload, ROUND_S), times_ms(round_trip, ROUND_S / 2)) for _ in range(ROUNDS)
    ]
    ratios = [np.mean(own) / np.mean(trips) for own, trips in rounds]
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    median_ms, p99_ms = np.quantile(np.concatenate([own for own, _ in rounds]), [0.5, 0.99])
    trip_ms = np.median(np.concatenate([trips for _, trips in rounds]))
    print(
        f"| {database} | {name} | {middle:.1f} ({low:.1f}–{high:.1f}) | {median_ms:.1f} | "
        f"{p99_ms:.1f} | {trip_ms:.2f} |",
        flush=True,
    )


@contextmanager
def plain_station() -> Iterator[httpx.Client]:
    port, program = free_port(), [sys.executable, "-m", "benchmarks.plain_station"]
    with tempfile.TemporaryDirectory() as folder, Process(folder, port, program=program, cwd=ROOT):
        wait_until(lambda: is_listening(port))
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False
        ) as http:
            yield http


def run_on(database: str | None, with_plain: bool) -> None:
    engine = "PostgreSQL" if database and database.startswith("postgres") else "SQLite"
    with ExitStack() as stack:
        url = stack.enter_context(station(database=database)).url

        def new_cell(name: str) -> Client:
            client = stack.enter_context(Client(url, cell=f"benchmark-{name}", timeout_s=600))
            client.put_config(CellConfig())
            stack.callback(client.delete_cell)
            return client

        round_trip = new_cell("idle").algorithms
        plain = stack.enter_context(plain_station()) if with_plain else None
        for subchannels, pairs in SIZES:
            size = f"{subchannels} × {pairs}"
            if plain:
                workload = plain_slot(plain, subchannels, pairs)
                measure("SQLite", f"The plain station, {size}", workload, round_trip)
            workload = station_slot(new_cell(f"{pairs}"), subchannels, pairs)
            measure(engine, f"Reports in to grant out, {size}", workload, round_trip)
            workload = station_slot(new_cell(f"{pairs}-placed"), subchannels, pairs, place_cus=True)
            measure(engine, f"The same with `place_cus`, {size}", workload, round_trip)
        fleet = Fleet(new_cell("fleet"), Scenario.of({"algorithm": "fast", "bits": 4}))
        measure(engine, "`Fleet.step`, 10 × 30", fleet.step, round_trip)


def main(databases: list[str | None]) -> None:
    print("| Database | What | Round trips | Median, ms | 99th percentile, ms | A round trip, ms |")
    print("|---|---|---|---|---|---|")
    with ExitStack() as stack:
        if not databases:
            databases = [None]
            if programs := find_programs():
                databases.append(stack.enter_context(closing(Postgres(programs))).new_database())
        for index, database in enumerate(databases):
            run_on(database, with_plain=index == 0)


if __name__ == "__main__":
    main(list(sys.argv[1:]))
