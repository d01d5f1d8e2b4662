"""What D2D receivers know of their interference: its distribution, and who causes most of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np

from d2dcell_protocol import Lognormal
from d2dcell_protocol.interference import empirical_quantile
from d2dcell_protocol.units import Floats, Ints

QuantileMethod = Literal["samples", "lognormal"]

InterfererRanks = Callable[[int, int], range]
"""From the number of other pairs and K, to the ranks of those taken to interfere; 0 is closest."""


def closest_ranks(others: int, k: int) -> range:
    """The K − 1 closest pairs, which is the paper's worst case."""
    return range(others)[: k - 1]


def likely_ranks(others: int, k: int) -> range:
    """K − 1 pairs spread over the nearest third, so that a DRx in a crowd still reports less."""
    stride = max(others // (3 * k), 1)
    return range(stride, others, stride)[: k - 1]


def quantile_mw(samples_mw: Floats, outage: float, method: QuantileMethod) -> float:
    """F_j⁻¹(1 − ε_d), of the samples themselves or of a lognormal distribution fitted to them."""
    if method == "lognormal":
        return Lognormal.fit(samples_mw).quantile_mw(outage)
    return empirical_quantile(samples_mw, outage)


@lru_cache
def fewest_samples(outage: float) -> int:
    """⌈1/ε⌉ − 1: the fewest samples that have an empirical 1 − ε quantile."""
    return math.ceil(1 / Fraction(str(outage))) - 1


class InterferenceStatistics(ABC):
    """All that the DRxs of a cell know of I_j^d, their inter-D2D and inter-cell interference."""

    def __init__(self, pairs: int) -> None:
        self._pairs = pairs
        self._assumed_mw: dict[tuple[InterfererRanks, int, float, QuantileMethod], Floats] = {}

    @abstractmethod
    def ranked(self, ranks: range) -> Ints:
        """The other pairs of these ranks at each DRx, strongest first.

        Shaped (subchannels, pairs, ranks), or (1, pairs, ranks) if all subchannels are alike.
        """

    @abstractmethod
    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        """Samples of I_j^d for each receiver in turn.

        Args:
            subchannels: The subchannel that each receiver listens on, shaped (receivers,).
            receivers: The pairs whose DRxs are asked, shaped (receivers,).
            partners: The pairs that interfere with each, shaped (receivers, most partners), and
                padded with -1.
        """

    def quantiles_mw(
        self,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        outage: float,
        method: QuantileMethod,
    ) -> Floats:
        """F_j⁻¹(1 − `outage`) for each receiver. The other arguments are as in `samples_mw`."""
        rows = self.samples_mw(subchannels, receivers, partners)
        return np.array([quantile_mw(samples, outage, method) for samples in rows])

    def assumed_quantiles_mw(
        self, interferers: InterfererRanks, k: int, outage: float, method: QuantileMethod
    ) -> Floats:
        """Every DRx's quantile before its partners are known, if these ranks interfere.

        Shaped (subchannels, pairs) or (1, pairs). It is cached, since all runs on a drop share
        this object.
        """
        key = interferers, k, outage, method
        if key not in self._assumed_mw:
            ranks = interferers(self._pairs - 1, k)
            self._assumed_mw[key] = self._quantiles_of_ranks_mw(ranks, outage, method)
        return self._assumed_mw[key]

    def _quantiles_of_ranks_mw(self, ranks: range, outage: float, method: QuantileMethod) -> Floats:
        return self._quantiles_of_all_mw(self.ranked(ranks), outage, method)

    def _quantiles_of_all_mw(self, partners: Ints, outage: float, method: QuantileMethod) -> Floats:
        """The quantile at every DRx, given partners that are shaped as `ranked` returns them."""
        shape = partners.shape[:2]
        subchannels, receivers = np.indices(shape).reshape(2, -1)
        rows = partners[subchannels, receivers]
        return self.quantiles_mw(subchannels, receivers, rows, outage, method).reshape(shape)
