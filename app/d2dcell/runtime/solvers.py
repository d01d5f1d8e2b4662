"""Solving off the event loop, with a time limit and a bounded queue."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from d2dcell.allocation import AlgorithmError, Allocation, Problem
from d2dcell.store.errors import Invalid, TooSlow, Unavailable

from .metrics import Metrics
from .settings import Settings
from .worker import Worker

T = TypeVar("T")

# HiGHS can overrun its own time limit about threefold, and `exact` should answer, not be killed.
_SOFT_SHARE = 0.25


class Solvers:
    """A thread for each worker process. Processes start on first need, and again if killed."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.limit_s, self._metrics = settings.solve_timeout_s, metrics
        self._room = settings.solve_workers + settings.solve_queue
        self._pending = 0
        self._threads = ThreadPoolExecutor(settings.solve_workers, "solver")
        self._workers: dict[int, Worker] = {}
        self._starting = threading.Lock()
        self._closed = False
        metrics.solving.set_function(lambda: self._pending)

    def check_room(self) -> None:
        if self._pending >= self._room:
            raise Unavailable(f"{self._pending} solves are running or queued: try again shortly")

    async def run(self, job: Callable[[], T]) -> T:
        """Runs, in a solver's thread, a job that calls `solve`."""
        self.check_room()
        self._pending += 1
        try:
            return await asyncio.wrap_future(self._threads.submit(job))
        except (ValueError, AlgorithmError) as error:
            # A user's exception may hold anything, and the answer must be short, valid UTF-8.
            raise Invalid(str(error)[:500].encode(errors="replace").decode()) from None
        finally:
            self._pending -= 1

    def solve(
        self, problem: Problem, algorithm: str, time_limit_s: float | None = None
    ) -> tuple[Allocation, float]:
        """The result, and the time that the algorithm took in ms."""
        soft_limit_s = min(time_limit_s or self.limit_s, _SOFT_SHARE * self.limit_s)
        problem, thread = replace(problem, time_limit_s=soft_limit_s), threading.get_ident()
        with self._starting:
            self._check_open()
            if thread not in self._workers or not self._workers[thread].is_alive():
                self._workers[thread] = Worker()
        try:
            result, solve_ms = self._workers[thread].solve(problem, algorithm, self.limit_s)
        except TimeoutError:
            raise TooSlow(
                f"{algorithm} did not finish in {self.limit_s:g} s: "
                "choose a faster algorithm, or raise --solve-timeout"
            ) from None
        finally:
            self._check_open()
        self._metrics.solves.labels(algorithm).observe(solve_ms / 1000)
        return result, solve_ms

    def close(self) -> None:
        """Ends every solve, running or queued, with a 503."""
        with self._starting:
            self._closed = True
        for worker in self._workers.values():
            worker.stop()

    def _check_open(self) -> None:
        if self._closed:
            raise Unavailable("the station is stopping: try again")
