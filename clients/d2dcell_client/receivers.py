"""What D2D receivers report (Section II-B), for any number of them at once.

Gains are linear, and shaped (subchannels, pairs). A level is an SINR as it is reported: a CQI, or
a value in dB where feedback is unquantised.
"""

from collections.abc import Callable

from d2dcell_channel.statistics import InterfererRanks, closest_ranks, likely_ranks
from d2dcell_protocol import CellConfig, to_db
from d2dcell_protocol.records import Levels
from d2dcell_protocol.units import Floats


def reliable_levels(
    config: CellConfig, direct_gain: Floats, cu_gain: Floats, interference_mw: Floats
) -> Levels:
    """T_ij(ε_d) of (4), given the 1 − ε_d quantile of the interference."""
    unwanted_mw = config.cu_power_mw * cu_gain + (interference_mw + config.noise_mw)
    sinr = config.d2d_power_mw * direct_gain / unwanted_mw
    return to_db(sinr) if config.quantiser is None else config.quantiser.cqi(sinr)


def first_round(
    config: CellConfig,
    direct_gain: Floats,
    cu_gain: Floats,
    interference_mw: Callable[[InterfererRanks], Floats],
) -> tuple[Levels, Levels | None]:
    """A level for each subchannel and pair and, with two rounds, a back-off for each pair.

    With one round, the K − 1 closest transmitters are assumed to interfere. With two, likelier
    ones are, and the back-off leads from that level down to the one-round level.

    Args:
        interference_mw: Gives each receiver's quantile, if the pairs of some ranks interfere.
    """
    safe = reliable_levels(config, direct_gain, cu_gain, interference_mw(closest_ranks))
    if config.feedback_rounds == 1:
        return safe, None
    likely = reliable_levels(config, direct_gain, cu_gain, interference_mw(likely_ranks))
    return likely, (likely - safe).max(axis=0, initial=0)
