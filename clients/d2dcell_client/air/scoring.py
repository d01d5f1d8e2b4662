"""What really happens to a grant: the SINRs of (1) and (7), against the rates promised."""

import numpy as np

from d2dcell_protocol import CellConfig, Outcomes, Slot
from d2dcell_protocol.units import rate_bps_hz

from .base import Air, Gains

# With no unknown interference a reported SINR is the true one, but for its trip through dB.
_ROUNDING_BPS_HZ = 1e-9


def score(air: Air, tick: int, gains: Gains, config: CellConfig, grant: Slot) -> Outcomes:
    """Sends the grant through the air's slot number `tick`. A pair granted no rate is silent."""
    granted = {a.pair: a for a in grant.assignments if a.rate_bps_hz > 0}
    subchannels = np.array([granted[p].subchannel if p in granted else -1 for p in air.pairs])
    j = np.flatnonzero(subchannels >= 0)
    i = subchannels[j]
    senders = [air.pairs[pair] for pair in j]

    at_drx_mw = air.inter_d2d_mw(tick, subchannels) + air.at_drx.draw_mw(tick, subchannels)
    d2d_sinr = (config.d2d_power_mw * gains.dtx_to_drx[i, j]) / (
        config.cu_power_mw * gains.cu_to_drx[i, j] + at_drx_mw[j] + config.noise_mw
    )
    d2d_rates = [granted[pair].rate_bps_hz for pair in senders]
    d2d_outage = rate_bps_hz(d2d_sinr) + _ROUNDING_BPS_HZ < d2d_rates

    from_d2d = np.bincount(i, gains.dtx_to_station[i, j], config.subchannels)
    outside_mw = air.at_station.draw_mw(tick, np.arange(config.subchannels))
    cu_sinr = (config.cu_power_mw * gains.cu_to_station) / (
        config.d2d_power_mw * from_d2d + outside_mw + config.noise_mw
    )
    cu_outage = rate_bps_hz(cu_sinr) + _ROUNDING_BPS_HZ < config.cu_min_rate_bps_hz

    return Outcomes(
        slot=grant.slot,
        d2d_outage=dict(zip(senders, d2d_outage.tolist(), strict=True)),
        cu_outage=cu_outage.tolist(),
    )
