import json
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

from d2dcell import AlgorithmError
from d2dcell.lab import simulate
from d2dcell.lab.drop_result import Details
from d2dcell.lab.plan import plan
from d2dcell.lab.run.tasks import Task, run_task
from tests.lab.small import PERIODIC_SCHEDULER, SMALL, calls, in_a_notebook
from tests.processes import ROOT, Process, free_port, wait_until

DASK = [sys.executable, "-m", "dask"]
WITHOUT_D2DCELL = [
    *(sys.executable, "-c"),
    "import sys; sys.modules['d2dcell'] = None; from dask.__main__ import main; main()",
]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SWEEP = {"subchannels": 4, "pairs": 6, "slots": 30, "algorithm": "tests.lab.small:counted"}
FLAGS = [part for name, value in SWEEP.items() for part in (f"--{name}", value)]


@contextmanager
def cluster(size, worker_program=DASK):
    pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(program, *args):
            process = stack.enter_context(Process(*args, *LOOPBACK, program=program, cwd=ROOT))
            stack.callback(process.kill)  # Dask's own shutdown sometimes hangs
            return process

        scheduler = start(WITHOUT_D2DCELL, "scheduler", "--port", port)
        workers = [
            start(worker_program, "worker", address, "--nthreads", 1, "--no-nanny")
            for _ in range(size)
        ]
        wait_until(lambda: all("Registered to" in worker.stderr for worker in workers))
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path, monkeypatch):
    with cluster(2) as (address, scheduler, workers):
        ids = {str(worker.popen.pid) for worker in workers}
        with Process(
            "simulate", *FLAGS, "--k", "1,2", "--cluster", address, "--json", cwd=ROOT
        ) as sweep:
            wait_until(lambda: len(calls()) > 100 and ids == {call[0] for call in calls()})
            workers[0].kill()
            assert len(calls()) < 2 * 20 * 30, "the sweep was over before the worker died"
            assert sweep.popen.wait() == 0, sweep.stderr
            rows = [json.loads(line) for line in sweep.stdout.splitlines()]
        check_that_code_travels(address, tmp_path, monkeypatch)
        check_that_losing_the_scheduler_is_reported_in_plain_words(address, scheduler)
    assert rows == simulate(**SWEEP, k=[1, 2], workers=1)


def check_that_code_travels(address, folder, monkeypatch):
    """A notebook's class, and a file that no worker can import and that is then edited."""
    monkeypatch.syspath_prepend(folder)
    for period in 2, 3:
        (folder / "periodic.py").write_text(
            code := PERIODIC_SCHEDULER.replace("PERIOD", str(period))
        )
        sweep = SMALL | {"algorithm": ["periodic:Periodic", in_a_notebook(code)["Periodic"]]}
        sweep["metrics"] = {"worst_cu": lambda slot: slot.cu_sinr.min()}
        assert simulate(**sweep, cluster=address) == simulate(**sweep, workers=1)
    with pytest.raises(AlgorithmError, match=r"(?s)slot 1.*problem\.nothing"):
        simulate(**SMALL, algorithm=lambda problem: problem.nothing, cluster=address)


def test_a_worker_without_d2dcell_ends_the_sweep_in_plain_words():
    with (
        cluster(1, WITHOUT_D2DCELL) as (address, _, _),
        pytest.raises(OSError, match="install d2d"),
    ):
        simulate(**SMALL, cluster=address)


def check_that_losing_the_scheduler_is_reported_in_plain_words(address, scheduler):
    before, brief = len(calls()), ["--set", "samples=99", "--slots", 1, "--drops", 10_000]
    with Process("simulate", *FLAGS, *brief, "--cluster", address, cwd=ROOT) as sweep:
        wait_until(lambda: len(calls()) > before + 40)  # so that results are on their way
        scheduler.kill()
        assert sweep.popen.wait() == 1
        assert "lost the Dask scheduler" in sweep.stderr
        assert "Traceback" not in sweep.stderr


def test_a_worker_refuses_another_version_or_another_copy_of_a_file(tmp_path):
    (noise := tmp_path / "noise.txt").write_text("-110\n" * 40)
    task = Task([plan(**SMALL, interference=noise)], drop=0, details=Details())
    with pytest.raises(ValueError, match=r"install d2dcell 0\.0\.1"):
        run_task(replace(task, software="d2dcell 0.0.1"))
    noise.write_text("-90\n" * 40)
    with pytest.raises(ValueError, match="copy of the interference file"):
        run_task(task)
