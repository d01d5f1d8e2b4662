"""What the DRxs of an emulated cell know of each other."""

from collections.abc import Iterator

import numpy as np

from d2dcell_channel.model import BackgroundInterference
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_protocol.units import Floats, Ints


class GeometricStatistics(InterferenceStatistics):
    """The mean power from each other DTx, and the law of its shadowing and fading.

    Args:
        means_mw: A row for each DRx: from each DTx, and last a 0 from nobody.
        fading: Samples for each rank of partner. Because they go by rank, no partners give a
            higher quantile than the strongest do.
    """

    def __init__(
        self, means_mw: Floats, fading: Floats, background: BackgroundInterference
    ) -> None:
        super().__init__(len(means_mw))
        self.means_mw, self._fading, self._background = means_mw, fading, background

    def ranked(self, ranks: range) -> Ints:
        ranked = []
        for receiver, means_mw in enumerate(self.means_mw[:, :-1]):
            order = np.argsort(-means_mw, kind="stable")
            ranked.append(order[order != receiver][ranks])
        return np.array([ranked])

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        fading = self._fading[: partners.shape[1]]
        means_mw = self.strongest_first_mw(receivers, partners)
        for receiver, mean_mw in zip(receivers.tolist(), means_mw, strict=True):
            # einsum, because BLAS would make the sums depend on its number of threads.
            yield self._background.samples_mw(receiver) + np.einsum("k,ks->s", mean_mw, fading)

    def strongest_first_mw(
        self, receivers: Ints, partners: Ints, power_ratios: Floats | float = 1.0
    ) -> Floats:
        means_mw = self.means_mw[receivers[:, None], partners] * power_ratios
        means_mw.sort()
        return means_mw[:, ::-1]
