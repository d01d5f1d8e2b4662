"""Running totals over slots, kept alike by the station and the devices."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from pydantic import Field

from .answers import Slot
from .fields import Answer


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


@dataclass(frozen=True)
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
    delivered_by_pair: Mapping[str, float] = field(default_factory=dict)

    def plus(self, slot: Slot, sign: int = 1) -> "Totals":
        """These totals with a slot added, or with `sign=-1` taken back."""
        sent = [a for a in slot.assignments if a.rate_bps_hz > 0 and a.pair in slot.d2d_outage]
        delivered = [a for a in sent if not slot.d2d_outage[a.pair]]
        by_pair = dict(self.delivered_by_pair)
        for assignment in delivered:
            name = assignment.pair
            # A pair that left and came back has less to take back than it once delivered.
            by_pair[name] = max(by_pair.get(name, 0.0) + sign * assignment.rate_bps_hz, 0.0)
        protected = [s.subchannel for s in slot.subchannels if s.cu_protected]
        cu_outages = [slot.cu_outage[i] for i in protected] if slot.cu_outage else []
        return Totals(
            slots=self.slots + sign,
            granted=self.granted + sign * slot.sum_rate_bps_hz,
            delivered=self.delivered + sign * sum(a.rate_bps_hz for a in delivered),
            d2d_transmissions=self.d2d_transmissions + sign * len(sent),
            d2d_outages=self.d2d_outages + sign * (len(sent) - len(delivered)),
            cu_transmissions=self.cu_transmissions + sign * len(cu_outages),
            cu_outages=self.cu_outages + sign * sum(cu_outages),
            subchannels=self.subchannels + sign * len(slot.subchannels),
            unprotected=self.unprotected + sign * (len(slot.subchannels) - len(protected)),
            quantised_slots=self.quantised_slots + sign * (slot.feedback_bits_total is not None),
            feedback_bits=self.feedback_bits + sign * (slot.feedback_bits_total or 0),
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
            jain_fairness=_ratio(sum(shares) ** 2, len(shares) * sum(x * x for x in shares)),
            feedback_bits_per_slot=_ratio(self.feedback_bits, self.quantised_slots),
            d2d_transmissions=self.d2d_transmissions,
            cu_transmissions=self.cu_transmissions,
        )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
