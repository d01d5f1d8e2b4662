"""What really happens to a grant: the SINRs of (1) and (7), against the rates promised."""

from typing import NamedTuple

import numpy as np

from d2dcell_channel.model import ChannelModel, partners_of
from d2dcell_protocol import CellConfig
from d2dcell_protocol.units import Floats, Ints, Mask, rate_bps_hz

# With no unknown interference a reported SINR is the true one, but for its trip through dB.
_ROUNDING_BPS_HZ = 1e-9


class Score(NamedTuple):
    sinr: Floats  # by pair, linear; NaN where it was silent
    d2d_outage: Mask  # by pair
    cu_outage: Mask  # by subchannel


def score(
    air: ChannelModel,
    slot: int,
    config: CellConfig,
    cus: Ints | None,
    subchannels: Ints,
    rates: Floats,
) -> Score:
    """Sends a grant through the air. A pair granted no rate is silent."""
    gains = air.gains(slot, cus)
    j, partners = partners_of(np.where(rates > 0, subchannels, -1))
    i = subchannels[j]

    at_drx_mw = air.inter_d2d_mw(slot, i, j, partners) + air.at_drx.draw_mw(slot, i, j)
    sinr = np.full(len(rates), np.nan)
    sinr[j] = (config.d2d_power_mw * gains.dtx_to_drx[i, j]) / (
        config.cu_power_mw * gains.cu_to_drx[i, j] + at_drx_mw + config.noise_mw
    )

    every = np.arange(config.subchannels)
    from_d2d = np.bincount(i, gains.dtx_to_station[i, j], config.subchannels)
    cu_sinr = (config.cu_power_mw * gains.cu_to_station) / (
        config.d2d_power_mw * from_d2d
        + air.at_station.draw_mw(slot, every, every)
        + config.noise_mw
    )
    cu_rates = config.cu_min_rates if cus is None else config.cu_min_rates[cus]
    return Score(
        sinr,
        rate_bps_hz(sinr) + _ROUNDING_BPS_HZ < rates,
        rate_bps_hz(cu_sinr) + _ROUNDING_BPS_HZ < cu_rates,
    )
