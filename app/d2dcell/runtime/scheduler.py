"""Allocations and grants: solved outside any transaction, and never twice for the same state."""

import asyncio
import hashlib
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from weakref import WeakValueDictionary

from cachetools import LRUCache

from d2dcell.station.errors import Unavailable
from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell_protocol import Allocation, Slot
from d2dcell_protocol.fields import MAX_CELLS

from .metrics import Metrics
from .records import slots
from .records.allocations import Agenda
from .records.configuration import check_algorithm
from .solvers import Solvers
from .transactions import Transactions

_MOST_GRANTS_WAITING = 128
_GRANT_ATTEMPTS = 50


class Question:
    """What to solve: a cell at one instant, and an algorithm. Equal tags have equal answers."""

    def __init__(self, cell: Cell, algorithm: str | None = None) -> None:
        self.cell = cell
        self.algorithm = algorithm or cell.config.algorithm
        check_algorithm(self.algorithm, "algorithm")
        self.stale = cell.stale_pairs(time.time())
        state = (cell.uid, cell.revision, self.algorithm, sorted(self.stale))
        self.tag = hashlib.blake2b(repr(state).encode(), digest_size=12).hexdigest()


class _Queue:
    """A cell's grants in this process take turns, so only other stations can overtake one."""

    def __init__(self) -> None:
        self._lock, self._waiting = asyncio.Lock(), 0

    @asynccontextmanager
    async def turn(self, patience_s: float) -> AsyncIterator[None]:
        if self._waiting >= _MOST_GRANTS_WAITING:
            raise Unavailable(f"{self._waiting} grants to this cell are waiting: try again shortly")
        self._waiting += 1
        try:
            async with asyncio.timeout(patience_s):
                await self._lock.acquire()
        except TimeoutError:
            raise Unavailable(
                "earlier grants to this cell are still being solved: try again"
            ) from None
        finally:
            self._waiting -= 1
        try:
            yield
        finally:
            self._lock.release()


class Scheduler:
    def __init__(self, transactions: Transactions, solvers: Solvers, metrics: Metrics) -> None:
        self._transactions, self._solvers, self._metrics = transactions, solvers, metrics
        # The latest tag and its answer, by cell and algorithm.
        self._answers: LRUCache[tuple[str, str], tuple[str, asyncio.Task[Allocation]]]
        self._answers = LRUCache(MAX_CELLS)
        self._queues: WeakValueDictionary[str, _Queue] = WeakValueDictionary()
        self._news = asyncio.Event()

    async def allocation(self, question: Question) -> Allocation:
        key = question.cell.name, question.algorithm
        held = self._answers.get(key)
        if held is None or held[0] != question.tag or _has_failed(held[1]):
            self._solvers.check_room()
            held = self._answers[key] = question.tag, asyncio.create_task(self._solve(question))
        return await asyncio.shield(held[1])

    async def grant(self, name: str, key: str | None) -> Slot:
        """The next slot, or the one already granted under this idempotency key."""
        async with self._queues.setdefault(name, _Queue()).turn(self._solvers.limit_s):
            for _ in range(_GRANT_ATTEMPTS):
                if slot := await self._try_to_grant(name, key):
                    self.wake_listeners()
                    return slot
        raise Unavailable("the cell kept changing while it was being solved: try again")

    def wake_listeners(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    async def wait_for_grant(self, at_most_s: float) -> None:
        """Returns early when this process grants a slot in any cell."""
        with suppress(TimeoutError):
            async with asyncio.timeout(at_most_s):
                await self._news.wait()

    async def _solve(self, question: Question) -> Allocation:
        agenda = await asyncio.to_thread(Agenda, question.cell, question.stale)
        problem = agenda.problem
        arrays = problem.rates, problem.weights, problem.budgets, problem.k
        result, solve_ms = await self._solvers.solve(arrays, question.algorithm)
        return agenda.allocation(result, question.algorithm, solve_ms)

    async def _try_to_grant(self, name: str, key: str | None) -> Slot | None:
        def replay(session: Session) -> Slot | None:
            return session.history.granted_under(key) if key else None

        solved, earlier = await self._transactions.read(name, lambda s: (s.cell, replay(s)))
        if earlier:
            return earlier
        allocation = await self.allocation(Question(solved))

        def commit(session: Session) -> tuple[Slot | None, bool]:
            if (earlier := replay(session)) or _overtaken(solved, session.cell):
                return earlier, False
            session.cell, slot = slots.grant(session.cell, allocation, time.time())
            session.history.append(slot, key)
            return slot, True

        slot, is_new = await self._transactions.write(name, commit)
        self._metrics.grants.inc(is_new)
        return slot


def _has_failed(solving: asyncio.Task[Allocation]) -> bool:
    return solving.done() and solving.exception() is not None


def _overtaken(solved: Cell, now: Cell) -> bool:
    """Reports that came during the solve can wait for the next slot. These changes cannot."""
    if (now.uid, now.config_version) != (solved.uid, solved.config_version):
        return True
    averages_moved = now.config.policy == "proportional_fair" and now.last_slot != solved.last_slot
    return averages_moved or (now.config, now.placement) != (solved.config, solved.placement)
