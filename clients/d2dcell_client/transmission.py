"""What really happens on the channel: the true SINRs of (1) and (7)."""

import numpy as np

from d2dcell_channel.model import ChannelModel, partners_of
from d2dcell_protocol import CellConfig
from d2dcell_protocol.units import Floats, Ints


def true_sinrs(
    channel: ChannelModel,
    slot: int,
    config: CellConfig,
    placement: Ints | None,
    subchannels: Ints,
    power_ratios: Floats | None = None,
    full_csi: bool = False,
) -> tuple[Floats, Floats]:
    """The linear SINRs of the pairs, with NaN for a silent one, and of the CUs by subchannel.

    Args:
        subchannels: For each pair, in the channel's order, where it sends; -1 if it is silent.
        power_ratios: Each pair's power over the maximum. None if all send at full power.
        full_csi: Whether the gains between pairs are those that a scheduler was shown.
    """
    gains = channel.gains(slot, placement)
    senders, partners = partners_of(subchannels)
    used = subchannels[senders]
    power_mw: Floats | float = config.d2d_power_mw
    partner_ratios: Floats | float = 1.0
    if power_ratios is not None:
        power_mw, partner_ratios = power_mw * power_ratios[senders], power_ratios[partners]

    if full_csi:
        between = channel.gains_between_pairs(slot)[used[:, None], senders[:, None], partners]
        inter_d2d_mw = config.d2d_power_mw * (between * partner_ratios * (partners >= 0)).sum(1)
    else:
        inter_d2d_mw = channel.inter_d2d_mw(slot, used, senders, partners, partner_ratios)
    at_drx_mw = inter_d2d_mw + channel.at_drx.draw_mw(slot, used, senders)
    at_drx_mw += config.cu_power_mw * gains.cu_to_drx[used, senders] + config.noise_mw
    sinr = np.full(len(subchannels), np.nan)
    sinr[senders] = power_mw * gains.dtx_to_drx[used, senders] / at_drx_mw

    every = np.arange(config.subchannels)
    from_pairs_mw = np.bincount(used, power_mw * gains.dtx_to_station[used, senders], len(every))
    at_station_mw = from_pairs_mw + channel.at_station.draw_mw(slot, every, every) + config.noise_mw
    return sinr, config.cu_power_mw * gains.cu_to_station / at_station_mw
