"""A stored cell as the records that the `Station` plans from, and an answer as a slot's record."""

import math
from itertools import compress
from typing import Any, Literal

import numpy as np

from d2dcell.allocation import Allocation, Problem
from d2dcell.station import Station
from d2dcell.station.budgets import LIFTED_BUDGET_MW
from d2dcell.station.rates import feedback_bits, granted_rates
from d2dcell.store.cell import CellState
from d2dcell.store.pair_table import Rows
from d2dcell.store.slot_record import NOT_REPORTED, REASONS, Codes, SlotHeader, SlotRecord
from d2dcell_protocol import from_db
from d2dcell_protocol.records import Grant, MeasuredGains, Reports
from d2dcell_protocol.requests import placement_array
from d2dcell_protocol.units import Floats

from .freshness import has_report, is_fresh
from .station_state import load_state

_CODES = {reason: code for code, reason in enumerate(REASONS)}


class CellPlan:
    """The problem that a cell's present reports pose.

    Attributes:
        pairs: The problem's columns, which are the pairs that have a fresh report and gains.
    """

    def __init__(self, cell: CellState, now_s: float) -> None:
        self.cell = cell
        self._station = Station(cell.config)
        self._rows = rows = cell.report_rows(cell.pairs)
        self._is_fresh = is_fresh(cell, rows, now_s)
        gains_db = cell.gains_db(cell.pairs)
        self._is_column = self._is_fresh & ~np.isnan(gains_db[:, 0])

        self.pairs = cell.pairs
        if not self._is_column.all():
            self.pairs = tuple(compress(cell.pairs, self._is_column.tolist()))
            rows, gains_db = rows[self._is_column], gains_db[self._is_column]
        cu_gains = None if cell.cu_gain_db is None else from_db(cell.cu_gain_db)
        gains = MeasuredGains(self.pairs, cu_gains, from_db(np.ascontiguousarray(gains_db.T)))
        self._state = load_state(cell, self.pairs)
        self._plan = self._station.plan(gains, self._reports(rows), self._state)

    def problem(self, **context: Any) -> Problem:
        """What an algorithm is given. `context` holds further fields of `Problem`."""
        return self._plan.problem(slot=self.cell.last_slot + 1, **context)

    def record(
        self,
        result: Allocation,
        algorithm: str,
        solve_ms: float,
        chosen_by: Literal["station", "controller"] = "station",
    ) -> SlotRecord:
        """A checked answer to the problem, as a slot that has yet to be granted."""
        cell, config, count = self.cell, self.cell.config, len(self.cell.pairs)
        # A bound at full power is no bound once cuts make room for more pairs.
        bound = result.upper_bound if result.power_dbm is None else None
        header = SlotHeader(
            cell=cell.name,
            revision=cell.revision,
            config_version=cell.config_version,
            config_etag=cell.etag,
            algorithm=algorithm,
            chosen_by=chosen_by,
            policy=config.policy,
            solve_ms=solve_ms,
            upper_bound_bps_hz=None if config.policy == "proportional_fair" else bound,
            objective=self._objective(result),
            objective_bound=bound,
            proved_optimal=bound is not None and result.proved_optimal,
            max_power_dbm=config.d2d_power_dbm,
        )
        budgets_mw = self._plan.budgets_mw
        if cell.cu_gain_db is None:
            budgets_mw = np.where(budgets_mw == LIFTED_BUDGET_MW, budgets_mw, np.nan)
        return SlotRecord(
            header=header,
            grant=self._grant_to_all(result),
            bandwidth_hz=config.bandwidth_hz,
            slot_ms=config.slot_ms,
            reasons=self._reasons(),
            budgets_mw=budgets_mw,
            interference_mw=self._interference_mw(result),
            margins_db=self._state.cu_loop.offsets_db.tolist() if config.outer_loop else None,
            refined=np.zeros(count, bool),
            d2d_outage=np.full(count, NOT_REPORTED, np.int8),
            self_reported=np.zeros(count, bool),
            cell_outcomes={},
        )

    def _reports(self, rows: Rows) -> Reports:
        config = self.cell.config
        backoffs = backlog_bits = slots_to_deadline = None
        if config.feedback_rounds == 2:
            backoffs = np.fmax(rows["backoff"], 0)  # `fmax` and `fmin` replace NaN
        if not np.isnan(np.fmin(rows["backlog_bits"], rows["slots_to_deadline"])).all():
            backlog_bits = np.fmin(rows["backlog_bits"], np.inf)
            slots_to_deadline = np.fmin(rows["slots_to_deadline"], np.inf)
        return Reports(
            pairs=self.pairs,
            levels=np.ascontiguousarray(rows["levels"].T, np.intp if config.quantiser else float),
            backoffs=backoffs,
            placement=placement_array(self.cell.placement),
            backlog_bits=backlog_bits,
            slots_to_deadline=slots_to_deadline,
            can_cut_power=None if rows["can_cut_power"].all() else rows["can_cut_power"],
        )

    def _grant_to_all(self, result: Allocation) -> Grant:
        """The grant, with an entry for every pair of the cell, and every fresh report's bits."""
        config, is_column = self.cell.config, self._is_column
        has_backoff = self._is_fresh & ~np.isnan(self._rows["backoff"])
        counts = int(np.count_nonzero(self._is_fresh)), int(np.count_nonzero(has_backoff))
        grant = self._station.grant(self._plan, result)
        grant = grant._replace(feedback_bits=feedback_bits(config, *counts))
        if len(self.pairs) == len(is_column):
            return grant

        def widened(by_column: Any, otherwise: float) -> Any:
            if by_column is None:
                return None
            by_pair = np.full(len(is_column), otherwise, by_column.dtype)
            by_pair[is_column] = by_column
            return by_pair

        return grant._replace(
            pairs=self.cell.pairs,
            subchannels=widened(grant.subchannels, -1),
            rates=widened(grant.rates, 0.0),
            power_dbm=widened(grant.power_dbm, config.d2d_power_dbm),
            offsets_db=widened(grant.offsets_db, 0.0),
            rate_caps=widened(grant.rate_caps, np.inf),
        )

    def _objective(self, result: Allocation) -> float:
        """The problem's rates are for full power, so a cut needs them worked out again."""
        if result.power_dbm is None:
            return result.sum_rate
        plan, levels = self._plan, self._plan.levels_on(result.assignment)
        rates = granted_rates(
            plan.config, levels, plan.offsets_db, result.power_dbm, plan.rate_caps
        )
        if plan.priorities is not None:
            rates = rates * plan.priorities
        return math.fsum(rates[result.assignment >= 0].tolist())

    def _interference_mw(self, result: Allocation) -> Floats:
        config = self.cell.config
        (served,) = (result.assignment >= 0).nonzero()
        subchannels = result.assignment[served]
        weights_mw = self._plan.weights_mw[subchannels, served]
        if result.power_dbm is not None:
            weights_mw *= from_db(result.power_dbm[served] - config.d2d_power_dbm)
        return np.bincount(subchannels, weights_mw, config.subchannels).astype(float)

    def _reasons(self) -> Codes:
        codes = np.full(len(self._rows), _CODES["no_feedback"], np.int8)
        codes[has_report(self._rows)] = _CODES["stale_feedback"]
        codes[self._is_fresh] = _CODES["no_measurement"]
        codes[self._is_column] = list(map(_CODES.__getitem__, self._plan.reasons()))
        return codes
