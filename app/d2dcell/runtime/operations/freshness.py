"""Which of a cell's reports can still be used. Each function takes rows of reports."""

from itertools import compress

import numpy as np

from d2dcell.store.cell import CellState
from d2dcell.store.pair_table import Rows
from d2dcell_protocol.units import Mask

# Between replicas. What comes from further in the future has expired: the clock was set back, so
# its age is unknown.
CLOCK_SKEW_S = 1.0


def has_report(rows: Rows) -> Mask:
    found: Mask = ~np.isnan(rows["received_at_s"])
    return found


def is_live(cell: CellState, rows: Rows, now_s: float) -> Mask:
    """Where there is a report that has not expired."""
    ttl_s = np.fmin(rows["ttl_s"], cell.config.report_ttl_s or np.inf)
    age_s = now_s - rows["received_at_s"]
    live: Mask = (age_s <= ttl_s) & ((age_s >= -CLOCK_SKEW_S) | (ttl_s == np.inf))
    return live


def is_for_this_placement(cell: CellState, rows: Rows) -> Mask:
    matches: Mask = rows["placement_id"] == (cell.placement_id or "").encode()
    return matches


def is_fresh(cell: CellState, rows: Rows, now_s: float) -> Mask:
    """Where there is a live report that was made for the present placement of the CUs."""
    return is_live(cell, rows, now_s) & is_for_this_placement(cell, rows)


def is_stale(cell: CellState, rows: Rows, now_s: float) -> Mask:
    return has_report(rows) & ~is_fresh(cell, rows, now_s)


def pairs_yet_to_report(cell: CellState, now_s: float) -> list[str]:
    """The live pairs that have not reported since the latest grant and placement."""
    rows = cell.report_rows(cell.pairs)
    is_behind = (rows["after_slot"] < cell.last_slot) | ~is_for_this_placement(cell, rows)
    return list(compress(cell.pairs, (is_behind & is_live(cell, rows, now_s)).tolist()))
