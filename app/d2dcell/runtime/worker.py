"""A process that solves problems, and that can be killed when one takes too long."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from d2dcell.allocation import AlgorithmError, Allocation, register, solve

Arrays = tuple[Any, Any, Any, int]

# Loading an algorithm, and compiling `fast` once, is not held against a solve's time limit.
_LOADING_S = 120.0


class Worker:
    """The station's handle on one process. Calls block, and come one at a time."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        # Not a daemon, since those may not have children, and a user's algorithm might.
        self._process = context.Process(target=_serve, args=(theirs,), name="d2dcell-solver")
        self._process.start()
        theirs.close()
        self._stopped = False

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def solve(
        self, problem: Arrays, algorithm: str, soft_limit_s: float, hard_limit_s: float
    ) -> tuple[Allocation, float]:
        """The result and its time in ms. Raises what `solve` raises, or TimeoutError."""
        try:
            self._pipe.send((problem, algorithm, soft_limit_s))
            self._receive(_LOADING_S)
            answer: tuple[Allocation, float] | Exception = self._receive(hard_limit_s)
        except (EOFError, ConnectionError):
            self.stop()
            raise AlgorithmError(f"algorithm {algorithm} ended its process") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            _kill_group(self._process.pid)
            self._process.kill()
        self._process.join()

    def _receive(self, limit_s: float) -> Any:
        if not self._pipe.poll(limit_s):
            self.stop()
            raise TimeoutError
        return self._pipe.recv()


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
    loaded: set[str] = set()
    with suppress(EOFError, ConnectionError):
        while True:
            problem, algorithm, limit_s = pipe.recv()
            if algorithm not in loaded:
                _load(algorithm)
                loaded.add(algorithm)
            pipe.send("loaded")
            pipe.send(_timed(problem, algorithm, limit_s))


def _load(algorithm: str) -> None:
    with suppress(ValueError, AlgorithmError):  # the solve itself will say what is wrong
        register(algorithm)
        if algorithm in {"rpa", "fast", "exact", "ssa"}:  # these import or compile on first use
            solve([[3, 2, 2], [1, 2, 3]], [[2, 2, 2], [2, 2, 2]], [3, 3], 2, algorithm)


def _timed(problem: Arrays, algorithm: str, limit_s: float) -> tuple[Allocation, float] | Exception:
    started = time.perf_counter()
    try:
        result = solve(*problem, algorithm, time_limit_s=limit_s)
    except (ValueError, AlgorithmError) as error:
        return error
    return result, 1000 * (time.perf_counter() - started)
