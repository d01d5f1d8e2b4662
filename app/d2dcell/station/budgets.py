"""The CUs' side: the D2D interference that each can bear, and the subchannel that suits it."""

from typing import NamedTuple

import numpy as np

from d2dcell_protocol import CellConfig, from_db, to_db
from d2dcell_protocol.units import DB_LIMIT, Floats, Ints, Mask

# What stands for no budget. It is finite, since solvers and JSON take no infinity.
LIFTED_BUDGET_MW = float(from_db(DB_LIMIT))


class Budgets(NamedTuple):
    """By subchannel: the budget that the scheduler gets, and whether b_i of (9) is above 0."""

    budgets_mw: Floats
    protected: Mask


def subchannel_budgets(
    config: CellConfig, cu_gains: Floats | None, placement: Ints | None, margins_db: Floats
) -> Budgets:
    """The budgets, with the outer loop's margins, `release_below` and `protect_cus` applied.

    Args:
        cu_gains: As in `MeasuredGains`. Subchannels are closed until these are known.
        placement: The CU on each subchannel.
        margins_db: By CU: what the outer loop takes off its gain.
    """
    if cu_gains is None:
        budgets = np.zeros(config.subchannels)
        protected = np.zeros(config.subchannels, bool)
    else:
        gains = on_subchannels(cu_gains, placement)
        min_rates = config.min_rates_on_subchannels(placement)
        trusted_gains = gains
        # With the budgets lifted, a margin would protect nobody. It would only make the CUs that
        # fail count as unprotected, and so hide their outage.
        if config.outer_loop and config.protect_cus:
            trusted_gains = gains / from_db(on_subchannels(margins_db, placement))
        budgets = budgets_mw(config, trusted_gains, min_rates)
        protected = budgets > 0
        if config.release_below:
            bearable_mw = _bearable_mw(config, gains, min_rates) - config.noise_mw
            budgets[~protected & (bearable_mw < config.release_threshold_mw)] = LIFTED_BUDGET_MW
    if not config.protect_cus:
        budgets[:] = LIFTED_BUDGET_MW
    return Budgets(budgets, protected)


def budgets_mw(config: CellConfig, cu_gains: Floats, min_rates: Floats | float) -> Floats:
    """b_i of (9): the D2D interference that a CU can bear and keep its guarantee."""
    return _bearable_mw(config, cu_gains, min_rates) - (config.noise_mw + config.bs_interference_mw)


def best_placement(config: CellConfig, cu_gains: Floats) -> Ints | None:
    """The CU for each subchannel, or None for CU i on subchannel i.

    The placement opens the most subchannels. Of those that do, it has the greatest Σ log b_i over
    the open ones plus Σ log h_bi over the closed ones, whose CUs may still reach their rate.

    Args:
        cu_gains: Shaped (CUs, subchannels).
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    budgets = budgets_mw(config, cu_gains, config.cu_min_rates[:, None])
    is_open = budgets > 0
    # In whole micro-decibels, so that rounding does not decide ties in measured gains.
    merit = np.rint(1e6 * to_db(np.where(is_open, budgets, cu_gains)))
    bonus_if_open = len(merit) * np.ptp(merit) + 1
    _, placement = linear_sum_assignment((merit + bonus_if_open * is_open).T, maximize=True)
    return None if (placement == np.arange(len(placement))).all() else placement


def on_subchannels(by_cu: Floats, placement: Ints | None) -> Floats:
    """The value of the CU on each subchannel, from one value or one row for each CU."""
    placed = by_cu if placement is None else by_cu[placement]
    return placed if placed.ndim == 1 else placed.diagonal()


def _bearable_mw(config: CellConfig, cu_gains: Floats, min_rates: Floats | float) -> Floats:
    """The noise plus interference at which a CU gets exactly R_min."""
    bearable_mw: Floats = config.cu_power_mw * cu_gains / (np.exp2(min_rates) - 1)
    return bearable_mw
