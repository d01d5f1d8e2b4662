"""Allocations and grants.

A controller's choice, and a small problem for a quick built-in algorithm, are granted within one
transaction. Any other problem is solved between two transactions, so that it holds up no report.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple
from weakref import WeakValueDictionary

from cachetools import LRUCache

from d2dcell.allocation.registry import depends_on_slot
from d2dcell.store import Session
from d2dcell.store.cell import CellState
from d2dcell.store.errors import Conflict, Unavailable
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol.fields import MAX_CELLS
from d2dcell_protocol.requests import GrantRequest

from .notifier import Notifier
from .operations.cell_plan import CellPlan
from .operations.control import checked_choice
from .operations.feedback import take_feedback
from .operations.measurements import take_measurements
from .operations.slots import grant_slot, take_outcomes
from .operations.solve_request import SolveRequest
from .prometheus import PrometheusMetrics
from .solvers import Solvers
from .transactions import Transactions

_MOST_GRANTS_WAITING = 128
_GRANT_ATTEMPTS = 50


class _Order(NamedTuple):
    """A request for a grant, with its idempotency key and a check that may refuse it."""

    request: GrantRequest
    key: str | None
    check: Callable[[CellState], None] | None


class _Prepared(NamedTuple):
    """A cell once it has taken what came with a request. None of this is stored yet."""

    cell: CellState
    latest: SlotRecord | None
    amended: SlotRecord | None  # the slot that the outcomes are about
    reports_accepted: int


class _Granted(NamedTuple):
    """A slot, and the cell that it was made from. A repeated request has no such cell."""

    record: SlotRecord
    source: CellState | None = None
    reports_accepted: int = 0


class Granter:
    """Never solves twice for the same state of a cell.

    Attributes:
        granted_from: By cell, the number of its latest grant from this process, and the state
            that the grant was made from.
    """

    def __init__(
        self,
        transactions: Transactions,
        solvers: Solvers,
        notifier: Notifier,
        metrics: PrometheusMetrics,
    ) -> None:
        self._transactions, self._solvers = transactions, solvers
        self._notifier, self._metrics = notifier, metrics
        # The latest tag and its answer, by cell and algorithm.
        self._answers: LRUCache[tuple[str, str], tuple[str, asyncio.Task[SlotRecord]]]
        self._answers = LRUCache(MAX_CELLS)
        self._queues: WeakValueDictionary[str, _GrantQueue] = WeakValueDictionary()
        self.granted_from: dict[str, tuple[int, CellState]] = {}

    async def allocation(self, request: SolveRequest) -> SlotRecord:
        key = request.cell.name, request.algorithm
        cached = self._answers.get(key)
        if cached is None or cached[0] != request.tag or _has_failed(cached[1]):
            self._solvers.check_capacity()
            cached = self._answers[key] = request.tag, asyncio.create_task(self._solve(request))
        return await asyncio.shield(cached[1])

    async def grant(
        self,
        name: str,
        key: str | None,
        request: GrantRequest,
        check: Callable[[CellState], None] | None = None,
    ) -> SlotRecord:
        """The next slot, or the one already granted under this idempotency key.

        Args:
            check: Sees the cell within the grant's transaction, and may raise a `Refusal`.
        """
        order, granted = _Order(request, key, check), None
        last_seen = self._transactions.last_seen(name)
        if request.assignments is not None or (last_seen and self._is_quick(last_seen)):
            granted = await self._transactions.write(
                name, lambda session: self._grant_at_once(session, order)
            )
        if granted is None:
            granted = await self._solve_and_grant(name, order)

        if granted.source:
            self.granted_from[name] = granted.record.number, granted.source
            self._metrics.grants.inc()
            self._metrics.reports.inc(granted.reports_accepted)
            self._notifier.notify(name, "grant")
            if request.measurements:
                self._notifier.notify(name, "placement")
        return granted.record

    def _is_quick(self, cell: CellState) -> bool:
        size = cell.config.subchannels * len(cell.reports.pairs)
        return self._solvers.can_solve_here(cell.config.algorithm, size)

    def _grant_at_once(self, session: Session, order: _Order) -> _Granted | None:
        """None if the problem turns out to need a solver's process."""
        if repeated := _repeated(session, order):
            return repeated
        now_s = time.time()
        prepared = _prepare(session, order, now_s)
        cell = prepared.cell
        if order.request.assignments is not None:
            allocation = checked_choice(cell, order.request, now_s)
        elif self._is_quick(cell):
            plan = CellPlan(cell, now_s)
            result, solve_ms = self._solvers.solve_here(plan.problem(), cell.config.algorithm)
            allocation = plan.record(result, cell.config.algorithm, solve_ms)
        else:
            return None
        return _commit(session, order, prepared, allocation, source=cell)

    async def _solve_and_grant(self, name: str, order: _Order) -> _Granted:
        async with self._queues.setdefault(name, _GrantQueue()).turn(self._solvers.limit_s):
            for _ in range(_GRANT_ATTEMPTS):
                if granted := await self._try_to_grant(name, order):
                    return granted
        raise Unavailable("the cell kept changing while it was being solved: try again")

    async def _try_to_grant(self, name: str, order: _Order) -> _Granted | None:
        def look(session: Session) -> _Granted | tuple[SolveRequest, bool]:
            if repeated := _repeated(session, order):
                return repeated
            now_s = time.time()
            cell, latest, amended, _ = _prepare(session, order, now_s)
            return SolveRequest(cell, latest, now_s), cell is session.cell and not amended

        found = await self._transactions.read(name, look, is_brief=True)
        if isinstance(found, _Granted):
            return found
        request, is_stored = found
        # A state that is not stored yet has a revision that another state may take, so its answer
        # is not shared.
        allocation = await (self.allocation(request) if is_stored else self._solve(request))

        def commit(session: Session) -> _Granted | None:
            if repeated := _repeated(session, order):
                return repeated
            prepared = _prepare(session, order, time.time())
            cell = prepared.cell
            if _is_outdated(request.cell, cell) or _cuts_a_pair_that_cannot(allocation, cell):
                return None
            return _commit(session, order, prepared, allocation, source=request.cell)

        return await self._transactions.write(name, commit)

    async def _solve(self, request: SolveRequest) -> SlotRecord:
        def job() -> SlotRecord:
            plan, problem = request.plan()
            result, solve_ms = self._solvers.solve(problem, request.algorithm)
            return plan.record(result, request.algorithm, solve_ms)

        return await self._solvers.run(job)


