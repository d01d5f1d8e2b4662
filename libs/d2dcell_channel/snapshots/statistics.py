"""The interference statistics that DRxs take from a drop's snapshots."""

from collections.abc import Iterator

import numpy as np

from d2dcell_channel.statistics import (
    InterferenceStatistics,
    QuantileMethod,
    fewest_samples,
    quantile_mw,
)
from d2dcell_channel.warn import warn_once
from d2dcell_protocol.units import Floats, Ints


class SnapshotStatistics(InterferenceStatistics):
    """Each DRx knows the distribution of its interference over T snapshots.

    A sample of I_j^d is P_d Σ_k g_jk(i) in one snapshot, so links that fade together do so in the
    samples too. With too few snapshots for the 1 − ε_d quantile, a DRx assumes the worst of them.

    Args:
        gains: g_jk(i), shaped (T, subchannels, DRxs, DTxs). The diagonal is ignored.
        d2d_power_mw: P_d.
        background_mw: Samples of the interference from outside the cell, if there is any.
        rng: Matches each of those samples with a snapshot.
    """

    def __init__(
        self,
        gains: Floats,
        d2d_power_mw: float,
        background_mw: Floats | None,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(pairs=gains.shape[-1])
        self._gains, self._d2d_power_mw = gains, d2d_power_mw
        self._background_mw = background_mw
        if background_mw is not None:
            every_snapshot = np.resize(rng.permutation(len(gains)), len(background_mw))
            self._snapshot_of_sample = rng.permutation(every_snapshot)

    def ranked(self, ranks: range) -> Ints:
        return _ranked_by(self._gains.mean(axis=0), ranks)

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        for inter_d2d_mw in self._inter_d2d_mw(subchannels, receivers, partners):
            if self._background_mw is None:
                yield inter_d2d_mw
            else:
                yield inter_d2d_mw[self._snapshot_of_sample] + self._background_mw

    def quantiles_mw(
        self,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        outage: float,
        method: QuantileMethod,
    ) -> Floats:
        if self._has_enough_snapshots(outage):
            return super().quantiles_mw(subchannels, receivers, partners, outage, method)
        worst_mw: Floats = self._inter_d2d_mw(subchannels, receivers, partners).max(axis=1)
        return worst_mw + self._background_quantile_mw(outage, method)

    def _quantiles_of_ranks_mw(self, ranks: range, outage: float, method: QuantileMethod) -> Floats:
        if not self._has_enough_snapshots(outage):
            if ranks and len(self._gains) > 1:
                warn_once(
                    f"a drop's {len(self._gains):,} snapshots of channel are too few for an "
                    f"outage of {outage}, so receivers assume the worst of them: for the usual "
                    f"quantile, run drops of at least {fewest_samples(outage):,} slots"
                )
            # The strongest transmitters may be others in each snapshot.
            gains = np.take_along_axis(self._gains, _ranked_by(self._gains, ranks), axis=-1)
            worst_mw: Floats = self._d2d_power_mw * gains.sum(axis=-1).max(axis=0)
            return worst_mw + self._background_quantile_mw(outage, method)
        # The links need not fade alike. A rare burst can give a link the highest mean, while a
        # steady one has the highest quantile, so both orders are tried.
        by_quantile = _ranked_by(np.quantile(self._gains, 1 - outage, axis=0), ranks)
        return np.maximum(
            self._quantiles_of_all_mw(self.ranked(ranks), outage, method),
            self._quantiles_of_all_mw(by_quantile, outage, method),
        )

    def _inter_d2d_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Floats:
        """Σ I_jk, shaped (receivers, T)."""
        gains = self._gains[:, subchannels[:, None], receivers[:, None], partners]
        received_mw: Floats = self._d2d_power_mw * (gains * (partners >= 0)).sum(axis=-1).T
        return received_mw

    def _background_quantile_mw(self, outage: float, method: QuantileMethod) -> float:
        if self._background_mw is None:
            return 0.0
        return quantile_mw(self._background_mw, outage, method)

    def _has_enough_snapshots(self, outage: float) -> bool:
        return len(self._gains) >= fewest_samples(outage)


def _ranked_by(strengths: Floats, ranks: range) -> Ints:
    """The other DTxs of these ranks at each DRx. The last two axes are (DRxs, DTxs)."""
    is_own = np.eye(strengths.shape[-1], dtype=bool)
    return np.where(is_own, np.inf, -strengths).argsort(kind="stable")[..., ranks]
