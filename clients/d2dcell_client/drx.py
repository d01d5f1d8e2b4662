"""The D2D receiver: the SINR it can rely on, and its reports (Section II-B)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from d2dcell_protocol import CellInfo, Feedback, Lognormal, Refinement, Slot, to_db
from d2dcell_protocol.fields import MAX_PAIRS
from d2dcell_protocol.interference import empirical_quantile
from d2dcell_protocol.units import Floats

Law = Literal["samples", "lognormal"]


class Statistics(ABC):
    """All that a DRx knows of I_j^d, its inter-D2D and inter-cell interference."""

    def __init__(self) -> None:
        # Runs on one drop share these objects, and so the work of each quantile.
        self.quantile_mw = lru_cache(maxsize=32)(self._quantile_mw)

    @abstractmethod
    def closest(self, count: int) -> tuple[str, ...]:
        """The `count` other pairs that interfere most, strongest first; fewer if there are."""

    @abstractmethod
    def samples_mw(self, partners: Sequence[str]) -> Floats:
        """Samples of I_j^d while these pairs send."""

    def _quantile_mw(self, partners: tuple[str, ...], outage: float, law: Law) -> float:
        """F_j⁻¹(1 − ε_d) while these pairs send."""
        samples = self.samples_mw(partners)
        if law == "lognormal":
            return Lognormal.fit(samples).quantile_mw(outage)
        return empirical_quantile(samples, outage)


class Drx:
    """One pair's receiver under one configuration of the cell.

    `statistics` has one entry per subchannel, or a single one that holds for them all.
    """

    def __init__(
        self, pair: str, config: CellInfo, statistics: Sequence[Statistics], law: Law = "samples"
    ) -> None:
        self._pair = pair
        self._config = config
        self._statistics = statistics
        self._law = law
        self._worst_mw = self._assuming(_closest_partners)
        self._hoped_mw = self._assuming(_likely_partners) if config.feedback_rounds == 2 else None

    def report(self, direct_gain: Floats, cu_gain: Floats) -> Feedback:
        """Round one, from the linear gains h_jj(i) and g_ji(i) on every subchannel.

        With one round it assumes that the K − 1 closest transmitters interfere. With two it
        assumes likelier ones, and adds the back-off that leads down to that same safe report.
        """
        safe = self._level(self._reliable_sinr(direct_gain, cu_gain, self._worst_mw))
        levels, backoff = safe, None
        if self._hoped_mw is not None:
            levels = self._level(self._reliable_sinr(direct_gain, cu_gain, self._hoped_mw))
            backoff = max((levels - safe).max().item(), 0)
        pair, version = self._pair, self._config.config_version
        if self._config.quantiser is None:
            return Feedback(
                pair=pair, config_version=version, sinr_db=levels.tolist(), backoff_db=backoff
            )
        return Feedback(pair=pair, config_version=version, cqi=levels.tolist(), backoff=backoff)

    def refine(
        self, grant: Slot, subchannel: int, direct_gain: Floats, cu_gain: Floats
    ) -> Refinement:
        """Round two: the granted subchannel again, now that the partners are known."""
        partners = tuple(p for p in grant.subchannels[subchannel].pairs if p != self._pair)
        known = self._statistics[subchannel % len(self._statistics)]
        interference_mw = known.quantile_mw(partners, self._config.d2d_outage, self._law)
        sinr = self._reliable_sinr(direct_gain, cu_gain, interference_mw)
        level = self._level(sinr)[subchannel].item()
        if self._config.quantiser is None:
            return Refinement(pair=self._pair, slot=grant.slot, sinr_db=level)
        return Refinement(pair=self._pair, slot=grant.slot, cqi=level)

    def _assuming(self, partners: Callable[[Statistics, int], tuple[str, ...]]) -> Floats:
        k, outage = self._config.max_pairs_per_subchannel, self._config.d2d_outage
        return np.array(
            [known.quantile_mw(partners(known, k), outage, self._law) for known in self._statistics]
        )

    def _reliable_sinr(
        self, direct_gain: Floats, cu_gain: Floats, interference_mw: Floats | float
    ) -> Floats:
        """T_ij(ε_d) of (4)."""
        config = self._config
        unwanted_mw = config.cu_power_mw * cu_gain + interference_mw + config.noise_mw
        return config.d2d_power_mw * direct_gain / unwanted_mw

    def _level(self, sinr: Floats) -> np.ndarray:
        """An SINR as it is sent: a CQI, or dB where feedback is unquantised."""
        quantiser = self._config.quantiser
        return to_db(sinr) if quantiser is None else quantiser.cqi(sinr)


def _closest_partners(known: Statistics, k: int) -> tuple[str, ...]:
    """The paper's worst case."""
    return known.closest(k - 1)


def _likely_partners(known: Statistics, k: int) -> tuple[str, ...]:
    """K − 1 pairs spread over the nearest third, so a crowded DRx still ranks lower."""
    others = known.closest(MAX_PAIRS)
    stride = max(len(others) // (3 * k), 1)
    return others[stride::stride][: k - 1]
