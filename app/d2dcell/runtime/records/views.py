"""Cells and results, as the station shows them."""

from d2dcell.allocation import Allocation
from d2dcell.station.scheduling import reported_rates
from d2dcell.store.cell import Cell
from d2dcell_protocol import CellInfo, PairInfo, Solution


def cell_info(cell: Cell) -> CellInfo:
    return CellInfo(
        **cell.config.settings(),
        cell=cell.name,
        uid=cell.uid,
        config_version=cell.config_version,
        effective_thresholds_db=cell.config.thresholds(),
    )


def pair_infos(cell: Cell, stale: frozenset[str]) -> list[PairInfo]:
    rates = reported_rates(cell.config, [report.feedback for report in cell.reports.values()])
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
        )
        for pair in sorted(cell.pairs)
    ]


def solution(result: Allocation, algorithm: str, solve_ms: float) -> Solution:
    return Solution(
        assignment=[None if i < 0 else i for i in result.assignment.tolist()],
        sum_rate=result.sum_rate,
        upper_bound=result.upper_bound,
        proved_optimal=result.proved_optimal,
        algorithm=algorithm,
        solve_ms=solve_ms,
    )
