"""Slow solves, slow readers and failing algorithms hold up nobody else."""

import socket
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import replace

import httpx
import psutil
import pytest

from d2dcell import Problem
from d2dcell.runtime import worker
from d2dcell.store import Store
from d2dcell_protocol import CellConfig
from tests.api.helpers import events, metric, schedulable_pair
from tests.processes import ROOT, run, station, wait_until

MISBEHAVING = "tests.runtime.plugins:misbehaving"
SLOW_TO_IMPORT = """
import multiprocessing, pathlib, time

while multiprocessing.parent_process() and not pathlib.Path("gate").exists():
    time.sleep(0.01)

def nobody(problem):
    return []
"""


def misbehaving_station(gate, *flags):
    return station("--algorithm", MISBEHAVING, *flags, cwd=ROOT, env={"GATE": str(gate)})


def solve(http, mode):
    ones = [[1, 1]] * mode
    problem = {
        "rates": ones,
        "weights": ones,
        "budgets": [1] * mode,
        "k": 2,
        "algorithm": MISBEHAVING,
    }
    return http.post("/solve", json=problem)


def test_a_failing_algorithm_is_named_and_the_station_serves_on(tmp_path):
    with misbehaving_station(tmp_path) as running:
        for mode in 2, 3, 4:
            answer = solve(running.http, mode)
            assert answer.status_code == 422
            assert MISBEHAVING in answer.json()["detail"]
            assert solve(running.http, 1).json()["assignment"] == [None, None]
        assert 'raise RuntimeError("out of ideas' in running.stderr
        killed = solve(running.http, 5)
        assert (killed.status_code, "signal 9" in killed.json()["detail"]) == (503, True)
        assert "was killed by signal 9" in running.stderr
        assert solve(running.http, 1).status_code == 200


def test_an_algorithm_is_shown_as_loading_and_that_time_is_not_held_against_it(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_TO_IMPORT)
    flags = "--algorithm", "slow:nobody", "--solve-timeout", 1

    def loading():
        return [each["name"] for each in running.http.get("/algorithms").json() if each["loading"]]

    with station(*flags, cwd=tmp_path) as running, ThreadPoolExecutor() as threads:
        granting = threads.submit(running.http.post, "/slots")
        assert wait_until(loading) == ["slow:nobody"]
        assert not wait([granting], timeout=1.2).done
        (tmp_path / "gate").touch()
        assert (granting.result().status_code, loading()) == (201, [])


def test_a_built_in_algorithm_may_take_any_time_to_load(monkeypatch):
    monkeypatch.setattr(worker, "_IMPORT_LIMIT_S", 0)
    solver = worker.Worker()
    try:
        result, _ = solver.solve(Problem.of([[1]], [[1]], [1], 1), "ccsaa", limit_s=60)
    finally:
        solver.stop()
    assert result.assignment.tolist() == [0]


def test_a_station_that_lacks_its_cells_algorithm_says_so_at_the_start(tmp_path):
    with (
        closing(Store(database := f"sqlite:///{tmp_path}/cell.db", 1)) as store,
        store.writing("default") as session,
    ):
        session.cell = replace(session.cell, config=CellConfig(algorithm=MISBEHAVING))
    with station(database=database) as running:
        assert f"cell default uses the algorithm '{MISBEHAVING}'" in running.stderr


def test_simultaneous_requests_share_one_solve_while_feedback_is_answered(tmp_path):
    with misbehaving_station(tmp_path / "gate") as running, ThreadPoolExecutor(8) as threads:
        http = running.http
        schedulable_pair(http)
        asking = [threads.submit(http.get, "/allocation") for _ in range(8)]
        wait_until(lambda: metric(http, "d2dcell_solves_pending"))
        assert http.post("/feedback", json={"pair": "a", "cqi": [3] * 10}).status_code == 200
        assert not any(request.done() for request in asking)
        (tmp_path / "gate").touch()
        assert len({request.result().text for request in asking}) == 1
        assert http.get("/allocation").status_code == 200
        assert metric(http, "d2dcell_solve_seconds_count") == 1


