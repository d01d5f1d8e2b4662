"""What D2D receivers report (Section II-B), for any number of them at once.

Gains are linear, and shaped (subchannels, pairs). A level is an SINR as it is sent: a CQI, or dB
where feedback is unquantised.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from d2dcell_protocol import CellConfig, CellInfo, Feedback, Lognormal, Refinement, to_db
from d2dcell_protocol.interference import empirical_quantile
from d2dcell_protocol.reports import placement_id
from d2dcell_protocol.units import Floats, Ints

Law = Literal["samples", "lognormal"]

Guess = Callable[[int, int], range]
"""From the number of other pairs and K, to the ranks of those taken to interfere; 0 is closest."""


def closest_ranks(others: int, k: int) -> range:
    """The paper's worst case."""
    return range(others)[: k - 1]


def likely_ranks(others: int, k: int) -> range:
    """K − 1 pairs spread over the nearest third, so a crowded DRx still ranks lower."""
    stride = max(others // (3 * k), 1)
    return range(stride, others, stride)[: k - 1]


def quantile_mw(samples_mw: Floats, outage: float, law: Law) -> float:
    """F_j⁻¹(1 − ε_d)."""
    if law == "lognormal":
        return Lognormal.fit(samples_mw).quantile_mw(outage)
    return empirical_quantile(samples_mw, outage)


def reliable_levels(
    config: CellConfig, direct_gain: Floats, cu_gain: Floats, interference_mw: Floats
) -> np.ndarray:
    """T_ij(ε_d) of (4), as it is sent."""
    unwanted_mw = config.cu_power_mw * cu_gain + (interference_mw + config.noise_mw)
    sinr = config.d2d_power_mw * direct_gain / unwanted_mw
    return to_db(sinr) if config.quantiser is None else config.quantiser.cqi(sinr)


class Reports(NamedTuple):
    """Round one: a level per subchannel and pair, and with two rounds a back-off per pair."""

    levels: np.ndarray
    backoffs: np.ndarray | None

    @classmethod
    def of(
        cls,
        config: CellConfig,
        direct_gain: Floats,
        cu_gain: Floats,
        assuming: Callable[[Guess], Floats],
    ) -> "Reports":
        """`assuming` gives each DRx's interference quantile under a guess at its partners.

        With one round the K − 1 closest transmitters are taken to interfere. With two it is
        likelier ones, and the back-off leads down to that same safe report.
        """
        safe = reliable_levels(config, direct_gain, cu_gain, assuming(closest_ranks))
        if config.feedback_rounds == 1:
            return cls(safe, None)
        hoped = reliable_levels(config, direct_gain, cu_gain, assuming(likely_ranks))
        return cls(hoped, (hoped - safe).max(axis=0, initial=0))

    def messages(
        self, config: CellInfo, pairs: tuple[str, ...], placement: list[int] | None
    ) -> list[Feedback]:
        level, backoff = ("cqi", "backoff") if config.quantiser else ("sinr_db", "backoff_db")
        backoffs = [None] * len(pairs) if self.backoffs is None else self.backoffs.tolist()
        common = {"config_version": config.config_version, "placement_id": placement_id(placement)}
        return [
            Feedback.model_validate({"pair": pair, level: levels, backoff: less, **common})
            for pair, levels, less in zip(pairs, self.levels.T.tolist(), backoffs, strict=True)
        ]


def refinement(config: CellConfig, pair: str, slot: int, level: float) -> Refinement:
    form = "cqi" if config.quantiser else "sinr_db"
    return Refinement.model_validate({"pair": pair, "slot": slot, form: level})


class Knowledge(ABC):
    """All that the DRxs of a cell know of I_j^d, their inter-D2D and inter-cell interference."""

    def __init__(self, pairs: int) -> None:
        self._pairs = pairs
        self._assumed_mw: dict[tuple[Guess, int, float, Law], Floats] = {}

    @abstractmethod
    def ranked(self, ranks: range) -> Ints:
        """The other pairs of these ranks at each DRx, strongest first.

        Shaped (subchannels, pairs, ranks), or (1, pairs, ranks) if all subchannels are alike.
        """

    @abstractmethod
    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        """Samples of I_j^d for each receiver, while its row of partners sends; -1 is nobody."""

    def quantiles_mw(
        self, subchannels: Ints, receivers: Ints, partners: Ints, outage: float, law: Law
    ) -> Floats:
        rows = self.samples_mw(subchannels, receivers, partners)
        return np.array([quantile_mw(samples, outage, law) for samples in rows])

    def assuming(self, guess: Guess, k: int, outage: float, law: Law) -> Floats:
        """Every DRx's quantile under a guess. Runs on one drop share this object, and the work."""
        if (key := (guess, k, outage, law)) not in self._assumed_mw:
            partners = self.ranked(guess(self._pairs - 1, k))
            subchannels, receivers = np.indices(shape := partners.shape[:2]).reshape(2, -1)
            rows = partners[subchannels, receivers]
            quantiles_mw = self.quantiles_mw(subchannels, receivers, rows, outage, law)
            self._assumed_mw[key] = quantiles_mw.reshape(shape)
        return self._assumed_mw[key]
