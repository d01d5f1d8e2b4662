"""What the dashboard is shown: an allocation, with the reports that belong to it."""

import asyncio
import time
from typing import NamedTuple

from d2dcell.store import Session
from d2dcell.store.cell import CellState
from d2dcell.store.slot_messages import allocation_message
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol import Snapshot

from .granter import Granter
from .messages import cell_info, cu_gains_db, pair_infos
from .operations.control import latest_choice
from .operations.solve_request import SolveRequest
from .transactions import Transactions


class _View(NamedTuple):
    """An allocation or what to solve for it, and the state whose reports go with it, and when."""

    allocation: SlotRecord | SolveRequest
    source: CellState
    at_s: float


async def take_snapshot(
    transactions: Transactions, granter: Granter, name: str, prefers_grant: bool
) -> Snapshot:
    def look(session: Session) -> tuple[CellState, _View]:
        return session.cell, _view(session, granter.granted_from.get(name), prefers_grant)

    cell, (shown, source, at_s) = await transactions.read(name, look)
    record = await granter.allocation(shown) if isinstance(shown, SolveRequest) else shown

    def message() -> Snapshot:
        return Snapshot(
            config=cell_info(cell),
            cu_gain_db=cu_gains_db(source),
            pairs=pair_infos(source, at_s),
            allocation=allocation_message(record),
            controller=cell.controller,
            reports_are_newer=record.header.revision < source.inputs_revision,
        )

    return await asyncio.to_thread(message)


def _view(
    session: Session, granted_from: tuple[int, CellState] | None, prefers_grant: bool
) -> _View:
    cell, latest, now_s = session.cell, session.latest_record(), time.time()
    if cell.controller:
        latest = latest_choice(cell, latest, now_s)
    if latest and granted_from and (prefers_grant or cell.controller):
        number, source = granted_from
        if (number, source.etag) == (latest.number, cell.etag):
            return _View(latest, source, latest.granted_at_s)
    if latest and cell.controller:
        return _View(latest, cell, now_s)

    request = SolveRequest(cell, latest, now_s)
    if latest and latest.header.chosen_by == "station":
        is_current = latest.header.revision >= cell.inputs_revision and not request.stale.any()
        if is_current:
            return _View(latest, cell, now_s)
    return _View(request, cell, now_s)
