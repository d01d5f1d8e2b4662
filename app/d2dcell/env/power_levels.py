"""The transmit powers that an action chooses from, and the problem that such a choice leaves."""

import reprlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from d2dcell.allocation import Problem
from d2dcell.allocation.decision import POWER_TOLERANCE_DB
from d2dcell.allocation.sinr import LinkGains
from d2dcell.station.rates import capped
from d2dcell_channel.arrays import Channel
from d2dcell_protocol.units import DB_LIMIT, Floats, Ints, from_db, frozen, rate_bps_hz


class PowerLevels:
    """A checked list of powers in dBm, in the user's order."""

    def __init__(self, levels_dbm: Sequence[float], max_power_dbm: float) -> None:
        try:
            levels = np.asarray(levels_dbm).astype(np.float64, casting="same_kind")
            is_valid = levels.ndim == 1 and levels.size > 0 and (abs(levels) <= DB_LIMIT).all()
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise ValueError(
                f"power_levels_dbm is {reprlib.repr(levels_dbm)}: give a list of finite powers in "
                "dBm, such as [-10, -5, 0]. Silence is an action of its own"
            )
        self._levels_dbm = levels
        self.check(max_power_dbm)

    def __len__(self) -> int:
        return len(self._levels_dbm)

    def check(self, max_power_dbm: float | None) -> None:
        """Raises a ValueError if a level is above a cell's maximum."""
        highest_dbm = self._levels_dbm.max()
        if max_power_dbm is not None and highest_dbm > max_power_dbm + POWER_TOLERANCE_DB:
            raise ValueError(
                f"power_levels_dbm has {highest_dbm:g} dBm, above the cell's {max_power_dbm:g} "
                f"dBm: lower it, or set d2d_power_dbm={highest_dbm:g}"
            )

    def apply(self, problem: Problem, levels: Ints) -> tuple[Problem, Floats]:
        """The problem as if each pair's level were its full power, and those powers in dBm."""
        max_power_dbm, reported_rates = problem.max_power_dbm, problem.reported_rates
        assert max_power_dbm is not None
        assert reported_rates is not None
        power_dbm = self._levels_dbm[levels]
        is_cut = power_dbm < max_power_dbm - POWER_TOLERANCE_DB
        if problem.can_cut_power is not None:
            is_cut &= problem.can_cut_power
        power_dbm = np.where(is_cut, power_dbm, max_power_dbm)

        ratios = from_db(power_dbm - max_power_dbm)
        cut_rates = rate_bps_hz((np.exp2(reported_rates) - 1) * ratios)
        reported_rates = np.where(is_cut, cut_rates, reported_rates)  # exact at full power
        rates = capped(reported_rates, problem.rate_caps)
        if problem.fairness_weights is not None:
            rates = rates * problem.fairness_weights
        at_power = replace(
            problem,
            rates=frozen(rates),
            weights=frozen(problem.weights * ratios),
            reported_rates=frozen(reported_rates),
            channel=None if problem.channel is None else _attenuated(problem.channel, ratios),
        )
        return at_power, power_dbm


def _attenuated(channel: LinkGains, power_ratios: Floats) -> Channel:
    """The channel with each pair's power cut folded into the gains from its transmitter."""
    return Channel(
        cu_to_station=channel.cu_to_station,
        dtx_to_station=frozen(channel.dtx_to_station * power_ratios),
        cu_to_drx=channel.cu_to_drx,
        dtx_to_drx=frozen(channel.dtx_to_drx * power_ratios),
    )
