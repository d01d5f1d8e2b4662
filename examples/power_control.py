"""Fractional open-loop power control. From this folder:

d2dcell simulate --algorithm rpa,power_control:open_loop --set params.p0_dbm=-95,-90,-85
"""

import numpy as np

from d2dcell import Decision, Problem, solve


def open_loop(problem: Problem, p0_dbm: float = -90.0, alpha: float = 0.8) -> Decision:
    """Send at min(P_max, P0 + α·PL), where PL is the pair's path loss to the station in dB."""
    max_dbm = problem.max_power_dbm
    received_mw = problem.weights.mean(axis=0)  # at full power; the mean smooths the fading
    path_loss_db = max_dbm - 10 * np.log10(np.maximum(received_mw, 1e-30))
    power_dbm = np.minimum(max_dbm, p0_dbm + alpha * path_loss_db)
    if problem.can_cut_power is not None:  # in a live cell, some devices cannot
        power_dbm = np.where(problem.can_cut_power, power_dbm, max_dbm)

    # Reports are for full power. A cut scales a pair's SINR and its interference alike.
    scale = 10 ** ((power_dbm - max_dbm) / 10)
    rates = np.log2(1 + (2**problem.reported_rates - 1) * scale)
    if problem.rate_caps is not None:
        rates = np.minimum(rates, problem.rate_caps)
    if problem.fairness_weights is not None:
        rates = rates * problem.fairness_weights
    chosen = solve(rates, problem.weights * scale, problem.budgets, problem.k)
    return Decision(chosen.assignment, power_dbm=power_dbm)
