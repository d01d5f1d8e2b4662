"""A slot's reward: its throughput, or what a function of the user's makes of it."""

import reprlib
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.engine.slot_result import SlotResult
from d2dcell_protocol.units import Floats

RewardFunction = Callable[[SlotResult], ArrayLike]


class Reward:
    """Calls a reward function, and checks what it returns."""

    def __init__(self, function: RewardFunction | None) -> None:
        if function is not None and not callable(function):
            raise ValueError(
                f"reward is {reprlib.repr(function)}: give a function of a SlotResult, such as "
                "lambda slot: slot.throughput_bps_hz"
            )
        self._function = function

    def of(self, slot: SlotResult) -> Floats:
        """One number, shaped (), or one for each pair."""
        if self._function is None:
            return np.asarray(slot.throughput_bps_hz)
        returned, pairs = self._function(slot), len(slot.subchannels)
        try:
            rewards = np.asarray(returned).astype(np.float64, casting="same_kind")
            has_right_shape = rewards.shape in ((), (pairs,))
        except (TypeError, ValueError):
            has_right_shape = False
        if not has_right_shape:
            raise ValueError(
                f"reward returned {reprlib.repr(returned)}: return one number, "
                f"or one for each of the {pairs} pairs"
            )
        if not np.isfinite(rewards).all():
            raise ValueError(
                f"reward returned NaN or infinity in slot {slot.problem.slot}. A silent pair has "
                "an sinr of NaN and a power_dbm of -inf: select the pairs with slot.rates > 0"
            )
        return rewards
