"""The CUs' side: the interference that each can bear, and the subchannel that suits it."""

import numpy as np

from d2dcell_protocol import CellConfig, to_db
from d2dcell_protocol.units import Floats, Ints


def budgets_mw(config: CellConfig, cu_gains: Floats, min_rates: Floats) -> Floats:
    """b_i of (9): the D2D interference that a CU can bear and keep its guarantee."""
    bearable_mw: Floats = config.cu_power_mw * cu_gains / (np.exp2(min_rates) - 1)
    return bearable_mw - (config.noise_mw + config.bs_interference_mw)


def place(config: CellConfig, cu_gains: Floats) -> Ints | None:
    """The CU for each subchannel, or None for CU i on subchannel i.

    `cu_gains` is shaped (CUs, subchannels); with only one gain a CU, nobody can move. The
    placement opens the most subchannels. Of those that do, it has the greatest Σ log b_i over the
    open ones plus Σ log h_bi over the closed, whose CUs may yet get through.
    """
    if cu_gains.ndim == 1 or not config.place_cus:
        return None
    from scipy.optimize import linear_sum_assignment  # slow to import

    budgets = budgets_mw(config, cu_gains, config.cu_min_rates[:, None])
    is_open = budgets > 0
    # In whole micro-decibels, so that ties in measured gains do not fall by rounding.
    merit = np.rint(1e6 * to_db(np.where(is_open, budgets, cu_gains)))
    one_more_open = len(merit) * np.ptp(merit) + 1
    _, cus = linear_sum_assignment((merit + one_more_open * is_open).T, maximize=True)
    return None if (cus == np.arange(len(cus))).all() else cus


def on_subchannels(by_cu: Floats, cus: Ints | None) -> Floats:
    """The value of the CU on each subchannel, from one for each CU or a row for each."""
    placed = by_cu if cus is None else by_cu[cus]
    return placed if placed.ndim == 1 else placed.diagonal()
