"""What a watcher is shown: an allocation, with the reports that belong to it."""

import asyncio
import time
from typing import NamedTuple

from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell_protocol import Allocation, Slot, Snapshot

from .records.control import latest_choice
from .records.questions import Question
from .records.views import cell_info, cu_gains_db, pair_infos
from .scheduler import Scheduler
from .transactions import Transactions


class _View(NamedTuple):
    allocation: Allocation | Question  # or what to solve for it
    source: Cell  # whose reports go with it
    at_s: float


async def snapshot(
    transactions: Transactions, scheduler: Scheduler, name: str, prefers_grant: bool
) -> Snapshot:
    def look(session: Session) -> tuple[Cell, _View]:
        return session.cell, _view(session, scheduler.granted_from.get(name), prefers_grant)

    cell, (shown, source, at_s) = await transactions.read(name, look)
    allocation = await scheduler.allocation(shown) if isinstance(shown, Question) else shown
    return Snapshot(
        config=cell_info(cell),
        cu_gain_db=cu_gains_db(source),
        pairs=await asyncio.to_thread(pair_infos, source, source.stale_pairs(at_s)),
        allocation=allocation,
        controller=cell.controller,
        reports_are_newer=allocation.revision < source.inputs_revision,
    )


def _view(session: Session, granted_from: tuple[int, Cell] | None, prefers_grant: bool) -> _View:
    cell, now_s = session.cell, time.time()
    latest = latest_choice(session, now_s) if cell.controller else session.latest()
    if (prefers_grant or cell.controller) and granted_from and isinstance(latest, Slot):
        number, source = granted_from
        if (number, source.etag) == (latest.slot, cell.etag):
            return _View(latest, source, latest.granted_at_s)
    if latest and cell.controller:
        return _View(latest, cell, now_s)
    question = Question(session)
    is_current = (
        latest and latest.chosen_by == "station" and latest.revision >= cell.inputs_revision
    )
    return _View(latest if latest and is_current and not question.stale else question, cell, now_s)
