"""What a station carries from one slot to the next."""

from typing import NamedTuple

import numpy as np

from d2dcell_protocol.units import Floats

from .outer_loop import LoopState


class StationState(NamedTuple):
    """The state of some pairs, and of every CU.

    Attributes:
        average_rates: R̄_j of proportional fairness, by pair; NaN for a newcomer.
        pair_loop: The outer loop's offsets on the pairs' SINRs. They are 0 while it is off.
        cu_loop: Its margins on the CUs' gains, by CU and not by subchannel.
    """

    average_rates: Floats
    pair_loop: LoopState
    cu_loop: LoopState

    @classmethod
    def initial(cls, subchannels: int, pairs: int) -> "StationState":
        return cls(
            average_rates=np.full(pairs, np.nan),
            pair_loop=LoopState(np.zeros(pairs)),
            cu_loop=LoopState(np.zeros(subchannels)),
        )