class _GrantQueue:
    """A cell's grants in this process take turns, so only other replicas can overtake one."""

    def __init__(self) -> None:
        self._lock, self._waiting = asyncio.Lock(), 0

    @asynccontextmanager
    async def turn(self, timeout_s: float) -> AsyncIterator[None]:
        if self._waiting >= _MOST_GRANTS_WAITING:
            raise Unavailable(f"{self._waiting} grants to this cell are waiting: try again shortly")
        self._waiting += 1
        try:
            async with asyncio.timeout(timeout_s):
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


def _repeated(session: Session, order: _Order) -> _Granted | None:
    record = session.history.granted_under(order.key) if order.key else None
    return None if record is None else _Granted(record)


def _prepare(session: Session, order: _Order, now_s: float) -> _Prepared:
    request, cell = order.request, session.cell
    if order.check:
        order.check(cell)
    if request.config_etag is not None and request.config_etag != cell.etag:
        raise Conflict.at(
            "/config_etag", "the configuration has changed: read it, and report again"
        )
    if request.revision not in (None, cell.revision):
        raise Conflict.at(
            "/revision", f"the cell is at {cell.revision}: GET /problem again, or leave this out"
        )

    latest, amended, accepted = session.latest_record(), None, 0
    if request.outcomes:
        record = session.history.get(request.outcomes.slot)
        cell, amended, _ = take_outcomes(cell, record, request.outcomes, at="/outcomes")
        if amended.number == cell.last_slot:
            latest = amended
    if request.measurements:
        cell, _ = take_measurements(cell, request.measurements, now_s, at="/measurements")
    if request.feedback:
        cell, receipt = take_feedback(cell, request.feedback, now_s, at="/feedback")
        accepted = receipt.accepted
    return _Prepared(cell, latest, amended, accepted)


def _commit(
    session: Session, order: _Order, prepared: _Prepared, allocation: SlotRecord, source: CellState
) -> _Granted:
    if prepared.amended:
        session.history.amend(prepared.amended)
    to_count = session.records_due_for_counting()
    session.cell, record = grant_slot(prepared.cell, allocation, to_count, time.time())
    session.history.append(record, order.key)
    return _Granted(record, source, prepared.reports_accepted)


def _has_failed(solving: asyncio.Task[SlotRecord]) -> bool:
    return solving.done() and solving.exception() is not None


def _is_outdated(solved: CellState, now: CellState) -> bool:
    """Reports that came during the solve can wait for the next slot. These changes cannot."""
    if (now.uid, now.config_version) != (solved.uid, solved.config_version):
        return True
    if (now.config, now.placement) != (solved.config, solved.placement):
        return True
    reads_history = now.config.policy == "proportional_fair" or depends_on_slot(
        now.config.algorithm
    )
    return reads_history and now.last_slot != solved.last_slot


def _cuts_a_pair_that_cannot(allocation: SlotRecord, now: CellState) -> bool:
    """Whether a pair whose power is cut has stopped reporting `can_cut_power` during the solve."""
    grant = allocation.grant
    if grant.power_dbm is None:
        return False
    is_cut = grant.power_dbm < now.config.d2d_power_dbm
    return bool((is_cut & ~now.report_rows(grant.pairs)["can_cut_power"]).any())
