"""What a user's scheduler is told beside the numbers, as the engine tells it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from d2dcell.allocation.problem import Last, Positions
from d2dcell.store.cell import Cell
from d2dcell_protocol import Slot

_NOWHERE = [math.nan, math.nan]


def context_of(cell: Cell, pairs: Sequence[str], latest: Slot | None) -> dict[str, Any]:
    """The fields `last` and `positions_m` of a `Problem` with these columns."""
    return {"last": latest and _last(latest, pairs), "positions_m": _positions(cell, pairs)}


def _last(slot: Slot, pairs: Sequence[str]) -> Last:
    granted = {a.pair: a for a in slot.assignments}
    return Last(
        np.array([granted[p].subchannel if p in granted else -1 for p in pairs], np.intp),
        np.array([granted[p].rate_bps_hz if p in granted else 0.0 for p in pairs]),
        np.array([slot.d2d_outage.get(p, False) for p in pairs], bool),
    )


def _positions(cell: Cell, pairs: Sequence[str]) -> Positions | None:
    cus_m, known = cell.layout.cus_m, cell.layout.pairs
    if not (cus_m or known):
        return None
    cus = cell.placement or range(cell.config.subchannels)
    rows = (
        [cus_m[cu] if cu < len(cus_m) else _NOWHERE for cu in cus],
        [known[p].dtx_m if p in known else _NOWHERE for p in pairs],
        [known[p].drx_m if p in known else _NOWHERE for p in pairs],
    )
    return Positions(*(np.array(points, float).reshape(-1, 2) for points in rows))
