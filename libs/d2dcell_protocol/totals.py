"""Running totals over slots, kept alike by the station and the devices."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from pydantic import Field

from .answers import Slot
from .fields import Answer
from .units import Floats, Mask


class Summary(Answer):
    """The figures of a run. One that has nothing to average over is null."""

    slots: int
    sum_rate_bps_hz: float | None = Field(description="Granted D2D rate, mean per slot")
    throughput_bps_hz: float | None = Field(description="The same, less what was not delivered")
    d2d_outage: float | None = Field(description="Share of D2D transmissions in outage")
    cu_outage: float | None = Field(description="Share of protected CU transmissions in outage")
    cu_unprotected: float | None = Field(description="Share of subchannels with no budget")
    jain_fairness: float | None = Field(description="Jain's index of the pairs' throughput")
    feedback_bits_per_slot: float | None = Field(description="Null when unquantised")
    d2d_transmissions: int
    cu_transmissions: int
    cu_served: float | None = Field(
        default=None,
        description="Share of all CUs' transmissions that reach R_min",
    )


class Verdicts(NamedTuple):
    """Which transmissions are known to have failed, and which to have got through."""

    failed: Mask
    passed: Mask

    @classmethod
    def of(cls, outages: Sequence[bool | None]) -> "Verdicts":
        return cls(
            *(np.array([told is value for told in outages], bool) for value in (True, False))
        )

    def among(self, chosen: Mask) -> "Verdicts":
        return Verdicts(self.failed & chosen, self.passed & chosen)


class Result(NamedTuple):
    """A slot and its outcomes so far, as arrays: by pair, and then by subchannel."""

    pairs: Sequence[str]
    rates: Floats
    d2d: Verdicts  # of the pairs that sent
    protected: Mask
    cus: Verdicts
    feedback_bits: int | None

    @classmethod
    def of(cls, slot: Slot) -> "Result":
        pairs = [granted.pair for granted in slot.assignments]
        rates = np.array([granted.rate_bps_hz for granted in slot.assignments])
        return cls(
            pairs,
            rates,
            Verdicts.of([slot.d2d_outage.get(pair) for pair in pairs]).among(rates > 0),
            np.array([subchannel.cu_protected for subchannel in slot.subchannels]),
            Verdicts.of(slot.cu_outage or [None] * len(slot.subchannels)),
            slot.feedback_bits_total,
        )


@dataclass  # never changed in place, but a frozen one takes twice as long to make
class Totals:
    """Sums over slots. Rates are in bps/Hz."""

    slots: int = 0
    granted: float = 0.0
    delivered: float = 0.0
    d2d_transmissions: int = 0
    d2d_outages: int = 0
    cu_transmissions: int = 0
    cu_outages: int = 0
    subchannels: int = 0
    unprotected: int = 0
    quantised_slots: int = 0
    feedback_bits: int = 0
    cus_heard: int = 0  # transmissions of all CUs, where `cu_transmissions` are the protected ones'
    cus_served: int = 0
    delivered_by_pair: Mapping[str, float] = field(default_factory=dict)

    def plus(self, slot: Result, sign: int = 1) -> "Totals":
        """These totals with a slot added, or with `sign=-1` taken back."""
        rates, passed = slot.rates.tolist(), slot.d2d.passed.tobytes()
        delivered, by_pair = list(compress(rates, passed)), dict(self.delivered_by_pair)
        for pair, rate in zip(compress(slot.pairs, passed), delivered, strict=True):
            # A pair that left and came back has less to take back than it once delivered.
            share = by_pair.get(pair, 0.0) + sign * rate
            by_pair[pair] = share if share > 0 else 0.0

        masks = slot.d2d.failed, slot.protected, *slot.cus, *slot.cus.among(slot.protected)
        # On short arrays, counting bytes is far quicker than NumPy.
        counts = [sign * mask.tobytes().count(1) for mask in masks]
        d2d_outages, protected, unserved, served, cu_outages, cus_through = counts
        return Totals(
            slots=self.slots + sign,
            granted=self.granted + sign * math.fsum(rates),
            delivered=self.delivered + sign * math.fsum(delivered),
            d2d_transmissions=self.d2d_transmissions + sign * len(delivered) + d2d_outages,
            d2d_outages=self.d2d_outages + d2d_outages,
            cu_transmissions=self.cu_transmissions + cus_through + cu_outages,
            cu_outages=self.cu_outages + cu_outages,
            subchannels=self.subchannels + sign * len(slot.protected),
            unprotected=self.unprotected + sign * len(slot.protected) - protected,
            quantised_slots=self.quantised_slots + sign * (slot.feedback_bits is not None),
            feedback_bits=self.feedback_bits + sign * (slot.feedback_bits or 0),
            cus_heard=self.cus_heard + served + unserved,
            cus_served=self.cus_served + served,
            delivered_by_pair=by_pair,
        )

    def among(self, pairs: Collection[str]) -> "Totals":
        """The same sums, forgetting the shares of pairs that have left."""
        kept = {name: rate for name, rate in self.delivered_by_pair.items() if name in pairs}
        return replace(self, delivered_by_pair=kept)

    def summary(self, pairs: Collection[str]) -> Summary:
        """The figures so far. Fairness is among `pairs`, counting those never served."""
        shares = [self.delivered_by_pair.get(name, 0.0) for name in pairs]
        return Summary(
            slots=self.slots,
            sum_rate_bps_hz=_ratio(self.granted, self.slots),
            throughput_bps_hz=_ratio(self.delivered, self.slots),
            d2d_outage=_ratio(self.d2d_outages, self.d2d_transmissions),
            cu_outage=_ratio(self.cu_outages, self.cu_transmissions),
            cu_unprotected=_ratio(self.unprotected, self.subchannels),
            jain_fairness=_ratio(
                math.fsum(shares) ** 2, len(shares) * math.fsum(x * x for x in shares)
            ),
            feedback_bits_per_slot=_ratio(self.feedback_bits, self.quantised_slots),
            d2d_transmissions=self.d2d_transmissions,
            cu_transmissions=self.cu_transmissions,
            cu_served=_ratio(self.cus_served, self.cus_heard),
        )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
