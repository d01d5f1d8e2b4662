"""A process that solves problems, and that can be killed when one takes too long."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from d2dcell.allocation import AlgorithmError, Allocation, Problem, register, solve
from d2dcell.allocation.registry import BUILT_IN, load_algorithm
from d2dcell.allocation.solver import answer_of, is_class
from d2dcell.store.errors import Unavailable
from d2dcell_protocol.notices import announced

_log = logging.getLogger("d2dcell")

# Importing a user's algorithm is not held against a solve's time limit. A built-in one has no
# limit at all: on a busy machine, a new process would only start compiling `fast` again.
_IMPORT_LIMIT_S = 120.0
# An algorithm causes these signals itself.
_CRASHES = {signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGILL}
# These import or compile on first use, and `fast` may fall back on `rpa`.
_NEED_WARMING_UP = {"rpa": ["rpa"], "fast": ["fast", "rpa"], "exact": ["exact"], "ssa": ["ssa"]}


class Worker:
    """The station's handle on one process. Calls block, and come one at a time.

    Attributes:
        loading: The algorithm that the process is importing or compiling, if any.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        # Not a daemon, since those may not have children, and a user's algorithm might.
        self._process = context.Process(target=_serve, args=(theirs,), name="d2dcell-solver")
        self._process.start()
        theirs.close()
        self._stopped = False
        self._loaded: set[str] = set()
        self.loading: str | None = None

    def is_alive(self) -> bool:
        if not (self._stopped or self._process.is_alive()):
            self._log_death()
        return not self._stopped

    def solve(self, problem: Problem, algorithm: str, limit_s: float) -> tuple[Allocation, float]:
        """The result and its time in ms. Raises what `solve` raises, or TimeoutError."""
        try:
            if algorithm not in self._loaded:
                self._load(algorithm)
            answer: tuple[Allocation, float] = self._call(
                limit_s, _answer_in_worker, problem, algorithm
            )
        except (EOFError, ConnectionError):
            if signal_number := self._log_death():
                raise Unavailable(
                    f"the solver's process was killed by signal {signal_number}, perhaps for want "
                    "of memory: try again"
                ) from None
            raise AlgorithmError(f"algorithm {algorithm} ended its process") from None
        return answer

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            _kill_group(self._process.pid)
            self._process.kill()
        self._process.join()

    def _load(self, algorithm: str) -> None:
        self.loading = algorithm
        try:
            with announced(f"loading the algorithm {algorithm}"):
                self._call(None if algorithm in BUILT_IN else _IMPORT_LIMIT_S, warm_up, algorithm)
        finally:
            self.loading = None
        self._loaded.add(algorithm)

    def _call(self, limit_s: float | None, *call: Any) -> Any:
        self._pipe.send(call)
        if not self._pipe.poll(limit_s):
            self.stop()
            raise TimeoutError
        if isinstance(answer := self._pipe.recv(), Exception):
            raise answer
        return answer

    def _log_death(self) -> int | None:
        """Logs a death that we did not cause. Returns the signal, if it came from outside."""
        if self._stopped:
            return None
        self._process.join(1)
        code = self._process.exitcode or 0
        self.stop()
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        _log.error("solver process %s %s; the next solve starts another", self._process.pid, how)
        return -code if code < 0 and -code not in _CRASHES else None


def prepare(algorithm: str) -> None:
    """Registers and imports an algorithm, and refuses one that a station cannot run."""
    register(algorithm)
    if algorithm in BUILT_IN:
        return
    if is_class(load_algorithm(algorithm)):
        raise ValueError(
            f"{algorithm} is a class, which must be called once a slot, and a station solves "
            "whenever it is asked to: give it to `d2dcell devices --algorithm`, or to `testbed`"
        )


def when_orphaned(action: Callable[[], object]) -> None:
    """Acts once the parent process has gone, even by `kill -9`."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            action()

    threading.Thread(target=watch, daemon=True).start()


def _kill_group(leader: int | None) -> None:
    """A worker leads a process group, so that what a user's algorithm starts goes with it."""
    if leader and hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _end_self() -> None:
    _kill_group(os.getpid())
    os._exit(0)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the station, which stops us
    os.dup2(2, 1)  # what a user's algorithm prints must not mix with `--json`
    if hasattr(os, "setpgrp"):
        os.setpgrp()
    when_orphaned(_end_self)
    _log.addHandler(logging.StreamHandler())
    _log.setLevel(logging.INFO)
    with suppress(EOFError, ConnectionError):
        while True:
            function, *arguments = pipe.recv()
            try:
                answer = function(*arguments)
            except (ValueError, AlgorithmError) as error:
                answer = error
            pipe.send(answer)


def warm_up(algorithm: str) -> None:
    """Does all the importing and compiling that an algorithm's first solve would do."""
    prepare(algorithm)
    for name in _NEED_WARMING_UP.get(algorithm, ()):
        solve([[3, 2, 2], [1, 2, 3]], [[2, 2, 2], [2, 2, 2]], [3, 3], 2, name)


@lru_cache(maxsize=16)
def _log_once(text: str) -> None:
    _log.error("%s", text)


def _answer_in_worker(problem: Problem, algorithm: str) -> tuple[Allocation, float]:
    # The pipe has made the arrays writable, and the checker must see what the algorithm was given.
    for value in vars(problem).values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
    return timed_answer(problem, algorithm)


def timed_answer(problem: Problem, algorithm: str) -> tuple[Allocation, float]:
    """An algorithm's checked answer, and its time in ms."""
    started = time.perf_counter()
    try:
        result = answer_of(problem, algorithm)
    except AlgorithmError as error:
        from d2dcell.plugins import located

        _log_once(str(located(error, "a solve")))  # the answer itself shows nobody the code
        raise
    return result, 1000 * (time.perf_counter() - started)
