"""A drop's devices on their air, as arrays. The fleet and the simulator both play these.

Slots count from 0 here. `cus` names the CU on each subchannel, and is None while CU i is on
subchannel i. `subchannels` gives each pair's, or -1.
"""

import numpy as np

from d2dcell_channel.factory import open_channel
from d2dcell_channel.model import partners_of
from d2dcell_client.transmission import Score, score
from d2dcell_protocol import CellConfig, Lognormal, NoInterference, Samples, to_db
from d2dcell_protocol.interference import InterferenceDistribution
from d2dcell_protocol.notices import announced
from d2dcell_protocol.units import Floats, Ints

from .receivers import Reports, reliable_levels
from .remarks import remark_on
from .scenario import Scenario


class Devices:
    """The devices of one drop, under one configuration of the cell."""

    def __init__(self, scenario: Scenario, config: CellConfig, drop: int = 0) -> None:
        remark_on(scenario, config)
        self._config, self._law = config, scenario.law
        with announced("reading the scenario's files and dropping its devices"):
            self.channel = open_channel(scenario, config, drop)
        with announced(f"sampling the interference at {len(self.channel.pairs):,} receivers"):
            self.report(0, None)

    def station_interference(self) -> InterferenceDistribution:
        """What the station would measure of I_BS."""
        samples_mw = self.channel.at_station.samples_mw(0)
        if not samples_mw.any():
            return NoInterference()
        if self._law == "lognormal":
            return Lognormal.fit(samples_mw)
        return Samples(samples_dbm=to_db(samples_mw).tolist())

    def measure(self, slot: int) -> tuple[Floats, Floats]:
        """The gains that the station measures, linear: from the CUs, and from the DTxs.

        A station that places its CUs measures every one on every subchannel.
        """
        gains = self.channel.gains(slot)
        from_cus = self.channel.cu_gains(slot) if self._config.place_cus else gains.cu_to_station
        return from_cus, gains.dtx_to_station

    def report(self, slot: int, cus: Ints | None) -> Reports:
        config, gains, known = (
            self._config,
            self.channel.gains(slot, cus),
            self.channel.statistics(slot),
        )
        terms = config.max_pairs_per_subchannel, config.d2d_outage, self._law
        return Reports.of(
            config, gains.dtx_to_drx, gains.cu_to_drx, lambda guess: known.assuming(guess, *terms)
        )

    def refine(self, slot: int, cus: Ints | None, subchannels: Ints) -> np.ndarray:
        """Round two: a level for each pair that has a subchannel, given its real partners."""
        gains, known = self.channel.gains(slot, cus), self.channel.statistics(slot)
        j, partners = partners_of(subchannels)
        i = subchannels[j]
        interference_mw = known.quantiles_mw(i, j, partners, self._config.d2d_outage, self._law)
        return reliable_levels(
            self._config, gains.dtx_to_drx[i, j], gains.cu_to_drx[i, j], interference_mw
        )

    def send(self, slot: int, cus: Ints | None, subchannels: Ints, rates: Floats) -> Score:
        """What happens to a grant, once the air has had `delay_slots` to change."""
        return score(
            self.channel, slot + self.channel.delay_slots, self._config, cus, subchannels, rates
        )
