"""What D2D receivers report (Section II-B), for any number of them at once.

Gains are linear, and shaped (subchannels, pairs). A level is an SINR as it is sent: a CQI, or dB
where feedback is unquantised.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from d2dcell_channel.statistics import InterfererRanks, closest_ranks, likely_ranks
from d2dcell_protocol import CellConfig, CellInfo, Feedback, Refinement, to_db
from d2dcell_protocol.requests import placement_id
from d2dcell_protocol.units import Floats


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
        assuming: Callable[[InterfererRanks], Floats],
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
