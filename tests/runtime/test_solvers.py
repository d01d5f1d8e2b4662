"""Slow solves, slow readers and failing algorithms hold up nobody else."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import httpx
import psutil
import pytest

from d2dcell.store import Store
from d2dcell_protocol import CellConfig
from tests.api.helpers import events, metric, schedulable_pair
from tests.processes import ROOT, run, station, wait_until

MOODY = "tests.runtime.plugins:moody"


def moody_station(gate, *flags):
    return station("--algorithm", MOODY, *flags, cwd=ROOT, env={"GATE": str(gate)})


def solve(http, mood):
    ones = [[1, 1]] * mood
    problem = {"rates": ones, "weights": ones, "budgets": [1] * mood, "k": 2, "algorithm": MOODY}
    return http.post("/solve", json=problem)


def test_a_failing_algorithm_is_named_and_the_station_serves_on(tmp_path):
    with moody_station(tmp_path) as running:
        for mood in 2, 3, 4:
            answer = solve(running.http, mood)
            assert answer.status_code == 422
            assert MOODY in answer.json()["detail"]
            assert solve(running.http, 1).json()["assignment"] == [None, None]
        assert 'raise RuntimeError("out of ideas' in running.stderr
        killed = solve(running.http, 5)
        assert (killed.status_code, "signal 9" in killed.json()["detail"]) == (503, True)
        assert "was killed by signal 9" in running.stderr
        assert solve(running.http, 1).status_code == 200


def test_a_station_that_lacks_its_cells_algorithm_says_so_at_the_start(tmp_path):
    with (
        closing(Store(database := f"sqlite:///{tmp_path}/cell.db", 1)) as store,
        store.writing("default") as session,
    ):
        session.cell = replace(session.cell, config=CellConfig(algorithm=MOODY))
    with station(database=database) as running:
        assert f"cell default uses the algorithm '{MOODY}'" in running.stderr


def test_simultaneous_requests_share_one_solve_while_feedback_is_answered(tmp_path):
    with moody_station(tmp_path / "gate") as running, ThreadPoolExecutor(8) as threads:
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


def test_past_the_queue_the_answer_is_503(tmp_path):
    flags = "--solve-workers", 1, "--solve-queue", 1
    with moody_station(tmp_path / "gate", *flags) as running, ThreadPoolExecutor(2) as threads:
        held = [threads.submit(solve, running.http, 10) for _ in range(2)]
        wait_until(lambda: metric(running.http, "d2dcell_solves_pending") == 2)
        for refusal in solve(running.http, 1), running.http.get("/allocation"):
            assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
        (tmp_path / "gate").touch()
        assert [request.result().status_code for request in held] == [200, 200]


def test_a_solve_past_its_time_limit_is_stopped_and_frees_its_worker(tmp_path):
    with moody_station(tmp_path / "never", "--solve-workers", 1, "--solve-timeout", 2) as running:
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
        moody_station(tmp_path / "never", "--solve-timeout", 3) as running,
        ThreadPoolExecutor(6) as threads,
    ):
        running.http.put("/cells/other", json={})
        waiting = [threads.submit(running.http.post, "/slots") for _ in range(6)]
        assert running.http.post("/slots?cell=other").status_code == 201
        answers = [request.result().json() for request in waiting]
    assert {answer["status"] for answer in answers} == {503}
    assert sum("earlier grants" in answer["detail"] for answer in answers) >= 3


def test_an_endless_solve_does_not_hold_up_shutdown(tmp_path):
    with moody_station(tmp_path / "never") as running, ThreadPoolExecutor(3) as threads:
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
            heard = events(stream)
            for number in range(1, 31):
                http.post("/slots").raise_for_status()
                assert next(heard) == number
            assert running.stop() == 0
            with pytest.raises(StopIteration):
                next(heard)
        assert "Traceback" not in running.stderr
