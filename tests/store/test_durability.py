"""Nothing acknowledged is lost."""

import itertools
import random
import resource
import sqlite3
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from functools import partial

import httpx
import pytest

from tests.api.helpers import events, schedulable_pair
from tests.processes import station, wait_until

KILLS = 3


def report_lists(http, tag, acknowledged):
    for n in range(40):
        reports = [{"pair": f"list{tag}.{n}:{m}", "cqi": [0] * 10} for m in range(5)]
        http.post("/feedback", json=reports).raise_for_status()
        acknowledged["lists"].append(f"list{tag}.{n}")


def measure(http, tag, acknowledged):
    for n in range(200):
        gains = {"d2d_gain_db": {f"gain{tag}.{n}": [-100] * 10}}
        http.post("/measurements", json=gains).raise_for_status()
        acknowledged["gains"].append(f"gain{tag}.{n}")


def run_slots(http, tag, acknowledged):
    for _ in range(200):
        slot = http.post("/slots").raise_for_status().json()["slot"]
        acknowledged["slots"].append(slot)
        http.post("/outcomes", json={"slot": slot, "d2d_outage": {"a": True}}).raise_for_status()
        acknowledged["outcomes"].append(slot)


def run_whole_slots(http, tag, acknowledged):
    """Each request brings a new pair's report and gains, so a slot shows what it came with."""
    on_cell, outcomes = {"params": {"cell": f"whole{tag}", "compact": True}}, None
    http.put(f"/cells/whole{tag}", json={"subchannels": 1}).raise_for_status()
    for n in range(200):
        feedback = {"pairs": [f"p{n}"], "cqi": [[3]]}
        measurements = {"cu_gain_db": [-80], "d2d_gain_db": {f"p{n}": [-120]}}
        body = {"feedback": feedback, "measurements": measurements, "outcomes": outcomes}
        slot = http.post("/slots", json=body, **on_cell).raise_for_status().json()["slot"]
        acknowledged["whole"][f"whole{tag}"] = slot
        outcomes = {"slot": slot, "cu_outage": [False]}


def until_killed(writer, *args):
    with suppress(httpx.TransportError):
        writer(*args)


WRITERS = report_lists, report_lists, measure, run_slots, run_slots, run_whole_slots


def test_kill_nine_under_concurrent_writes_loses_nothing_acknowledged(database):
    acknowledged = {"lists": [], "gains": [], "slots": [], "outcomes": [], "whole": {}}
    pauses, tags = random.Random(1), itertools.count()
    for kill in range(KILLS):
        with station(database=database) as running, ThreadPoolExecutor(6) as threads:
            schedulable_pair(running.http)
            running.http.get("/allocation")  # the solver is up before the clock starts
            before = len(acknowledged["outcomes"])
            writing = [
                threads.submit(until_killed, writer, running.http, next(tags), acknowledged)
                for writer in WRITERS
            ]
            wait_until(lambda before=before: len(acknowledged["outcomes"]) > before)
            wait_until(lambda kill=kill: len(acknowledged["whole"]) > kill)
            time.sleep(pauses.uniform(0, 0.2))
            running.kill()
            for writer in writing:
                writer.result()

    with station(database=database) as running:
        pairs = [info["pair"] for info in running.http.get("/pairs").json()]
        stats = running.http.get("/stats").json()
        slots = [running.http.get(f"/slots/{n + 1}").json() for n in range(stats["slots"])]
        for cell, last_acknowledged in acknowledged["whole"].items():
            totals = running.http.get(f"/stats?cell={cell}").json()
            held = running.http.get(f"/pairs?cell={cell}").json()
            assert len(held) == totals["slots"] == totals["cu_transmissions"] + 1
            assert totals["slots"] >= last_acknowledged
            assert all(info["cqi"] and info["gain_db"] for info in held)
    lists = Counter(pair.partition(":")[0] for pair in pairs if pair.startswith("list"))
    assert set(lists.values()) == {5}
    assert set(acknowledged["lists"]) <= set(lists)
    assert set(acknowledged["gains"]) <= set(pairs)
    assert len(set(acknowledged["slots"])) == len(acknowledged["slots"])
    assert set(acknowledged["slots"]) <= {slot["slot"] for slot in slots}
    scored = {slot["slot"] for slot in slots if slot["d2d_outage"]}
    assert set(acknowledged["outcomes"]) <= scored
    assert stats["d2d_transmissions"] == len(scored)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_disk_that_takes_no_more_gives_503_until_it_has_room():
    def post(batch):
        reports = [{"pair": f"p{batch}.{n}", "cqi": [1] * 10} for n in range(100)]
        return running.http.post("/feedback", json=reports)

    with station() as running:
        limit = resource.RLIMIT_FSIZE
        roomy = resource.prlimit(running.popen.pid, limit)
        resource.prlimit(running.popen.pid, limit, (300_000, roomy[1]))
        taken, refusal = next((n, r) for n in range(40) if not (r := post(n)).is_success)
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
        assert running.http.get("/healthz").status_code == 503
        assert len(running.http.get("/pairs").json()) == 100 * taken

        resource.prlimit(running.popen.pid, limit, roomy)
        assert running.http.get("/healthz").status_code == 200
        assert post(taken).status_code == 200


def test_writes_queued_behind_a_locked_database_are_refused_together(tmp_path):
    cells = "default", "b", "c", "d"
    with (
        station(database=f"sqlite:///{tmp_path}/cell.db") as running,
        closing(sqlite3.connect(tmp_path / "cell.db")) as holder,
        ThreadPoolExecutor(4) as threads,
    ):
        holder.execute("BEGIN IMMEDIATE")
        writes = [threads.submit(running.http.put, f"/cells/{cell}", json={}) for cell in cells]
        wait(writes, return_when=FIRST_COMPLETED)
        holder.rollback()  # any write still queued would now succeed
        assert [write.result().status_code for write in writes] == [503] * 4


def test_an_unreachable_database_gives_503_until_it_is_back_and_streams_outlive_it(postgres):
    with station(database=postgres.new_database()) as running, ExitStack() as stack:
        schedulable_pair(running.http)
        stream = partial(running.http.stream, "GET", "/events?after=0")
        streams = [stack.enter_context(stream())]
        postgres.stop()
        try:
            streams.append(stack.enter_context(stream()))  # a 503 would stop an EventSource
            answers = [running.http.get(path) for path in ("/healthz", "/allocation", "/pairs")]
            answers.append(running.http.post("/feedback", json={"pair": "b", "cqi": [1] * 10}))
        finally:
            postgres.start()
        assert [answer.status_code for answer in answers] == [503] * 4
        assert running.http.get("/healthz").status_code == 200
        assert [info["pair"] for info in running.http.get("/pairs").json()] == ["a"]
        running.http.post("/slots")
        assert [next(events(stream)) for stream in streams] == [1, 1]
