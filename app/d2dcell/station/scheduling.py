"""From a cell's reports to problem P, and from its solution to an allocation."""

from collections.abc import Sequence

import numpy as np

import d2dcell.allocation as solver
from d2dcell.store.cell import Cell
from d2dcell_protocol import Allocation, CellConfig, Feedback, from_db
from d2dcell_protocol.answers import Reason
from d2dcell_protocol.units import Floats, rate_bps_hz

from .fairness import priorities

# Why a pair in the problem got nothing, by how far it came on its best subchannel.
COMPETED: tuple[Reason, ...] = ("zero_rate", "over_budget", "not_selected")


def budgets_mw(config: CellConfig, cu_gain_db: Sequence[float]) -> Floats:
    """b_i of (9): the D2D interference that each CU can bear and keep its guarantee."""
    least_sinr = np.exp2(config.cu_min_rate_bps_hz) - 1
    bearable_mw: Floats = config.cu_power_mw * from_db(cu_gain_db) / least_sinr
    return bearable_mw - config.noise_mw - config.bs_interference_mw


def reported_rates(config: CellConfig, reports: Sequence[Feedback]) -> Floats:
    """C_ij of (6), shaped (subchannels, pairs)."""
    levels = np.array([report.cqi or report.sinr_db for report in reports])
    return rate_of(config, levels.reshape(len(reports), config.subchannels).T)


def rate_of(config: CellConfig, levels: np.ndarray) -> Floats:
    """The rate that CQIs stand for, or SINRs in dB where feedback is unquantised."""
    if config.quantiser is None:
        return rate_bps_hz(from_db(levels))
    return config.quantiser.rate_bps_hz(levels)


class Plan:
    """Problem P for a cell's present reports, and the way back from its columns to pairs."""

    def __init__(self, cell: Cell, stale: frozenset[str]) -> None:
        config, self._cell = cell.config, cell
        # By name, so that ties do not depend on the order in which reports arrived.
        self._absent = {pair: _why_absent(cell, pair, stale) for pair in sorted(cell.pairs)}
        self._pairs = [pair for pair, reason in self._absent.items() if reason is None]
        self._reports = [cell.reports[pair].feedback for pair in self._pairs]
        self._fresh = [r.feedback for pair, r in cell.reports.items() if pair not in stale]
        self._rates = reported_rates(config, self._reports)

        self.profits = self._rates
        if config.policy == "proportional_fair":
            self.profits = self._rates * priorities(cell.averages, self._pairs)
        gains = from_db([cell.gains_db[pair] for pair in self._pairs])
        self.weights_mw = config.d2d_power_mw * gains.reshape(-1, config.subchannels).T
        self.budgets_mw = np.zeros(config.subchannels)  # closed while the CUs' gains are unknown
        if cell.cu_gain_db is not None:
            self.budgets_mw = budgets_mw(config, cell.cu_gain_db)

    @property
    def problem(self) -> tuple[Floats, Floats, Floats, int]:
        k = self._cell.config.max_pairs_per_subchannel
        return self.profits, self.weights_mw, self.budgets_mw, k

    def allocation(self, result: solver.Allocation, algorithm: str, solve_ms: float) -> Allocation:
        cell, config = self._cell, self._cell.config
        chosen = [(j, i) for j, i in enumerate(result.assignment.tolist()) if i >= 0]
        safe_levels = np.array([_safe_level(self._reports[j], i) for j, i in chosen])
        rates = rate_of(config, safe_levels).tolist()
        weighted = config.policy == "proportional_fair"
        return Allocation.model_validate(
            {
                "cell": cell.name,
                "revision": cell.revision,
                "config_version": cell.config_version,
                "algorithm": algorithm,
                "policy": config.policy,
                "solve_ms": solve_ms,
                "feedback_bits_total": self._feedback_bits(),
                "sum_rate_bps_hz": sum(rates),
                "upper_bound_bps_hz": None if weighted else result.upper_bound,
                "objective": result.sum_rate,
                "objective_bound": result.upper_bound,
                "proved_optimal": result.proved_optimal,
                "assignments": [
                    {"pair": self._pairs[j], "subchannel": i, "rate_bps_hz": rate}
                    for (j, i), rate in zip(chosen, rates, strict=True)
                ],
                "unassigned": self._unassigned({self._pairs[j] for j, _ in chosen}),
                "subchannels": self._subchannels(chosen),
            }
        )

    def _feedback_bits(self) -> int | None:
        bits, subchannels = self._cell.config.feedback_bits, self._cell.config.subchannels
        if bits is None:
            return None
        return bits * sum(subchannels + (report.backoff is not None) for report in self._fresh)

    def _unassigned(self, assigned: set[str]) -> list[dict[str, object]]:
        useful = self._rates > 0
        fits = useful & (self.weights_mw <= self.budgets_mw[:, None])
        stages = np.max(useful.astype(int) + fits, axis=0)
        reasons = dict(self._absent)
        for pair, stage in zip(self._pairs, stages.tolist(), strict=True):
            reasons[pair] = COMPETED[stage]
        return [{"pair": p, "reason": reason} for p, reason in reasons.items() if p not in assigned]

    def _subchannels(self, chosen: list[tuple[int, int]]) -> list[dict[str, object]]:
        members: list[list[int]] = [[] for _ in self.budgets_mw]
        for j, i in chosen:
            members[i].append(j)
        return [
            {
                "subchannel": i,
                "pairs": [self._pairs[j] for j in members[i]],
                "budget_mw": None if self._cell.cu_gain_db is None else budget,
                "interference_mw": sum(self.weights_mw.item(i, j) for j in members[i]),
                "cu_protected": budget > 0,
            }
            for i, budget in enumerate(self.budgets_mw.tolist())
        ]


def _why_absent(cell: Cell, pair: str, stale: frozenset[str]) -> Reason | None:
    if pair not in cell.reports:
        return "no_feedback"
    if pair in stale:
        return "stale_feedback"
    return None if pair in cell.gains_db else "no_measurement"


def _safe_level(report: Feedback, subchannel: int) -> float:
    """The report less its back-off, which holds whoever the partners turn out to be."""
    if report.sinr_db is not None:
        return report.sinr_db[subchannel] - (report.backoff_db or 0.0)
    assert report.cqi is not None
    return max(report.cqi[subchannel] - (report.backoff or 0), 0)