def test_a_pair_that_stops_obeying_cuts_during_the_solve_is_granted_full_power(tmp_path):
    gate, flags = tmp_path / "gate", ("--algorithm", "tests.runtime.plugins:cutting")
    with station(*flags, cwd=ROOT, env={"GATE": str(gate)}) as running:
        http, report = running.http, {"pair": "a", "cqi": [3] * 10}
        schedulable_pair(http)
        http.post("/feedback", json=report | {"can_cut_power": True}).raise_for_status()
        with ThreadPoolExecutor() as threads:
            granting = threads.submit(http.post, "/slots?compact=true")
            wait_until(lambda: metric(http, "d2dcell_solves_pending"))
            http.post("/feedback", json=report).raise_for_status()
            gate.touch()
        assert granting.result().json()["power_dbm"] == [0]


def test_past_the_queue_the_answer_is_503(tmp_path):
    flags = "--solve-workers", 1, "--solve-queue", 1
    with (
        misbehaving_station(tmp_path / "gate", *flags) as running,
        ThreadPoolExecutor(2) as threads,
    ):
        held = [threads.submit(solve, running.http, 10) for _ in range(2)]
        wait_until(lambda: metric(running.http, "d2dcell_solves_pending") == 2)
        for refusal in solve(running.http, 1), running.http.get("/allocation"):
            assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
        (tmp_path / "gate").touch()
        assert [request.result().status_code for request in held] == [200, 200]


def test_a_solve_past_its_time_limit_is_stopped_and_frees_its_worker(tmp_path):
    with misbehaving_station(
        tmp_path / "never", "--solve-workers", 1, "--solve-timeout", 2
    ) as running:
        refusal = solve(running.http, 10)
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
        assert solve(running.http, 1).status_code == 200


def test_a_testbed_whose_solves_time_out_fails_and_leaves_no_program_running(tmp_path):
    flags = "--port", 0, "--slots", 1, "--solve-timeout", 2
    algorithm, env = "tests.runtime.plugins:external", {"GATE": str(tmp_path / "pid")}
    result = run("testbed", *flags, "--algorithm", algorithm, cwd=ROOT, env=env)
    assert (result.returncode, "did not finish in 2 s" in result.stderr) == (1, True)
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(int((tmp_path / "pid").read_text())).status() == "zombie"


def test_grants_do_not_queue_behind_a_slow_cell_for_longer_than_the_limit(tmp_path):
    with (
        misbehaving_station(tmp_path / "never", "--solve-timeout", 3) as running,
        ThreadPoolExecutor(6) as threads,
    ):
        running.http.put("/cells/other", json={})
        waiting = [threads.submit(running.http.post, "/slots") for _ in range(6)]
        assert running.http.post("/slots?cell=other").status_code == 201
        answers = [request.result().json() for request in waiting]
    assert {answer["status"] for answer in answers} == {503}
    assert sum("earlier grants" in answer["detail"] for answer in answers) >= 3


def test_an_endless_solve_does_not_hold_up_shutdown(tmp_path):
    with misbehaving_station(tmp_path / "never") as running, ThreadPoolExecutor(3) as threads:
        held = [threads.submit(solve, running.http, 10) for _ in range(3)]
        wait_until(lambda: metric(running.http, "d2dcell_solves_pending") == 3)
        assert running.stop() == 0
        assert [request.result().status_code for request in held] == [503] * 3
        assert "Traceback" not in running.stderr


def test_a_reader_that_never_reads_holds_up_neither_others_nor_shutdown():
    with station() as running, socket.socket() as stuck:
        http = running.http
        gains = {f"{n:064}": [-100] * 10 for n in range(3000)}  # 300 kB an event
        http.post("/measurements", json={"d2d_gain_db": gains}).raise_for_status()
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.connect(("127.0.0.1", httpx.URL(running.url).port))
        stuck.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        with http.stream("GET", "/events") as stream:
            numbers = events(stream)
            for number in range(1, 31):
                http.post("/slots").raise_for_status()
                assert next(numbers) == number
            assert running.stop() == 0
            with pytest.raises(StopIteration):
                next(numbers)
        assert "Traceback" not in running.stderr
