"""What a user's scheduler is given beside the numbers, as the simulator gives it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from d2dcell.allocation.problem import Last, Positions
from d2dcell.store.cell import CellState
from d2dcell.store.slot_record import SlotRecord

_UNKNOWN_POSITION = [math.nan, math.nan]


def context_of(cell: CellState, pairs: Sequence[str], latest: SlotRecord | None) -> dict[str, Any]:
    """The fields `last` and `positions_m` of a `Problem` with these columns."""
    return {
        "last": None if latest is None else _last(latest, pairs),
        "positions_m": _positions(cell, pairs),
    }


def _last(record: SlotRecord, pairs: Sequence[str]) -> Last:
    """A pair that was not in that slot takes the entry appended to each array."""
    grant = record.grant
    column_of = {pair: column for column, pair in enumerate(grant.pairs)}
    columns = [column_of.get(pair, -1) for pair in pairs]
    return Last(
        np.append(grant.subchannels, -1)[columns],
        np.append(grant.rates, 0.0)[columns],
        np.append(record.d2d_outage == 1, False)[columns],
    )


def _positions(cell: CellState, pairs: Sequence[str]) -> Positions | None:
    cus_m, known = cell.layout.cus_m, cell.layout.pairs
    if not (cus_m or known):
        return None
    cus = cell.placement or range(cell.config.subchannels)
    rows = (
        [cus_m[cu] if cu < len(cus_m) else _UNKNOWN_POSITION for cu in cus],
        [known[pair].dtx_m if pair in known else _UNKNOWN_POSITION for pair in pairs],
        [known[pair].drx_m if pair in known else _UNKNOWN_POSITION for pair in pairs],
    )
    return Positions(*(np.array(points, float).reshape(-1, 2) for points in rows))
