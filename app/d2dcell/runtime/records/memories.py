"""The station's memory, out of a stored cell and back into it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from d2dcell.station.memory import Memory
from d2dcell.store.cell import Cell
from d2dcell_protocol.units import Floats


def recall(cell: Cell, pairs: Sequence[str]) -> Memory:
    return Memory(
        np.array([cell.averages.get(pair, math.nan) for pair in pairs]),
        np.array([cell.offsets_db.get(pair, 0.0) for pair in pairs]),
        np.array(cell.margins_db or [0.0] * cell.config.subchannels),
        cell.debts,
    )


def remember(cell: Cell, pairs: Sequence[str], memory: Memory) -> Cell:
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

    averages = merged(cell.averages, memory.averages)
    offsets_db, margins_db = cell.offsets_db, cell.margins_db
    if cell.config.outer_loop:
        offsets_db, margins_db = merged(offsets_db, memory.offsets_db), memory.margins_db.tolist()
    # Averages are kept under every policy, but only one's allocation depends on them.
    matters = cell.config.policy == "proportional_fair" and averages is not cell.averages
    matters |= offsets_db is not cell.offsets_db or margins_db != cell.margins_db
    return cell.but(
        averages=averages,
        offsets_db=offsets_db,
        margins_db=margins_db,
        debts=memory.debts,
        revision=cell.revision + matters,
    )
