"""Allocations and grants: solved outside any transaction, and never twice for the same state."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from weakref import WeakValueDictionary

from cachetools import LRUCache

from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell.store.errors import Conflict, Unavailable
from d2dcell_protocol import Allocation, Slot
from d2dcell_protocol.fields import MAX_CELLS
from d2dcell_protocol.requests import GrantRequest

from .metrics import Metrics
from .records import control, slots
from .records.allocations import Agenda
from .records.context import context_of
from .records.intake import take_measurements
from .records.questions import Question
from .solvers import Solvers
from .transactions import Transactions

_MOST_GRANTS_WAITING = 128
_GRANT_ATTEMPTS = 50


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
        # The number of each cell's latest grant from here, and the cell that it was made from.
        self.granted_from: dict[str, tuple[int, Cell]] = {}

    async def allocation(self, question: Question) -> Allocation:
        key = question.cell.name, question.algorithm
        held = self._answers.get(key)
        if held is None or held[0] != question.tag or _has_failed(held[1]):
            self._solvers.check_room()
            held = self._answers[key] = question.tag, asyncio.create_task(self._solve(question))
        return await asyncio.shield(held[1])

    async def grant(self, name: str, key: str | None, asked: GrantRequest) -> Slot:
        """The next slot, or the one already granted under this idempotency key."""
        if asked.assignments is not None:
            return await self._grant_choice(name, key, asked)
        async with self._queues.setdefault(name, _Queue()).turn(self._solvers.limit_s):
            for _ in range(_GRANT_ATTEMPTS):
                if slot := await self._try_to_grant(name, key, asked):
                    return slot
        raise Unavailable("the cell kept changing while it was being solved: try again")

    async def _solve(self, question: Question) -> Allocation:
        def job() -> Allocation:
            agenda = Agenda(question.cell, question.stale)
            problem = agenda.problem
            if question.is_own:
                problem = replace(
                    problem, **context_of(question.cell, agenda.pairs, question.latest)
                )
            result, solve_ms = self._solvers.solve(problem, question.algorithm)
            return agenda.allocation(result, question.algorithm, solve_ms)

        return await self._solvers.run(job)

    async def _grant_choice(self, name: str, key: str | None, asked: GrantRequest) -> Slot:
        def commit(session: Session) -> tuple[Slot, Cell | None]:
            if earlier := _replay(session, key):
                return earlier, None
            cell = _prepared(session.cell, asked)
            allocation = control.chosen(cell, asked, time.time())
            return _append(session, cell, allocation, key), cell

        slot, cell = await self._transactions.write(name, commit)
        if cell:
            self._note(slot, cell)
        return slot

    async def _try_to_grant(self, name: str, key: str | None, asked: GrantRequest) -> Slot | None:
        def look(session: Session) -> tuple[Cell, Slot | Question]:
            seen = session.cell
            return seen, _replay(session, key) or Question(session, cell=_prepared(seen, asked))

        seen, question = await self._transactions.read(name, look, is_brief=True)
        if isinstance(question, Slot):
            return question
        # Measurements that are not committed yet give a revision that another state may take.
        solve = self.allocation if question.cell is seen else self._solve
        allocation = await solve(question)

        def commit(session: Session) -> tuple[Slot | None, bool]:
            if earlier := _replay(session, key):
                return earlier, False
            cell = question.cell if session.cell is seen else _prepared(session.cell, asked)
            if _overtaken(question.cell, cell):
                return None, False
            return _append(session, cell, allocation, key), True

        slot, is_new = await self._transactions.write(name, commit)
        if slot and is_new:
            self._note(slot, question.cell)
        return slot

    def _note(self, slot: Slot, source: Cell) -> None:
        self.granted_from[source.name] = slot.slot, source
        self._metrics.grants.inc()


def _replay(session: Session, key: str | None) -> Slot | None:
    return session.history.granted_under(key) if key else None


def _prepared(cell: Cell, asked: GrantRequest) -> Cell:
    if asked.config_etag not in (None, cell.etag):
        raise Conflict.at(
            "/config_etag", "the configuration has changed: read it, and report again"
        )
    if asked.measurements is None:
        return cell
    return take_measurements(cell, asked.measurements, at="/measurements")[0]


def _append(session: Session, cell: Cell, allocation: Allocation, key: str | None) -> Slot:
    session.cell, slot = slots.grant(cell, allocation, time.time())
    session.history.append(slot, key)
    return slot


def _has_failed(solving: asyncio.Task[Allocation]) -> bool:
    return solving.done() and solving.exception() is not None


def _overtaken(solved: Cell, now: Cell) -> bool:
    """Reports that came during the solve can wait for the next slot. These changes cannot."""
    if (now.uid, now.config_version) != (solved.uid, solved.config_version):
        return True
    averages_moved = now.config.policy == "proportional_fair" and now.last_slot != solved.last_slot
    return averages_moved or (now.config, now.placement) != (solved.config, solved.placement)
