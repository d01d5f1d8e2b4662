"""The station's memory, out of a stored cell and back into it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from d2dcell.station import StationState
from d2dcell.station.outer_loop import LoopState
from d2dcell.store.cell import Cell
from d2dcell_protocol.units import Floats


def recall(cell: Cell, pairs: Sequence[str]) -> StationState:
    return StationState(
        np.array([cell.averages.get(pair, math.nan) for pair in pairs]),
        LoopState(np.array([cell.offsets_db.get(pair, 0.0) for pair in pairs]), cell.debts[0]),
        LoopState(np.array(cell.margins_db or [0.0] * cell.config.subchannels), cell.debts[1]),
    )


def remember(cell: Cell, pairs: Sequence[str], memory: StationState) -> Cell:
    """Keeps what has changed, for the pairs that are still here."""

    def merged(held: Mapping[str, float], values: Floats) -> Mapping[str, float]:
        news = {
            pair: value
            for pair, value in zip(pairs, values.tolist(), strict=True)
            if (pair in cell.reports or pair in held)
            and value != held.get(pair)
            and not math.isnan(value)
        }
        return {**held, **news} if news else held

    averages = merged(cell.averages, memory.average_rates)
    offsets_db, margins_db = cell.offsets_db, cell.margins_db
    if cell.config.outer_loop:
        offsets_db = merged(offsets_db, memory.pair_loop.offsets_db)
        margins_db = memory.cu_loop.offsets_db.tolist()
    # Averages are kept under every policy, but only one's allocation depends on them.
    matters = cell.config.policy == "proportional_fair" and averages is not cell.averages
    matters |= offsets_db is not cell.offsets_db or margins_db != cell.margins_db
    return cell.but(
        averages=averages,
        offsets_db=offsets_db,
        margins_db=margins_db,
        debts=(memory.pair_loop.outage_excess, memory.cu_loop.outage_excess),
        revision=cell.revision + matters,
    )
