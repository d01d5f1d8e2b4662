"""Where tasks run: in this process, in a process for each core, or on a Dask cluster."""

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
from .cluster import Submit, connect_to_cluster

_log = logging.getLogger("d2dcell")

Job = TypeVar("Job")
Result = TypeVar("Result")

_MAX_WORKERS = 1024
_ONE_THREAD_EACH = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


@dataclass(frozen=True)
class Workers:
    """Running workers. Without `submit`, this process is the only one."""

    count: int = 1
    submit: Submit | None = None

    def map(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Each job's result, in the order in which they finish."""
        if self.submit is None:
            yield from map(function, jobs)
            return
        futures = (self.submit(function, job) for job in jobs)
        max_pending = max(4 * self.count, 64)
        activity = (
            f"starting {self.count} workers, which set up their first drops, and compile what has "
            "never run here"
        )
        with ExitStack() as until_first_result:
            until_first_result.enter_context(announced(activity))
            pending: set[Future[Result]] = set(islice(futures, max_pending))
            while pending:
                finished, pending = wait(pending, return_when=FIRST_COMPLETED)
                until_first_result.close()
                yield from (future.result() for future in finished)
                pending.update(islice(futures, len(finished)))


@dataclass(frozen=True)
class WorkerPool:
    """The workers to use: `count` processes, by default one for each core, or a Dask cluster."""

    count: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.count is None:
            return
        whole_number("workers", self.count, _MAX_WORKERS)
        if self.cluster is not None:
            raise ValueError("a cluster has its own workers: give --workers or --cluster, not both")

    @contextmanager
    def start(self, jobs: int) -> Iterator[Workers]:
        """Starts no more workers than there are jobs."""
        if self.cluster is not None and jobs:
            with connect_to_cluster(self.cluster) as (count, submit):
                yield Workers(count, submit)
        elif jobs > 1 and (count := min(self.count or _cores(), jobs)) > 1:
            with _start_processes(count) as workers:
                yield workers
        else:
            yield Workers()


def _cores() -> int:
    from joblib import cpu_count  # It is slow to import, and one worker does not need it.

    return int(cpu_count())


@contextmanager
def _start_processes(count: int) -> Iterator[Workers]:
    # Unlike the standard pool, loky's needs no `__main__` guard in a user's script.
    from joblib.externals.loky import ProcessPoolExecutor

    workers_end, parents_end = Pipe(duplex=False)
    executor = ProcessPoolExecutor(
        count, initializer=_set_up_worker, initargs=(workers_end,), env=_ONE_THREAD_EACH
    )
    try:
        with _sigint_blocked():
            executor.submit(int)  # The first task starts the workers.
        with warnings.catch_warnings():
            # Loky replaces a worker that has grown by 300 MB. It does so between tasks, so none
            # is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            yield Workers(count, executor.submit)
    except BrokenExecutor:
        raise ChildProcessError(
            "a worker died, perhaps out of memory: try fewer --workers"
        ) from None
    finally:
        parents_end.close()
        executor.shutdown()
        workers_end.close()


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A process started in this block never gets Ctrl-C, not even while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _set_up_worker(pipe: Connection) -> None:
    """Leaves Ctrl-C, stdout and warnings about files to the parent.

    The worker exits when the parent's end of the pipe closes, even if the parent was killed.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    _log.setLevel(logging.ERROR)

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
