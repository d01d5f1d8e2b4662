"""Where tasks are played: here, in a process per core, or on a Dask cluster."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from typing import TypeVar

from d2dcell_protocol.notices import announced

from ..plan.axes import whole_number
from .cluster import Submit, on_cluster

_log = logging.getLogger("d2dcell")

Job = TypeVar("Job")
Done = TypeVar("Done")

_FIRST_STEPS = "which set up their first drops, and compile what has never run here"
_MOST_WORKERS = 1024
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


@dataclass(frozen=True)
class Workers:
    """`count` workers, and how to send them a task; with no way, this process does the work."""

    count: int = 1
    submit: Submit | None = None

    def map(self, function: Callable[[Job], Done], jobs: Iterable[Job]) -> Iterator[Done]:
        """Each job's result, as they come."""
        if self.submit is None:  # a drop in this process says for itself what it is doing
            yield from map(function, jobs)
            return
        futures, room = (self.submit(function, job) for job in jobs), max(4 * self.count, 64)
        started: set[Future[Done]] = set()
        with ExitStack() as first:
            first.enter_context(announced(f"starting {self.count} workers, {_FIRST_STEPS}"))
            while started := started | set(islice(futures, room - len(started))):
                done, started = wait(started, return_when=FIRST_COMPLETED)
                first.close()
                yield from (future.result() for future in done)


@dataclass(frozen=True)
class Crew:
    """Who is to play: `count` processes, by default one per core, or a Dask cluster."""

    count: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            whole_number("workers", self.count, _MOST_WORKERS)
            if self.cluster is not None:
                raise ValueError(
                    "a cluster has its own workers: give --workers or --cluster, not both"
                )

    @contextmanager
    def hired(self, jobs: int) -> Iterator[Workers]:
        """Workers for at most `jobs` tasks."""
        if self.cluster is not None and jobs:
            with on_cluster(self.cluster) as (count, submit):
                yield Workers(count, submit)
        elif jobs > 1 and (count := min(self.count or _cores(), jobs)) > 1:
            with _in_processes(count) as workers:
                yield workers
        else:
            yield Workers()


def _cores() -> int:
    from joblib import cpu_count  # slow to import, and one worker does not need it

    return int(cpu_count())


@contextmanager
def _in_processes(count: int) -> Iterator[Workers]:
    from joblib.externals.loky import ProcessPoolExecutor

    lifeline, held = Pipe(duplex=False)
    # Unlike the standard pool, loky's needs no `__main__` guard in a user's script.
    pool = ProcessPoolExecutor(count, initializer=_settle, initargs=(lifeline,), env=_ONE_THREAD)
    try:
        with _ctrl_c_held_back():
            pool.submit(int)  # The first task starts the workers.
        with warnings.catch_warnings():
            # Loky replaces a worker that has grown by 300 MB, between tasks: none is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            yield Workers(count, pool.submit)
    except BrokenExecutor:
        raise ChildProcessError(
            "a worker died, perhaps out of memory: try fewer --workers"
        ) from None
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A process started meanwhile never hears Ctrl-C, not even while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _settle(lifeline: Connection) -> None:
    """Leaves Ctrl-C, stdout and remarks on files to the parent, and ends when that lets go."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    _log.setLevel(logging.ERROR)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
