"""What happened in one simulated slot."""

import numpy as np

from d2dcell.allocation import Problem
from d2dcell.station import SlotProblem
from d2dcell_client.devices import Transmission
from d2dcell_protocol.records import Levels
from d2dcell_protocol.units import Floats, Ints, Mask, frozen


class SlotResult:
    """What `Drop.step` returns, and what a metric or a reward of your own is given.

    Its arrays are read-only. Those by pair follow `problem.pairs`.
    """

    def __init__(self, problem: Problem, plan: SlotProblem, transmission: Transmission) -> None:
        self._problem, self.plan, self.transmission = problem, plan, transmission

    @property
    def problem(self) -> Problem:
        """What the scheduler was given."""
        return self._problem

    @property
    def subchannels(self) -> Ints:
        """By pair: its subchannel, or -1 for none."""
        return frozen(self.transmission.grant.subchannels)

    @property
    def power_dbm(self) -> Floats:
        """By pair: its transmit power, or -inf if it was silent."""
        grant = self.transmission.grant
        power_dbm = self.plan.config.d2d_power_dbm if grant.power_dbm is None else grant.power_dbm
        return frozen(np.where(grant.rates > 0, power_dbm, -np.inf))

    @property
    def rates(self) -> Floats:
        """By pair: the rate that it sent at, in bps/Hz, whether or not that met an outage."""
        return frozen(self.transmission.grant.rates)

    @property
    def sinr(self) -> Floats:
        """By pair: its true SINR, linear, or NaN if it was silent."""
        return frozen(self.transmission.sinr)

    @property
    def outage(self) -> Mask:
        """By pair: whether it sent faster than its true SINR allowed, and so delivered nothing."""
        return frozen(self.transmission.outcome.d2d.failed)

    @property
    def cu_sinr(self) -> Floats:
        """By subchannel: the true SINR of its CU, linear."""
        cu_sinr = self.transmission.outcome.cu_sinr
        assert cu_sinr is not None  # emulated devices always measure it
        return frozen(cu_sinr)

    @property
    def throughput_bps_hz(self) -> float:
        """The sum of the rates that were delivered."""
        grant, outcome = self.transmission.grant, self.transmission.outcome
        return float(grant.rates[outcome.d2d.succeeded].sum())


def final_levels(slot: SlotResult) -> Levels:
    """What each pair last reported on its subchannel. It means nothing for a pair with none."""
    levels = slot.plan.levels_on(slot.subchannels)
    if slot.transmission.refined_levels is not None:
        levels[slot.subchannels >= 0] = slot.transmission.refined_levels
    return levels
