"""What D2D receivers know of their interference: its distribution, and who causes most of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from d2dcell_protocol import Lognormal
from d2dcell_protocol.interference import empirical_quantile
from d2dcell_protocol.units import Floats, Ints

QuantileMethod = Literal["samples", "lognormal"]

InterfererRanks = Callable[[int, int], range]
"""From the number of other pairs and K, to the ranks of those taken to interfere; 0 is closest."""


def closest_ranks(others: int, k: int) -> range:
    """The paper's worst case."""
    return range(others)[: k - 1]


def likely_ranks(others: int, k: int) -> range:
    """K − 1 pairs spread over the nearest third, so a crowded DRx still ranks lower."""
    stride = max(others // (3 * k), 1)
    return range(stride, others, stride)[: k - 1]


def quantile_mw(samples_mw: Floats, outage: float, law: QuantileMethod) -> float:
    """F_j⁻¹(1 − ε_d)."""
    if law == "lognormal":
        return Lognormal.fit(samples_mw).quantile_mw(outage)
    return empirical_quantile(samples_mw, outage)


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
        """Samples of I_j^d for each receiver, while its row of partners sends; -1 is nobody."""

    def quantiles_mw(
        self, subchannels: Ints, receivers: Ints, partners: Ints, outage: float, law: QuantileMethod
    ) -> Floats:
        rows = self.samples_mw(subchannels, receivers, partners)
        return np.array([quantile_mw(samples, outage, law) for samples in rows])

    def assumed_quantiles_mw(
        self, guess: InterfererRanks, k: int, outage: float, law: QuantileMethod
    ) -> Floats:
        """Every DRx's quantile under a guess. Runs on one drop share this object, and the work."""
        if (key := (guess, k, outage, law)) not in self._assumed_mw:
            partners = self.ranked(guess(self._pairs - 1, k))
            subchannels, receivers = np.indices(shape := partners.shape[:2]).reshape(2, -1)
            rows = partners[subchannels, receivers]
            quantiles_mw = self.quantiles_mw(subchannels, receivers, rows, outage, law)
            self._assumed_mw[key] = quantiles_mw.reshape(shape)
        return self._assumed_mw[key]

    assuming = assumed_quantiles_mw  # the former name
