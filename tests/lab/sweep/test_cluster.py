import json
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

from d2dcell import __version__
from d2dcell.lab import simulate
from d2dcell.lab.sweep.plan import plan
from d2dcell.lab.sweep.tasks import Task, play
from tests.lab.small import SMALL, calls
from tests.processes import ROOT, Process, free_port, wait_until

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SWEEP = {"subchannels": 4, "pairs": 6, "slots": 30, "algorithm": "tests.lab.small:counted"}
FLAGS = [part for name, value in SWEEP.items() for part in (f"--{name}", value)]


@contextmanager
def cluster(size):
    pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*args):
            return stack.enter_context(Process(*args, *LOOPBACK, program=DASK, cwd=ROOT))

        scheduler = start("scheduler", "--port", port)
        workers = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(size)]
        wait_until(lambda: all("Registered to" in worker.stderr for worker in workers))
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_same_figures():
    with cluster(2) as (address, _, workers):
        ids = {str(worker.popen.pid) for worker in workers}
        with Process(
            "simulate", *FLAGS, "--k", "1,2", "--cluster", address, "--json", cwd=ROOT
        ) as sweep:
            wait_until(lambda: len(calls()) > 100 and ids == {call[0] for call in calls()})
            workers[0].kill()
            assert len(calls()) < 2 * 20 * 30, "the sweep was over before the worker died"
            assert sweep.popen.wait() == 0, sweep.stderr
            rows = [json.loads(line) for line in sweep.stdout.splitlines()]
    assert rows == simulate(**SWEEP, k=[1, 2], workers=1)


def test_losing_the_scheduler_ends_the_sweep_in_plain_words():
    with (
        cluster(1) as (address, scheduler, _),
        Process("simulate", *FLAGS, "--drops", 1000, "--cluster", address, cwd=ROOT) as sweep,
    ):
        wait_until(calls)
        scheduler.kill()
        assert sweep.popen.wait() == 1
        assert "lost the Dask scheduler" in sweep.stderr
        assert "Traceback" not in sweep.stderr


def test_a_worker_refuses_another_version_or_another_copy_of_a_file(tmp_path):
    (noise := tmp_path / "noise.txt").write_text("-110\n" * 40)
    task = Task(plan(**SMALL, interference=noise), drop=0, traced=False, version=__version__)
    with pytest.raises(ValueError, match=r"install 0\.0\.1"):
        play(replace(task, version="0.0.1"))
    noise.write_text("-90\n" * 40)
    with pytest.raises(ValueError, match="copy of the interference file"):
        play(task)
