"""The station's side of a slot, step by step."""

from dataclasses import dataclass

import numpy as np

from d2dcell.allocation import Allocation
from d2dcell_protocol import CellConfig
from d2dcell_protocol.records import (
    Acknowledgements,
    Grant,
    Levels,
    MeasuredGains,
    Outcome,
    Reports,
)
from d2dcell_protocol.units import Floats, Ints, Mask

from . import fairness
from .budgets import best_placement, subchannel_budgets
from .outer_loop import OuterLoop
from .rates import feedback_bits, granted_rates, rates_of
from .slot_problem import SlotProblem
from .state import StationState


@dataclass(frozen=True)
class Station:
    """The rules of a cell with this configuration. No method changes anything.

    A slot is `place`, `plan`, an algorithm, `grant` and, with two rounds, `refine`. The methods
    named `after_...` give the state for the next slot. In one call, every record and the state
    have the same pairs, in the same order.
    """

    config: CellConfig

    def place(self, cu_gains: Floats | None) -> Ints | None:
        """The CU for each subchannel. Without each CU's gain on every one, nobody moves."""
        if not self.config.place_cus or cu_gains is None or cu_gains.ndim == 1:
            return None
        return best_placement(self.config, cu_gains)

    def plan(self, gains: MeasuredGains, reports: Reports, state: StationState) -> SlotProblem:
        """The problem that these measurements and reports pose."""
        config = self.config
        offsets_db = state.pair_loop.offsets_db if config.outer_loop else None
        rate_caps = priorities = None
        if reports.backlog_bits is not None:
            rate_caps = reports.backlog_bits / config.bits_per_bps_hz
        if config.policy == "proportional_fair":
            priorities = fairness.priorities(state.average_rates)
        budgets_mw, protected = subchannel_budgets(
            config, gains.cu_gains, reports.placement, state.cu_loop.offsets_db
        )
        return SlotProblem(
            config=config,
            reports=reports,
            reported_rates=rates_of(config, reports.levels, offsets_db),
            rate_caps=rate_caps,
            priorities=priorities,
            offsets_db=offsets_db,
            weights_mw=config.d2d_power_mw * gains.d2d_gains,
            budgets_mw=budgets_mw,
            protected=protected,
        )

    def grant(self, plan: SlotProblem, allocation: Allocation) -> Grant:
        """Turns a checked allocation into a grant, at rates that hold whoever the partners are."""
        config, reports, subchannels = self.config, plan.reports, allocation.assignment
        levels = plan.levels_on(subchannels)
        if reports.backoffs is not None:
            levels = levels - reports.backoffs
            if config.quantiser:
                levels = np.maximum(levels, 0)
        rates = granted_rates(config, levels, plan.offsets_db, allocation.power_dbm, plan.rate_caps)
        backoffs = 0 if reports.backoffs is None else len(reports.backoffs)
        return Grant(
            pairs=reports.pairs,
            subchannels=subchannels,
            rates=rates * (subchannels >= 0),
            protected=plan.protected,
            placement=reports.placement,
            feedback_bits=feedback_bits(config, len(reports.pairs), backoffs),
            power_dbm=allocation.power_dbm,
            offsets_db=plan.offsets_db,
            rate_caps=plan.rate_caps,
        )

    def refine(self, grant: Grant, columns: Ints, levels: Levels, repeats: int = 0) -> Grant:
        """Round two: each level replaces its pair's safe rate.

        The offsets are the grant's own, so a report that is sent twice gives the same rate.

        Args:
            columns: The pairs that report, by their place in the grant.
            levels: A level for each of them.
            repeats: How many of them have reported before. Their bits are not counted again.
        """
        rates = grant.rates.copy()
        rates[columns] = granted_rates(
            self.config,
            levels,
            offsets_db=_at(grant.offsets_db, columns),
            power_dbm=_at(grant.power_dbm, columns),
            rate_caps=_at(grant.rate_caps, columns),
        )
        bits = grant.feedback_bits
        if bits is not None:
            bits += feedback_bits(self.config, 0, len(columns) - repeats) or 0
        return grant._replace(rates=rates, feedback_bits=bits)

    def after_grant(self, state: StationState, grant: Grant) -> StationState:
        """The state once a grant is made. Pass only the pairs that competed for it."""
        config = self.config
        averages = fairness.advance(state.average_rates, grant.rates, config.fairness_window_slots)
        if not config.outer_loop:
            return state._replace(average_rates=averages)
        idle_cus = ~_by_cu(grant.protected, grant.placement)
        return StationState(
            averages,
            OuterLoop.for_pairs(config).decay_idle(state.pair_loop, grant.subchannels < 0),
            OuterLoop.for_cus(config).decay_idle(state.cu_loop, idle_cus),
        )

    def after_rate_changes(
        self, state: StationState, changes: Floats, slots_ago: int = 0
    ) -> StationState:
        """The state once a grant's rates have risen by `changes`, as they do in round two."""
        window = self.config.fairness_window_slots
        averages = fairness.correct(state.average_rates, changes, window, slots_ago)
        return state._replace(average_rates=averages)

    def after_outcome(
        self, state: StationState, grant: Grant, outcome: Outcome, earlier: Outcome | None = None
    ) -> StationState:
        """The state once a grant's outcome is known. It may add to or correct an `earlier` one."""
        if not self.config.outer_loop:
            return state

        def of_protected_cus(known: Outcome) -> Acknowledgements:
            failed, succeeded = known.cus.among(grant.protected)
            return Acknowledgements(
                _by_cu(failed, grant.placement), _by_cu(succeeded, grant.placement)
            )

        pair_loop = OuterLoop.for_pairs(self.config).after_outcomes(
            state.pair_loop, outcome.d2d, earlier.d2d if earlier else None
        )
        cu_loop = OuterLoop.for_cus(self.config).after_outcomes(
            state.cu_loop, of_protected_cus(outcome), of_protected_cus(earlier) if earlier else None
        )
        return StationState(state.average_rates, pair_loop, cu_loop)


def _at(by_pair: Floats | None, columns: Ints) -> Floats | None:
    return None if by_pair is None else by_pair[columns]


def _by_cu(by_subchannel: Mask, placement: Ints | None) -> Mask:
    return by_subchannel if placement is None else by_subchannel[placement.argsort()]
