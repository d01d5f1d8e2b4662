"""One pair's receiver, for a device of your own. The mathematics is in `receivers`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from d2dcell_channel.statistics import (
    InterfererRanks,
    QuantileMethod,
    closest_ranks,
    likely_ranks,
    quantile_mw,
)
from d2dcell_protocol import CellInfo, Feedback, Refinement, Slot
from d2dcell_protocol.fields import MAX_PAIRS
from d2dcell_protocol.records import Reports
from d2dcell_protocol.requests import placement_array
from d2dcell_protocol.units import Floats

from .messages import feedback_messages, refinement_message
from .receivers import first_round, reliable_levels


class Statistics(ABC):
    """All that a DRx knows of I_j^d, its inter-D2D and inter-cell interference."""

    def __init__(self) -> None:
        self.quantile_mw = lru_cache(maxsize=32)(self._quantile_mw)

    @abstractmethod
    def closest(self, count: int) -> tuple[str, ...]:
        """The `count` pairs that interfere most, strongest first, or all if there are fewer."""

    @abstractmethod
    def samples_mw(self, partners: Sequence[str]) -> Floats:
        """Samples of I_j^d while these pairs send."""

    def _quantile_mw(self, partners: tuple[str, ...], outage: float, law: QuantileMethod) -> float:
        return quantile_mw(self.samples_mw(partners), outage, law)


class Drx:
    """One pair's receiver under one configuration of the cell.

    Args:
        pair: The pair's name.
        config: The cell's configuration, as the station reports it.
        statistics: One entry for each subchannel, or a single one that holds for them all.
        law: Where quantiles come from: the samples, or a lognormal distribution fitted to them.
    """

    def __init__(
        self,
        pair: str,
        config: CellInfo,
        statistics: Sequence[Statistics],
        law: QuantileMethod = "samples",
    ) -> None:
        self._pair, self._config, self._statistics, self._method = pair, config, statistics, law
        self._assumed_mw: dict[InterfererRanks, Floats] = {
            closest_ranks: self._assumed_quantiles_mw(closest_ranks)
        }
        if config.feedback_rounds == 2:
            self._assumed_mw[likely_ranks] = self._assumed_quantiles_mw(likely_ranks)

    def report(
        self, direct_gain: Floats, cu_gain: Floats, placement: list[int] | None = None
    ) -> Feedback:
        """Round one, from the linear gains h_jj(i) and g_ji(i) on every subchannel.

        Where the station places its CUs, give its `placement`, and on each subchannel the gain
        from the CU that is there.
        """
        gains = np.reshape(direct_gain, (-1, 1)), np.reshape(cu_gain, (-1, 1))
        levels, backoffs = first_round(self._config, *gains, self._assumed_mw.__getitem__)
        reports = Reports((self._pair,), levels, backoffs, placement_array(placement))
        return feedback_messages(self._config, reports)[0]

    def refine(
        self, grant: Slot, subchannel: int, direct_gain: Floats, cu_gain: Floats
    ) -> Refinement:
        """Round two: the granted subchannel again, now that the partners are known."""
        partners = tuple(p for p in grant.subchannels[subchannel].pairs if p != self._pair)
        statistics = self._statistics[subchannel % len(self._statistics)]
        interference_mw = np.array(self._quantile_mw(statistics, partners))
        levels = reliable_levels(self._config, direct_gain, cu_gain, interference_mw)
        return refinement_message(self._config, self._pair, grant.slot, levels[subchannel].item())

    def _assumed_quantiles_mw(self, interferers: InterfererRanks) -> Floats:
        """A column with a quantile for each entry of the statistics, if these ranks interfere."""
        k = self._config.max_pairs_per_subchannel
        quantiles_mw = []
        for statistics in self._statistics:
            # Only the likely ranks depend on how many other pairs there are.
            others = statistics.closest(k - 1 if interferers is closest_ranks else MAX_PAIRS)
            partners = tuple(others[rank] for rank in interferers(len(others), k))
            quantiles_mw.append(self._quantile_mw(statistics, partners))
        return np.reshape(quantiles_mw, (-1, 1))

    def _quantile_mw(self, statistics: Statistics, partners: tuple[str, ...]) -> float:
        return statistics.quantile_mw(partners, self._config.d2d_outage, self._method)
