"""The four records of a slot, as arrays.

    MeasuredGains → place → Reports → plan → algorithm → Grant → (refine) → transmit → Outcome

N is the number of subchannels and M the number of pairs. Pairs come in the order of their names,
so that ties do not depend on who reported first. Gains are linear, and rates are in bps/Hz.

A *level* is an SINR as it is reported: a CQI, or a value in dB where feedback is unquantised.
A *placement* gives the CU on each subchannel, and is None while CU i is on subchannel i.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .units import Floats, Ints, Mask

Levels = NDArray[Any]


class MeasuredGains(NamedTuple):
    """The gains that the base station measures.

    Attributes:
        cu_gains: h_bi, shaped (N,), or (CUs, N) if every CU is measured on every subchannel.
            None until they are known.
        d2d_gains: g_bj(i), shaped (N, M).
    """

    pairs: tuple[str, ...]
    cu_gains: Floats | None
    d2d_gains: Floats


class Reports(NamedTuple):
    """The first round of feedback from the D2D receivers.

    Attributes:
        levels: T_ij(ε_d) at full power, shaped (N, M).
        backoffs: With two rounds, the levels to take off a pair that misses round two.
        placement: The placement of the CUs under which the levels were measured.
        backlog_bits: What each pair has queued; inf if it always has data. None if all do.
        slots_to_deadline: The slots, this one included, in which each pair's oldest packet may
            still be sent; inf if it has none. It is given whenever `backlog_bits` is.
        can_cut_power: Which pairs would obey a power below the maximum. None if all would.
    """

    pairs: tuple[str, ...]
    levels: Levels
    backoffs: Levels | None = None
    placement: Ints | None = None
    backlog_bits: Floats | None = None
    slots_to_deadline: Floats | None = None
    can_cut_power: Mask | None = None


class Grant(NamedTuple):
    """Who sends on which subchannel, how fast and at what power.

    Attributes:
        subchannels: Each pair's subchannel, or -1 for none.
        rates: The rate at which each pair sends. A pair whose rate is 0 stays silent.
        protected: By subchannel, whether its CU's budget b_i is above 0.
        feedback_bits: The feedback that the slot has cost. None if it is unquantised.
        power_dbm: Each pair's transmit power. None if all send at the cell's maximum.
        offsets_db: What the outer loop took off each pair's SINR. None if the loop is off.
        rate_caps: The rate that would empty each pair's queue. None if all always have data.
    """

    pairs: tuple[str, ...]
    subchannels: Ints
    rates: Floats
    protected: Mask
    placement: Ints | None = None
    feedback_bits: int | None = None
    power_dbm: Floats | None = None
    offsets_db: Floats | None = None
    rate_caps: Floats | None = None


class Acknowledgements(NamedTuple):
    """Which transmissions failed and which succeeded. Where neither is set, nothing is known."""

    failed: Mask
    succeeded: Mask

    @classmethod
    def from_outages(cls, outages: Sequence[bool | None]) -> "Acknowledgements":
        """From True for an outage, False for a success, and None for unknown."""
        failed = np.array([outage is True for outage in outages], bool)
        succeeded = np.array([outage is False for outage in outages], bool)
        return cls(failed, succeeded)

    @classmethod
    def unknown(cls, count: int) -> "Acknowledgements":
        return cls(np.zeros(count, bool), np.zeros(count, bool))

    def among(self, chosen: Mask) -> "Acknowledgements":
        """The same, with nothing known outside `chosen`."""
        return Acknowledgements(self.failed & chosen, self.succeeded & chosen)


class PacketCounts(NamedTuple):
    """What became of the packets of all pairs in one slot.

    Attributes:
        due: The packets whose deadline fell in this slot, whenever they were sent.
        dropped: Those of them that had not been delivered whole.
        delays_ms: The delay of each packet delivered in this slot, as (delay, count).
    """

    due: int
    dropped: int
    delays_ms: Sequence[tuple[float, int]]


class Outcome(NamedTuple):
    """What happened to a grant, as far as it is known.

    Attributes:
        d2d: By pair, in the grant's order. A silent pair neither fails nor succeeds.
        cus: By subchannel: whether its CU reached R_min.
        cu_sinr: By subchannel: its CU's true SINR, linear.
        packets: None where there are no queues.
        circuit_power_mw: What a sending pair spent beside its transmit power.
    """

    d2d: Acknowledgements
    cus: Acknowledgements
    cu_sinr: Floats | None = None
    packets: PacketCounts | None = None
    circuit_power_mw: float = 0.0

    @classmethod
    def unknown(cls, grant: Grant) -> "Outcome":
        """The outcome of a grant about which nothing has been reported yet."""
        pairs, subchannels = len(grant.pairs), len(grant.protected)
        return cls(Acknowledgements.unknown(pairs), Acknowledgements.unknown(subchannels))
