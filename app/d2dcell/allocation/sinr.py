"""The SINRs of (1) and (7), on a channel whose gains are all known."""

from typing import Protocol

import numpy as np

from d2dcell_protocol.units import Floats, Ints


class LinkGains(Protocol):
    """Every linear power gain in the cell in one slot, as `d2dcell.Channel` holds them."""

    @property
    def cu_to_station(self) -> Floats: ...
    @property
    def dtx_to_station(self) -> Floats: ...
    @property
    def cu_to_drx(self) -> Floats: ...
    @property
    def dtx_to_drx(self) -> Floats: ...


def sinrs(
    gains: LinkGains, subchannels: Ints, powers_mw: Floats, cu_power_mw: float, noise_mw: float
) -> tuple[Floats, Floats]:
    """The pairs' linear SINRs, with 0 for a silent pair, and the CUs' by subchannel.

    Args:
        subchannels: Where each pair sends, or -1 if it is silent.
        powers_mw: Each pair's transmit power.
    """
    (senders,) = (subchannels >= 0).nonzero()
    used, powers_mw = subchannels[senders], powers_mw[senders]

    # A row for each receiver, and a column for each transmitter.
    received_mw = gains.dtx_to_drx[used[:, None], senders[:, None], senders] * powers_mw
    is_interferer = (used[:, None] == used) & (senders[:, None] != senders)
    interference_mw = (received_mw * is_interferer).sum(axis=1)
    interference_mw += cu_power_mw * gains.cu_to_drx[used, senders]
    pair_sinr = np.zeros(len(subchannels))
    pair_sinr[senders] = received_mw.diagonal() / (interference_mw + noise_mw)

    at_station_mw = powers_mw * gains.dtx_to_station[used, senders]
    from_pairs_mw = np.bincount(used, at_station_mw, len(gains.cu_to_station))
    return pair_sinr, cu_power_mw * gains.cu_to_station / (from_pairs_mw + noise_mw)
