"""The CDFs of a run, pooled over its drops, as quantiles."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..drop_result import SINR_BINS_PER_DB, DropResult

CDF_AXES = {
    "sinr_db": "SINR of a D2D transmission (dB)",
    "pair_throughput_bps_hz": "Throughput of a pair (bps/Hz)",
    "cu_sinr_db": "SINR of a CU (dB)",
    "delay_ms": "Delay of a delivered packet (ms)",
}
"""The columns of the quantiles, and what each is called on an axis."""

_PROBABILITIES = np.arange(1001) / 1000


def quantile_rows(drops: Sequence[DropResult]) -> Iterator[dict[str, float | None]]:
    """For each probability, the least value that such a share of the observations does not exceed.

    An observation is one transmission's true SINR, one pair's mean throughput in one drop, or one
    delivered packet's delay.
    """
    throughputs = [
        (delivered / drop.totals.slots, 1)
        for drop in drops
        for delivered in drop.totals.delivered_by_pair.values()
    ]
    delays = [item for drop in drops for item in drop.totals.delay_counts.items()]
    columns = {
        "sinr_db": _quantiles(_sinrs_db(drops, "sinr_db")),
        "pair_throughput_bps_hz": _quantiles(throughputs),
        "cu_sinr_db": _quantiles(_sinrs_db(drops, "cu_sinr_db")),
        "delay_ms": _quantiles(delays),
    }
    for number, probability in enumerate(_PROBABILITIES.tolist()):
        yield {"probability": probability} | {name: columns[name][number] for name in CDF_AXES}


def _sinrs_db(drops: Sequence[DropResult], histogram: str) -> list[tuple[float, int]]:
    return [
        (number / SINR_BINS_PER_DB, count)
        for drop in drops
        for number, count in drop.histograms[histogram]
    ]


def _quantiles(values_and_counts: Sequence[tuple[float, int]]) -> Sequence[float | None]:
    if not values_and_counts:
        return [None] * len(_PROBABILITIES)
    values, counts = np.transpose(values_and_counts)
    found: list[float] = np.quantile(
        values, _PROBABILITIES, weights=counts, method="inverted_cdf"
    ).tolist()
    return found
