"""Solving in worker processes, with a time limit and a bounded queue."""

import asyncio
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from d2dcell.allocation import AlgorithmError, Allocation, Problem
from d2dcell.allocation.registry import BUILT_IN
from d2dcell.store.errors import Invalid, SolveTimeout, Unavailable

from .prometheus import PrometheusMetrics
from .settings import Settings
from .worker import Worker, timed_answer, warm_up

T = TypeVar("T")

# HiGHS can overrun its own time limit about threefold, and `exact` should answer, not be killed.
_SOFT_SHARE = 0.25

# On a small problem these take less time than the trip to a worker and the second transaction
# that it needs, so the station's own process runs them. `benchmarks/live.py` measures that slot.
_QUICK_ALGORITHMS = {"fast", "greedy", "random"}
_MOST_QUICK_ENTRIES = 5_000  # subchannels × pairs
# By then a worker has compiled the algorithm, and the cell is worth the second that loading takes.
_SOLVES_BEFORE_LOADING_HERE = 10


class Solvers:
    """A thread for each worker process. Processes start on first need, and again if killed."""

    def __init__(self, settings: Settings, metrics: PrometheusMetrics) -> None:
        self.limit_s, self._metrics = settings.solve_timeout_s, metrics
        self._max_pending = settings.solve_workers + settings.solve_queue
        self._pending = 0
        self._threads = ThreadPoolExecutor(settings.solve_workers, "solver")
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._is_closed = False
        self._quick_solves: Counter[str] = Counter()
        self._loaded_here: set[str] = set()
        metrics.solving.set_function(lambda: self._pending)

    def check_capacity(self) -> None:
        if self._pending >= self._max_pending:
            raise Unavailable(f"{self._pending} solves are running or queued: try again shortly")

    def loading(self) -> set[str]:
        """The algorithms that some worker is importing or compiling."""
        with self._lock:
            return {name for worker in self._workers.values() if (name := worker.loading)}

    async def run(self, job: Callable[[], T]) -> T:
        """Runs, in a solver's thread, a job that calls `solve`."""
        self.check_capacity()
        self._pending += 1
        try:
            with _failures_as_refusals():
                return await asyncio.wrap_future(self._threads.submit(job))
        finally:
            self._pending -= 1

    def solve(
        self, problem: Problem, algorithm: str, time_limit_s: float | None = None
    ) -> tuple[Allocation, float]:
        """The result, and the time that the algorithm took in ms."""
        soft_limit_s = min(time_limit_s or self.limit_s, _SOFT_SHARE * self.limit_s)
        problem, thread = replace(problem, time_limit_s=soft_limit_s), threading.get_ident()
        with self._lock:
            self._check_open()
            if thread not in self._workers or not self._workers[thread].is_alive():
                self._workers[thread] = Worker()
        try:
            result, solve_ms = self._workers[thread].solve(problem, algorithm, self.limit_s)
        except TimeoutError:
            raise SolveTimeout(
                f"{algorithm} did not finish in {self.limit_s:g} s: "
                "choose a faster algorithm, or raise --solve-timeout"
            ) from None
        finally:
            self._check_open()
        self._metrics.solves.labels(algorithm).observe(solve_ms / 1000)
        if _is_quick(algorithm, problem.rates.size):
            self._count_quick_solve(algorithm)
        return result, solve_ms

    def can_solve_here(self, algorithm: str, entries: int) -> bool:
        """Whether `solve_here` takes a problem with so many entries."""
        return algorithm in self._loaded_here and _is_quick(algorithm, entries)

    def solve_here(self, problem: Problem, algorithm: str) -> tuple[Allocation, float]:
        """`solve`, in the calling thread."""
        with _failures_as_refusals():
            result, solve_ms = timed_answer(problem, algorithm)
        self._metrics.solves.labels(algorithm).observe(solve_ms / 1000)
        return result, solve_ms

    def close(self) -> None:
        """Ends every solve, running or queued, with a 503."""
        with self._lock:
            self._is_closed = True
        for worker in self._workers.values():
            worker.stop()

    def _count_quick_solve(self, algorithm: str) -> None:
        def load() -> None:
            warm_up(algorithm)
            self._loaded_here.add(algorithm)

        with self._lock:
            self._quick_solves[algorithm] += 1
            if self._quick_solves[algorithm] == _SOLVES_BEFORE_LOADING_HERE:
                threading.Thread(target=load, name="loader").start()

    def _check_open(self) -> None:
        if self._is_closed:
            raise Unavailable("the station is stopping: try again")


def _is_quick(algorithm: str, entries: int) -> bool:
    is_quick_algorithm = algorithm in _QUICK_ALGORITHMS and algorithm in BUILT_IN
    return is_quick_algorithm and entries <= _MOST_QUICK_ENTRIES


@contextmanager
def _failures_as_refusals() -> Iterator[None]:
    try:
        yield
    except (ValueError, AlgorithmError) as error:
        # A user's exception may hold anything, and the answer must be short, valid UTF-8.
        raise Invalid(str(error)[:500].encode(errors="replace").decode()) from None
