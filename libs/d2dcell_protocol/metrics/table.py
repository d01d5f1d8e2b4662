"""The table of metrics. `/stats`, rows, tables, plots, resuming and the dashboard all read it.

To add a metric, add an entry to `METRICS`. Give it a numerator and a denominator of its own, or
ones that are as old as each other: stored totals lack a newer sum, and the metric is then null.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, SupportsFloat

from numpy import count_nonzero

from .batch import SlotBatch

Interval = Literal["ratio", "share", "mean_of_drops", "quantile"]
"""How a 95% interval is formed over drops.

- `ratio`: the delta method, for the sum of the numerators over that of the denominators.
- `share`: Korn and Graubard's, for a count of hits among trials.
- `mean_of_drops`: Student's, for the mean of each drop's own value.
- `quantile`: Woodruff's, for a quantile of the packets' delays.
"""


class Sum(NamedTuple):
    """A quantity that adds up over slots. It is stored under its name, which must never change."""

    name: str
    of: Callable[[SlotBatch], SupportsFloat]


@dataclass(frozen=True)
class Metric:
    """One entry of the table.

    Attributes:
        name: Its field in a row and in `/stats`.
        label: A short heading for a table.
        title: Its name on a plot's axis, without the unit.
        unit: Shown beside the label. A metric in `%` is stored as a share from 0 to 1.
        decimals: How many to show.
        numerator: With the denominator, gives the value. Jain's index and a quantile are no such
            ratio, and `Totals` computes them.
        quantile: For a quantile of the packets' delays, its probability.
        needs_traffic: Whether it is null without `[traffic]`.
    """

    name: str
    label: str
    title: str
    unit: str
    decimals: int
    description: str
    interval: Interval
    numerator: Sum | None = None
    denominator: Sum | None = None
    quantile: float | None = None
    needs_traffic: bool = False


SLOTS = Sum("slots", lambda batch: batch.slots)
D2D_TRANSMISSIONS = Sum(
    "d2d_transmissions", lambda batch: count_nonzero(batch.failed | batch.succeeded)
)
CU_TRANSMISSIONS = Sum(
    "cu_transmissions",
    lambda batch: count_nonzero((batch.cu_failed | batch.cu_succeeded) & batch.protected),
)
_SLOTS_WITH_CU_SINR = Sum("slots_with_cu_sinr", lambda batch: batch.slots_with_cu_sinr)
_PAIRS_SENDING = Sum("pairs_sending", lambda batch: count_nonzero(batch.sending))

_TABLE = [
    Metric(
        name="sum_rate_bps_hz",
        label="Sum rate",
        title="Granted D2D sum rate",
        unit="bps/Hz",
        decimals=2,
        description="The D2D rate granted, mean per slot",
        interval="ratio",
        numerator=Sum("granted", lambda batch: batch.rates.sum()),
        denominator=SLOTS,
    ),
    Metric(
        name="throughput_bps_hz",
        label="Throughput",
        title="D2D sum throughput",
        unit="bps/Hz",
        decimals=2,
        description="The D2D rate delivered without outage, mean per slot",
        interval="ratio",
        numerator=Sum("delivered", lambda batch: batch.delivered.sum()),
        denominator=SLOTS,
    ),
    Metric(
        name="d2d_outage",
        label="D2D outage",
        title="D2D outage",
        unit="%",
        decimals=1,
        description="The share of D2D transmissions in outage",
        interval="share",
        numerator=Sum("d2d_outages", lambda batch: count_nonzero(batch.failed)),
        denominator=D2D_TRANSMISSIONS,
    ),
    Metric(
        name="cu_outage",
        label="CU outage",
        title="CU outage",
        unit="%",
        decimals=1,
        description="The share of transmissions in outage, among CUs whose budget b_i is above 0",
        interval="share",
        numerator=Sum("cu_outages", lambda batch: count_nonzero(batch.cu_failed & batch.protected)),
        denominator=CU_TRANSMISSIONS,
    ),
    Metric(
        name="cu_unprotected",
        label="Unprotected",
        title="Unprotected CUs",
        unit="%",
        decimals=1,
        description="The share of CUs whose budget b_i is 0 or less, so that R_min cannot be "
        "guaranteed even without D2D. Their subchannels are closed, unless the budget is lifted",
        interval="share",
        numerator=Sum("unprotected", lambda batch: count_nonzero(~batch.protected)),
        denominator=Sum("subchannels", lambda batch: len(batch.protected)),
    ),
    Metric(
        name="cu_served",
        label="CUs served",
        title="CUs served",
        unit="%",
        decimals=1,
        description="The share of all CUs' transmissions that reach R_min. Closing subchannels "
        "can flatter `cu_outage`, but not this",
        interval="share",
        numerator=Sum("cus_served", lambda batch: count_nonzero(batch.cu_succeeded)),
        denominator=Sum(
            "cus_heard", lambda batch: count_nonzero(batch.cu_failed | batch.cu_succeeded)
        ),
    ),
    Metric(
        name="jain_fairness",
        label="Fairness",
        title="Jain's fairness index",
        unit="",
        decimals=2,
        description="Jain's index of the pairs' throughputs, counting pairs never served",
        interval="mean_of_drops",
    ),
    Metric(
        name="feedback_bits_per_slot",
        label="Feedback",
        title="Feedback",
        unit="bits/slot",
        decimals=0,
        description="The bits of channel feedback, mean per slot. Null when it is unquantised",
        interval="ratio",
        numerator=Sum("feedback_bits", lambda batch: sum(batch.feedback_bits)),
        denominator=Sum("quantised_slots", lambda batch: len(batch.feedback_bits)),
    ),
    Metric(
        name="cu_rate_bps_hz",
        label="CU rate",
        title="CU sum rate",
        unit="bps/Hz",
        decimals=2,
        description="Σ log2(1 + true SINR) over the CUs, mean per slot",
        interval="ratio",
        numerator=Sum("cu_rate", lambda batch: batch.cu_rates.sum()),
        denominator=_SLOTS_WITH_CU_SINR,
    ),
    Metric(
        name="total_rate_bps_hz",
        label="Total rate",
        title="Total rate of CUs and pairs",
        unit="bps/Hz",
        decimals=2,
        description="The CUs' rate plus the D2D throughput, mean per slot",
        interval="ratio",
        numerator=Sum(
            "total_rate",
            lambda batch: batch.cu_rates.sum() + batch.delivered[batch.has_cu_sinr].sum(),
        ),
        denominator=_SLOTS_WITH_CU_SINR,
    ),
    Metric(
        name="access_rate",
        label="Access",
        title="Access rate",
        unit="%",
        decimals=1,
        description="The share of pairs that send in a slot",
        interval="share",
        numerator=_PAIRS_SENDING,
        denominator=Sum("pair_slots", lambda batch: len(batch.rates)),
    ),
    Metric(
        name="d2d_power_mw",
        label="D2D power",
        title="D2D transmit power",
        unit="mW",
        decimals=3,
        description="A pair's transmit power, mean per transmission",
        interval="ratio",
        numerator=Sum("power_mw", lambda batch: batch.power_mw[batch.sending].sum()),
        denominator=_PAIRS_SENDING,
    ),
    Metric(
        name="energy_efficiency_bits_per_j",
        label="Efficiency",
        title="Energy efficiency",
        unit="bits/J",
        decimals=0,
        description="The pairs' delivered bits over their energy, circuit power included",
        interval="ratio",
        numerator=Sum(
            "delivered_bits", lambda batch: batch.delivered.sum() * batch.config.bits_per_bps_hz
        ),
        denominator=Sum("energy_j", SlotBatch.energy_j),
    ),
    Metric(
        name="packet_delivery",
        label="Delivery",
        title="Packets delivered in time",
        unit="%",
        decimals=1,
        description="The share of packets delivered whole by their deadline, of those whose "
        "deadline has passed",
        interval="share",
        numerator=Sum(
            "packets_in_time", lambda batch: sum(slot.due - slot.dropped for slot in batch.packets)
        ),
        denominator=Sum("packets_due", lambda batch: sum(slot.due for slot in batch.packets)),
        needs_traffic=True,
    ),
    Metric(
        name="delay_ms",
        label="Delay",
        title="Mean packet delay",
        unit="ms",
        decimals=2,
        description="The mean delay of delivered packets, counting the slot of arrival",
        interval="ratio",
        numerator=Sum(
            "total_delay_ms", lambda batch: sum(delay * count for delay, count in batch.delays_ms)
        ),
        denominator=Sum(
            "packets_delivered", lambda batch: sum(count for _, count in batch.delays_ms)
        ),
        needs_traffic=True,
    ),
    Metric(
        name="delay_p95_ms",
        label="Delay p95",
        title="95th percentile of packet delay",
        unit="ms",
        decimals=1,
        description="The delay that 95% of delivered packets do not exceed",
        interval="quantile",
        quantile=0.95,
        needs_traffic=True,
    ),
]

METRICS = {metric.name: metric for metric in _TABLE}
SUMS = {
    part.name: part for metric in _TABLE for part in (metric.numerator, metric.denominator) if part
}
