"""Where tasks are played: here, in a process per core, or on a Dask cluster."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from .plan import whole_number
from .tasks import Played, Task, play

_log = logging.getLogger("d2dcell")

_MOST_WORKERS = 1024
_CONNECT_S = 10
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


@dataclass(frozen=True)
class Workers:
    """`count` workers behind an executor; with none, this process does the work."""

    count: int = 1
    executor: Executor | None = None

    def play(self, tasks: Iterable[Task]) -> Iterator[list[Played]]:
        """Each task's results, as they come."""
        if self.executor is None:
            yield from map(play, tasks)
            return
        waiting, room = iter(tasks), max(4 * self.count, 64)
        started: set[Future[list[Played]]] = set()
        while started := started | {
            self.executor.submit(play, task) for task in islice(waiting, room - len(started))
        }:
            done, started = wait(started, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)


def check_workers(count: int | None, cluster: str | None) -> None:
    if count is not None:
        whole_number("workers", count, _MOST_WORKERS)
        if cluster is not None:
            raise ValueError("a cluster has its own workers: give --workers or --cluster, not both")


@contextmanager
def hire(count: int | None, cluster: str | None, jobs: int) -> Iterator[Workers]:
    """Workers for at most `jobs` tasks, by default one per core."""
    if cluster is not None and jobs:
        with _on_cluster(cluster) as workers:
            yield workers
    elif (count := min(count or cpu_count(), jobs)) > 1:
        with _in_processes(count) as workers:
            yield workers
    else:
        yield Workers()


@contextmanager
def _in_processes(count: int) -> Iterator[Workers]:
    lifeline, held = Pipe(duplex=False)
    # Unlike the standard pool, loky's needs no `__main__` guard in a user's script.
    pool = ProcessPoolExecutor(count, initializer=_settle, initargs=(lifeline,), env=_ONE_THREAD)
    try:
        with _ctrl_c_held_back():
            pool.submit(int)  # The first task starts the workers.
        yield Workers(count, pool)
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


@contextmanager
def _on_cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker, Security
        from distributed.comm import get_address_host_port
    except ImportError:
        raise ValueError("--cluster needs Dask: pip install '.[cluster]'") from None
    mend = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    try:
        get_address_host_port(address)
    except ValueError:
        raise ValueError(f"--cluster is {address!r:.80}: {mend}") from None
    if address.startswith("tls:") and not Security().get_connection_args("client")["ssl_context"]:
        raise ValueError("a tls:// cluster needs certificates: set distributed.comm.tls for Dask")
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {mend}") from None
    try:
        if not (count := sum(client.nthreads().values())):
            _log.warning("the cluster has no workers yet: waiting for `dask worker %s`", address)
        yield Workers(max(count, 1), client.get_executor(pure=False))
    except KilledWorker:
        raise ChildProcessError("one drop killed several workers: give them more memory") from None
    except CancelledError:
        raise ConnectionError(f"lost the Dask scheduler at {address}") from None
    finally:
        # Closing a client that is trying to reconnect logs a traceback, which helps nobody.
        dask_log = logging.getLogger("distributed.client")
        dask_log.disabled = True
        client.close()
        dask_log.disabled = False
