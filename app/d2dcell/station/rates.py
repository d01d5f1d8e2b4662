"""Link adaptation: from reported levels to rates."""

import numpy as np

from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.records import Levels
from d2dcell_protocol.units import Floats, rate_bps_hz


def rates_of(config: CellConfig, levels: Levels, offsets_db: Floats | None = None) -> Floats:
    """C of (6): the rates that levels stand for, with each pair's SINR lowered by its offset."""
    quantiser = config.quantiser
    if quantiser and offsets_db is None:
        return quantiser.rate_bps_hz(levels)
    sinr = quantiser.sinr(levels) if quantiser else from_db(levels)
    return rate_bps_hz(sinr if offsets_db is None else sinr / from_db(offsets_db))


def granted_rates(
    config: CellConfig,
    levels: Levels,
    offsets_db: Floats | None,
    power_dbm: Floats | None,
    rate_caps: Floats | None,
) -> Floats:
    """Each pair's rate for its level, at its power, and no higher than its queue needs.

    A level is reported for full power, the pair's own and its partners'. A partner's cut only
    lowers the interference, so the level less the pair's own cut keeps the outage limit.
    """
    if power_dbm is not None:
        cuts_db = config.d2d_power_dbm - power_dbm
        offsets_db = cuts_db if offsets_db is None else offsets_db + cuts_db
    return capped(rates_of(config, levels, offsets_db), rate_caps)


def capped(rates: Floats, rate_caps: Floats | None) -> Floats:
    return rates if rate_caps is None else np.minimum(rates, rate_caps)


def feedback_bits(config: CellConfig, reports: int, single_levels: int) -> int | None:
    """q bits for each subchannel of a report, and for each back-off or refinement."""
    if config.feedback_bits is None:
        return None
    return config.feedback_bits * (reports * config.subchannels + single_levels)
