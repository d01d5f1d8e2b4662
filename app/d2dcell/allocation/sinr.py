"""The SINRs of (1) and (7) on a channel that the scheduler knows in full."""

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation.checker import checked_powers_dbm, checked_subchannels
from d2dcell.allocation.problem import Floats, Problem
from d2dcell_protocol.units import from_db


def sinrs(
    problem: Problem, assignment: ArrayLike, power_dbm: ArrayLike | None
) -> tuple[Floats, Floats]:
    """See `Problem.sinr`."""
    gains = problem.channel
    if gains is None or problem.cu_power_dbm is None or problem.noise_dbm is None:
        raise ValueError('the gains between devices are not known: set csi = "full"')
    subchannels = checked_subchannels(problem, np.asarray(assignment).tolist())
    cu_power_mw, noise_mw = from_db(problem.cu_power_dbm), from_db(problem.noise_dbm)
    (senders,) = (subchannels >= 0).nonzero()
    used = subchannels[senders]
    power_mw = from_db(checked_powers_dbm(problem, subchannels, power_dbm))[senders]

    # A row for each receiver, and a column for each transmitter.
    received_mw = gains.dtx_to_drx[used[:, None], senders[:, None], senders] * power_mw
    is_partner = (used[:, None] == used) & (senders[:, None] != senders)
    interference_mw = (received_mw * is_partner).sum(axis=1)
    interference_mw += cu_power_mw * gains.cu_to_drx[used, senders]
    pair_sinr = np.zeros(len(subchannels))
    pair_sinr[senders] = received_mw.diagonal() / (interference_mw + noise_mw)

    at_station_mw = power_mw * gains.dtx_to_station[used, senders]
    from_pairs_mw = np.bincount(used, at_station_mw, len(problem.budgets))
    return pair_sinr, cu_power_mw * gains.cu_to_station / (from_pairs_mw + noise_mw)
