"""The baseline with full channel state information (CSI): greedy on the true D2D sum rate."""

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.registry import missing_csi_error
from d2dcell.allocation.scaled import CAPACITY
from d2dcell_protocol.units import Floats, Ints, from_db

# Quantised and capped rates often tie. A reported rate then wins if it has more SINR to spare
# against other cells. Failing that, the pair that uses less of the budget wins.
SINR_TIE_BREAK = 1e-7
LOAD_TIE_BREAK = 1e-10


def full_csi(problem: Problem) -> Allocation:
    """Add the pair that raises the true sum rate most, within K and the budgets, until none does.

    The increase is the pair's own rate, less what its interference costs the pairs that are on
    that subchannel already. Everybody sends at full power, and other cells are left out.
    """
    true_rates = _TrueRates(problem)
    subchannels, pairs = problem.rates.shape
    budgets = problem.budgets[:, None]
    fits_alone = (problem.weights <= budgets) & (budgets > 0)
    loads = np.divide(
        problem.weights, budgets, out=np.full(fits_alone.shape, 2.0), where=fits_alone
    )
    preference = fits_alone * (1 - LOAD_TIE_BREAK * loads)

    assignment = np.full(pairs, UNASSIGNED, dtype=np.intp)
    increases = np.zeros((subchannels, pairs))
    for subchannel in np.flatnonzero(fits_alone.any(axis=1)).tolist():
        increases[subchannel] = true_rates.alone(subchannel) * preference[subchannel]
    while increases.max(initial=0) > 0:
        subchannel, pair = divmod(int(increases.argmax()), pairs)
        assignment[pair] = subchannel
        increases[:, pair] = 0
        increases[subchannel] = 0
        (members,) = (assignment == subchannel).nonzero()
        if len(members) < problem.k:
            fits = loads[subchannel] <= CAPACITY - loads[subchannel, members].sum()
            (candidates,) = (fits & (assignment == UNASSIGNED)).nonzero()
            increase = true_rates.increase(subchannel, members, candidates)
            increases[subchannel, candidates] = increase * preference[subchannel, candidates]
    return Allocation.of(problem, assignment)


class _TrueRates:
    """What pairs deliver on the known channel, capped by backlogs and weighted for fairness.

    Under ideal link adaptation a pair delivers log2(1 + SINR). Otherwise it sends at its reported
    rate, and delivers nothing if its SINR is too low for that. Powers here are relative to a
    pair's transmit power, so a gain between pairs is also a received power.
    """

    def __init__(self, problem: Problem) -> None:
        if (
            problem.channel is None
            or problem.max_power_dbm is None
            or problem.cu_power_dbm is None
            or problem.noise_dbm is None
        ):
            raise missing_csi_error()
        cu_power = from_db(problem.cu_power_dbm - problem.max_power_dbm)
        noise = from_db(problem.noise_dbm - problem.max_power_dbm)
        self._problem = problem
        self._gains = problem.channel.dtx_to_drx
        self._signal = self._gains.diagonal(axis1=1, axis2=2)
        self._cu_and_noise = cu_power * problem.channel.cu_to_drx + noise

    def alone(self, subchannel: int) -> Floats:
        """What each pair would deliver with only the CU beside it."""
        everyone = np.arange(self._signal.shape[1])
        return self._delivered(subchannel, everyone, self._cu_and_noise[subchannel])

    def increase(self, subchannel: int, members: Ints, candidates: Ints) -> Floats:
        """For each candidate, how much the subchannel's sum rate rises if it joins the members."""
        gains, cu_and_noise = self._gains[subchannel], self._cu_and_noise[subchannel]
        from_members = gains[:, members]  # a copy, with a row for each receiver
        from_members[members, np.arange(len(members))] = 0  # a pair's own signal
        interference = cu_and_noise + from_members.sum(axis=1)
        own_rates = self._delivered(subchannel, candidates, interference[candidates])

        before = self._delivered(subchannel, members, interference[members])
        from_candidates = gains[members, candidates[:, None]]  # a row for each candidate
        after = self._delivered(subchannel, members, interference[members] + from_candidates)
        increases: Floats = own_rates - (before - after).sum(axis=1)
        return increases

    def _delivered(self, subchannel: int, pairs: Ints, interference: Floats) -> Floats:
        """`interference` includes the noise, and its last axis goes with `pairs`."""
        problem = self._problem
        rates: Floats = np.log2(1 + self._signal[subchannel, pairs] / interference)
        if problem.link_adaptation == "ideal":
            rates = self._capped(rates, pairs)
            if problem.fairness_weights is not None:
                rates = rates * problem.fairness_weights[pairs]
            return rates
        reported = problem.rates if problem.reported_rates is None else problem.reported_rates
        spare_rates = rates - self._capped(reported[subchannel, pairs], pairs)
        if_decoded = problem.rates[subchannel, pairs] * (1 + SINR_TIE_BREAK * spare_rates)
        return np.where(spare_rates >= 0, if_decoded, 0.0)

    def _capped(self, rates: Floats, pairs: Ints) -> Floats:
        caps = self._problem.rate_caps
        return rates if caps is None else np.minimum(rates, caps[pairs])
