"""The `StationState` of some pairs, out of a stored cell and back into it."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from d2dcell.station import StationState
from d2dcell.station.outer_loop import LoopState
from d2dcell.store.cell import CellState


def load_state(cell: CellState, pairs: Sequence[str]) -> StationState:
    rows = cell.state_rows(pairs)
    pairs_excess, cus_excess = cell.outage_excess
    return StationState(
        rows["average_rate"],
        LoopState(rows["offset_db"], pairs_excess),
        LoopState(np.array(cell.margins_db or [0.0] * cell.config.subchannels), cus_excess),
    )


def save_state(
    cell: CellState, pairs: Sequence[str], state: StationState, slot: int, is_grant: bool = False
) -> CellState:
    """The cell with the state that a slot's grant, refinements or outcomes have led to.

    Only a grant gives a pair its first state. A pair that has left since the slot, even if it
    has come back, is not affected by later reports about that slot.
    """
    before = cell.state_rows(pairs)
    rows = before.copy()
    rows["average_rate"], rows["offset_db"] = state.average_rates, state.pair_loop.offsets_db
    if is_grant:
        rows["first_slot"] = np.minimum(before["first_slot"], slot)
    elif not (took_part := before["first_slot"] <= slot).all():
        pairs = list(compress(pairs, took_part.tolist()))
        rows, before = rows[took_part], before[took_part]

    def has_changed(field: str) -> bool:
        return rows[field].tobytes() != before[field].tobytes()

    # Averages are kept under every policy, but only one policy's allocation depends on them.
    is_new_problem = cell.config.policy == "proportional_fair" and has_changed("average_rate")
    if cell.config.outer_loop:
        margins_db = state.cu_loop.offsets_db.tolist()
        is_new_problem |= has_changed("offset_db") or margins_db != cell.margins_db
        outage_excess = state.pair_loop.outage_excess, state.cu_loop.outage_excess
        cell = cell.changed(margins_db=margins_db, outage_excess=outage_excess)
    return cell.changed(
        pair_states=cell.pair_states.with_rows(pairs, rows),
        revision=cell.revision + 1 if is_new_problem else cell.revision,
    )
