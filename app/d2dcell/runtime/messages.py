"""Cells, pairs and solutions, as the station shows them."""

import math
from typing import Any

import numpy as np

from d2dcell.allocation import Allocation
from d2dcell.station.budgets import on_subchannels
from d2dcell.station.rates import rates_of
from d2dcell.store.cell import OPTIONAL_REPORT_FIELDS, CellState
from d2dcell_protocol import CellInfo, PairInfo, Solution
from d2dcell_protocol.requests import placement_array

from .operations.freshness import has_report, is_stale


def cell_info(cell: CellState) -> CellInfo:
    return CellInfo(
        **cell.config.settings(),
        cell=cell.name,
        uid=cell.uid,
        config_version=cell.config_version,
        effective_thresholds_db=cell.config.thresholds(),
        etag=cell.etag,
    )


def cu_gains_db(cell: CellState) -> list[float] | None:
    """Of the CU on each subchannel."""
    cus = placement_array(cell.placement)
    return on_subchannels(np.array(cell.cu_gain_db), cus).tolist() if cell.cu_gain_db else None


def pair_infos(cell: CellState, now_s: float) -> list[PairInfo]:
    config, pairs = cell.config, cell.pairs
    reports, states = cell.report_rows(pairs), cell.state_rows(pairs)
    offsets_db = states["offset_db"] if config.outer_loop else None
    level, backoff = ("cqi", "backoff") if config.quantiser else ("sinr_db", "backoff_db")
    of_reports = {
        level: reports["levels"].tolist(),
        backoff: _numbers(reports["backoff"]),
        **{field: _numbers(reports[field]) for field in OPTIONAL_REPORT_FIELDS},
        "can_cut_power": reports["can_cut_power"].tolist(),
        "reported_at_s": reports["received_at_s"].tolist(),
        "stale": is_stale(cell, reports, now_s).tolist(),
        "rates_bps_hz": rates_of(config, reports["levels"].T, offsets_db).T.tolist(),
    }
    gains_db, averages = cell.gains_db(pairs).tolist(), _numbers(states["average_rate"])

    infos = []
    for row, (pair, has_reported) in enumerate(zip(pairs, has_report(reports), strict=True)):
        report = {name: column[row] for name, column in of_reports.items()} if has_reported else {}
        info = PairInfo(
            pair=pair,
            gain_db=gains_db[row] if pair in cell.gains.pairs else None,
            average_rate_bps_hz=averages[row],
            offset_db=None if offsets_db is None else offsets_db.item(row),
            **report,
        )
        infos.append(info)
    return infos


def solution_message(result: Allocation, algorithm: str, solve_ms: float) -> Solution:
    return Solution(
        assignment=[None if i < 0 else i for i in result.assignment.tolist()],
        sum_rate=result.sum_rate,
        upper_bound=result.upper_bound,
        proved_optimal=result.proved_optimal,
        algorithm=algorithm,
        solve_ms=solve_ms,
    )


def _numbers(column: Any) -> list[float | None]:
    return [None if math.isnan(value) else value for value in column.tolist()]
