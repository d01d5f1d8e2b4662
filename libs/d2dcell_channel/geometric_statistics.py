"""The interference statistics of the DRxs in an emulated cell."""

from collections.abc import Iterator

import numpy as np

from d2dcell_channel.model import BackgroundInterference
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_protocol.units import Floats, Ints


class GeometricStatistics(InterferenceStatistics):
    """Each DRx knows the path loss from every DTx, and the distribution of shadowing and fading.

    Args:
        unfaded_mw: The power at each DRx from each DTx, before shadowing and fading. Shaped
            (pairs, pairs).
        fading: Samples of shadowing and fading, with a row for each rank of partner. Because they
            go by rank, no set of partners gives a higher quantile than the strongest do.
        background: The interference from outside the cell.
    """

    def __init__(
        self, unfaded_mw: Floats, fading: Floats, background: BackgroundInterference
    ) -> None:
        super().__init__(len(unfaded_mw))
        self._unfaded_mw = np.pad(unfaded_mw, [(0, 0), (0, 1)])  # partner -1 sends nothing
        self._fading, self._background = fading, background

    def ranked(self, ranks: range) -> Ints:
        ranked = []
        for receiver, unfaded_mw in enumerate(self._unfaded_mw[:, :-1]):
            order = np.argsort(-unfaded_mw, kind="stable")
            ranked.append(order[order != receiver][ranks])
        return np.array([ranked])

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        fading = self._fading[: partners.shape[1]]
        rows = self.strongest_first_mw(receivers, partners)
        for receiver, unfaded_mw in zip(receivers.tolist(), rows, strict=True):
            # With `@`, BLAS would make the sums depend on its number of threads.
            inter_d2d_mw = np.einsum("k,ks->s", unfaded_mw, fading)
            yield self._background.samples_mw(receiver) + inter_d2d_mw

    def strongest_first_mw(
        self, receivers: Ints, partners: Ints, power_ratios: Floats | float = 1.0
    ) -> Floats:
        """The unfaded powers from each receiver's partners, sorted. Shaped like `partners`."""
        unfaded_mw = self._unfaded_mw[receivers[:, None], partners] * power_ratios
        unfaded_mw.sort()
        return unfaded_mw[:, ::-1]
