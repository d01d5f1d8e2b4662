"""The CDFs of a run, pooled over its drops, as quantiles."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from ..sweep.play.records import BINS_PER_DB, Tally

QUANTILE_FIELDS = ("probability", "sinr_db", "pair_throughput_bps_hz")
_PROBABILITIES = np.arange(1001) / 1000


def quantiles(tallies: Sequence[Tally]) -> Iterator[dict[str, float | None]]:
    """For each probability, the least value that so great a share does not exceed.

    The true SINR is that of every transmission, and a throughput is one pair's mean in one drop.
    """
    sinrs_db = [None] * len(_PROBABILITIES)
    if counted := list(chain.from_iterable(tally["sinr_counts"] for tally in tallies)):
        bins, counts = np.transpose(counted)
        found = np.quantile(bins, _PROBABILITIES, weights=counts, method="inverted_cdf")
        sinrs_db = (found / BINS_PER_DB).tolist()
    pooled = np.concatenate([tally["pair_throughputs"] for tally in tallies])
    throughputs = np.quantile(pooled, _PROBABILITIES, method="inverted_cdf").tolist()
    for values in zip(_PROBABILITIES.tolist(), sinrs_db, throughputs, strict=True):
        yield dict(zip(QUANTILE_FIELDS, values, strict=True))
