"""A stored cell as the arrays that the station's rules take, and their answer as a message."""

from typing import Any

import numpy as np

import d2dcell.allocation as solver
from d2dcell.station import Station
from d2dcell.station.rates import feedback_bits
from d2dcell.store.cell import Cell
from d2dcell_protocol import Allocation, CellConfig, Feedback, from_db
from d2dcell_protocol.answers import Reason
from d2dcell_protocol.records import MeasuredGains, Reports
from d2dcell_protocol.requests import placement_array

from .memories import recall


def levels_of(config: CellConfig, reports: list[Feedback]) -> np.ndarray:
    """CQIs or SINRs, shaped (subchannels, reports)."""
    levels = np.array([report.cqi or report.sinr_db for report in reports])
    return levels.reshape(len(reports), config.subchannels).T


class Agenda:
    """Problem P for a cell's present reports, and the way back from its columns to pairs."""

    def __init__(self, cell: Cell, stale: frozenset[str]) -> None:
        config, self._cell = cell.config, cell
        self._absent = {pair: _why_absent(cell, pair, stale) for pair in sorted(cell.pairs)}
        self._fresh = [r.feedback for pair, r in cell.reports.items() if pair not in stale]
        self.pairs = tuple(pair for pair, reason in self._absent.items() if reason is None)
        reports = [cell.reports[pair].feedback for pair in self.pairs]
        gains = MeasuredGains(
            self.pairs,
            None if cell.cu_gain_db is None else from_db(cell.cu_gain_db),
            from_db([cell.gains_db[p] for p in self.pairs]).reshape(-1, config.subchannels).T,
        )
        backoffs = np.array([report.backoff or report.backoff_db or 0 for report in reports])
        columns = Reports(
            self.pairs, levels_of(config, reports), backoffs, placement_array(cell.placement)
        )
        self._state = recall(cell, self.pairs)
        self._plan = Station(config).plan(gains, columns, self._state)
        self.problem = self._plan.problem(slot=cell.last_slot + 1)

    def allocation(self, result: solver.Allocation, algorithm: str, solve_ms: float) -> Allocation:
        cell, config, state = self._cell, self._cell.config, self._state
        chosen = {j: i for j, i in enumerate(result.assignment.tolist()) if i >= 0}
        rates = Station(config).grant(self._plan, result).rates.tolist()
        backoffs = sum(report.backoff is not None for report in self._fresh)
        weighted = config.policy == "proportional_fair"
        fields: dict[str, Any] = {
            "cell": cell.name,
            "revision": cell.revision,
            "config_version": cell.config_version,
            "config_etag": cell.etag,
            "algorithm": algorithm,
            "policy": config.policy,
            "solve_ms": solve_ms,
            "feedback_bits_total": feedback_bits(config, len(self._fresh), backoffs),
            "sum_rate_bps_hz": sum(rates),
            "upper_bound_bps_hz": None if weighted else result.upper_bound,
            "objective": result.sum_rate,
            "objective_bound": result.upper_bound,
            "proved_optimal": result.proved_optimal,
            "assignments": [
                {"pair": self.pairs[j], "subchannel": i, "rate_bps_hz": rates[j]}
                for j, i in chosen.items()
            ],
            "unassigned": self._unassigned({self.pairs[j] for j in chosen}),
            "subchannels": self._subchannels(chosen),
            "placement": cell.placement,
        }
        if config.outer_loop:
            fields["offsets_db"] = {
                self.pairs[j]: state.pair_loop.offsets_db.item(j) for j in chosen
            }
            fields["margins_db"] = state.cu_loop.offsets_db.tolist()
        return Allocation.model_validate(fields)

    def _unassigned(self, assigned: set[str]) -> list[dict[str, object]]:
        reasons = self._absent | dict(zip(self.pairs, self._plan.reasons(), strict=True))
        return [{"pair": p, "reason": reason} for p, reason in reasons.items() if p not in assigned]

    def _subchannels(self, chosen: dict[int, int]) -> list[dict[str, object]]:
        members: list[list[int]] = [[] for _ in self._plan.budgets_mw]
        for j, i in chosen.items():
            members[i].append(j)
        return [
            {
                "subchannel": i,
                "pairs": [self.pairs[j] for j in members[i]],
                "budget_mw": None if self._cell.cu_gain_db is None else budget,
                "interference_mw": sum(self._plan.weights_mw.item(i, j) for j in members[i]),
                "cu_protected": self._plan.protected.item(i),
            }
            for i, budget in enumerate(self._plan.budgets_mw.tolist())
        ]


def _why_absent(cell: Cell, pair: str, stale: frozenset[str]) -> Reason | None:
    if pair not in cell.reports:
        return "no_feedback"
    if pair in stale:
        return "stale_feedback"
    return None if pair in cell.gains_db else "no_measurement"
