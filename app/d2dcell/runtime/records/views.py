"""Cells and results, as the station shows them."""

import numpy as np

from d2dcell.allocation import Allocation
from d2dcell.station.budgets import on_subchannels
from d2dcell.station.rates import rates_of
from d2dcell.store.cell import Cell
from d2dcell_protocol import CellInfo, PairInfo, Placement, Slot, Solution
from d2dcell_protocol.requests import placement_array, placement_id

from .allocations import levels_of
from .memories import recall


def cell_info(cell: Cell) -> CellInfo:
    return CellInfo(
        **cell.config.settings(),
        cell=cell.name,
        uid=cell.uid,
        config_version=cell.config_version,
        effective_thresholds_db=cell.config.thresholds(),
        etag=cell.etag,
    )


def placement_of(cell: Cell) -> Placement:
    return Placement(cus=cell.placement, id=placement_id(cell.placement))


def cu_gains_db(cell: Cell) -> list[float] | None:
    """Of the CU on each subchannel."""
    cus = placement_array(cell.placement)
    return on_subchannels(np.array(cell.cu_gain_db), cus).tolist() if cell.cu_gain_db else None


def pair_infos(cell: Cell, stale: frozenset[str]) -> list[PairInfo]:
    config, looping = cell.config, cell.config.outer_loop
    levels = levels_of(config, [report.feedback for report in cell.reports.values()])
    offsets_db = recall(cell, list(cell.reports)).pair_loop.offsets_db if looping else None
    rates = rates_of(config, levels, offsets_db)
    reported = {
        pair: dict(report.feedback, reported_at_s=report.received_at_s, rates_bps_hz=row)
        for (pair, report), row in zip(cell.reports.items(), rates.T.tolist(), strict=True)
    }
    return [
        PairInfo(
            **reported.get(pair, {"pair": pair}),
            stale=pair in stale,
            gain_db=cell.gains_db.get(pair),
            average_rate_bps_hz=cell.averages.get(pair),
            offset_db=cell.offsets_db.get(pair, 0.0) if looping else None,
        )
        for pair in sorted(cell.pairs)
    ]


def part_of(slot: Slot, pair: str) -> Slot:
    """What concerns one pair: its rate or its reason, and its subchannel with its partners."""
    return slot.model_copy(
        update={
            "assignments": [a for a in slot.assignments if a.pair == pair],
            "unassigned": [u for u in slot.unassigned if u.pair == pair],
            "subchannels": [s for s in slot.subchannels if pair in s.pairs],
            "refined": [pair] * (pair in slot.refined),
            "self_reported": [pair] * (pair in slot.self_reported),
            "d2d_outage": {p: told for p, told in slot.d2d_outage.items() if p == pair},
            "offsets_db": slot.offsets_db
            and {p: db for p, db in slot.offsets_db.items() if p == pair},
        }
    )


def solution(result: Allocation, algorithm: str, solve_ms: float) -> Solution:
    return Solution(
        assignment=[None if i < 0 else i for i in result.assignment.tolist()],
        sum_rate=result.sum_rate,
        upper_bound=result.upper_bound,
        proved_optimal=result.proved_optimal,
        algorithm=algorithm,
        solve_ms=solve_ms,
    )
