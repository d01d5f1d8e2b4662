"""A slot's assignment problem, with all that is needed to turn its answer into a grant."""

from typing import Any, NamedTuple

import numpy as np

from d2dcell.allocation import Problem
from d2dcell_protocol import CellConfig
from d2dcell_protocol.answers import Reason
from d2dcell_protocol.records import Levels, Reports
from d2dcell_protocol.units import Floats, Ints, Mask, frozen

from .rates import capped

# Why a pair in the problem got nothing, by how many conditions it met on its best subchannel.
COMPETED: tuple[Reason, ...] = ("zero_rate", "over_budget", "not_selected")


class SlotProblem(NamedTuple):
    """Problem P of (10)-(14) for one slot. Matrices are shaped (subchannels, pairs).

    Attributes:
        reported_rates: C_ij, with the outer loop's offsets applied.
        rate_caps: The rate that would empty each pair's queue. None if all always have data.
        priorities: Under proportional fairness, the weight of each pair's rate.
        offsets_db: The outer loop's, by pair. None if it is off.
        weights_mw: w_ij, at full power.
        protected: By subchannel, whether its CU's b_i is above 0.
    """

    config: CellConfig
    reports: Reports
    reported_rates: Floats
    rate_caps: Floats | None
    priorities: Floats | None
    offsets_db: Floats | None
    weights_mw: Floats
    budgets_mw: Floats
    protected: Mask

    def problem(self, **context: Any) -> Problem:
        """What an algorithm is given. `context` holds further fields of `Problem`."""
        config, reports = self.config, self.reports
        rates = capped(self.reported_rates, self.rate_caps)
        if self.priorities is not None:
            rates = rates * self.priorities
        # Rates and gains are finite and never negative here, so `Problem.of` need not check them.
        return Problem(
            rates=frozen(rates),
            weights=frozen(self.weights_mw),
            budgets=frozen(self.budgets_mw),
            k=min(config.max_pairs_per_subchannel, max(len(reports.pairs), 1)),
            pairs=reports.pairs,
            max_power_dbm=config.d2d_power_dbm,
            cu_power_dbm=config.cu_power_dbm,
            noise_dbm=config.noise_dbm,
            reported_rates=frozen(self.reported_rates),
            backlog_bits=_frozen_if_given(reports.backlog_bits),
            slots_to_deadline=_frozen_if_given(reports.slots_to_deadline),
            can_cut_power=_frozen_if_given(reports.can_cut_power),
            rate_caps=_frozen_if_given(self.rate_caps),
            fairness_weights=_frozen_if_given(self.priorities),
            seed=config.random_seed,
            **context,
        )

    def levels_on(self, subchannels: Ints) -> Levels:
        """Each pair's level on its subchannel. It means nothing for a pair that has none."""
        levels: Levels = self.reports.levels[subchannels, np.arange(len(subchannels))]
        return levels

    def reasons(self) -> list[Reason]:
        """For each pair, the reason to give if it gets no subchannel."""
        has_rate = capped(self.reported_rates, self.rate_caps) > 0
        fits = has_rate & (self.weights_mw <= self.budgets_mw[:, None])
        conditions_met = np.max(has_rate.astype(int) + fits, axis=0)
        return [COMPETED[count] for count in conditions_met.tolist()]


def _frozen_if_given(array: Any) -> Any:
    return None if array is None else frozen(array)
