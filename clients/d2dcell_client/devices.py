"""The devices' side of a slot. The live fleet and the simulator both run this sequence."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from d2dcell_channel.factory import open_channel
from d2dcell_channel.model import ChannelModel, partners_of
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol import CellConfig, Lognormal, NoInterference, Samples, from_db, to_db
from d2dcell_protocol.fields import MAX_COUNT
from d2dcell_protocol.interference import InterferenceDistribution
from d2dcell_protocol.notices import announced
from d2dcell_protocol.records import (
    Acknowledgements,
    Grant,
    Levels,
    MeasuredGains,
    Outcome,
    Reports,
)
from d2dcell_protocol.units import Floats, Ints, rate_bps_hz

from .receivers import first_round, reliable_levels
from .remarks import remark_on
from .scenario import Scenario
from .traffic import Queues
from .transmission import true_sinrs

# With no unknown interference, a reported SINR is the true one but for its trip through dB.
_ROUNDING_BPS_HZ = 1e-9
# A rate of 0 means silence, so a pair that sends with an SINR of 0 is given this one.
_LEAST_RATE_BPS_HZ = 1e-300


class StationLink(Protocol):
    """How the devices reach their station: by a call in this process, or over HTTP."""

    def send_gains(self, gains: MeasuredGains) -> Ints | None:
        """Gives the station what it measures, and returns its placement of the CUs."""

    def send_reports(self, reports: Reports) -> None:
        """Round one."""

    def send_refinements(self, grant: Grant, columns: Ints, levels: Levels) -> Grant:
        """Round two: a level for each pair in `columns`. Returns the grant at its new rates."""

    def send_outcome(self, grant: Grant, outcome: Outcome) -> None:
        """Tells the station what happened to the grant."""


class Transmission(NamedTuple):
    """A grant as it was finally used, and its outcome.

    Attributes:
        sinr: Each pair's true SINR, linear; NaN if it was silent.
        refined_levels: With two rounds, the second level of each pair that has a subchannel.
    """

    grant: Grant
    outcome: Outcome
    sinr: Floats
    refined_levels: Levels | None


class Devices:
    """The devices of one drop, under one configuration of the cell.

    A slot is `report`, a grant from whoever schedules, and `transmit`. Slots count from 0 here.

    Args:
        slots: How many slots the drop will have, if that is known.
        queues: Those of the same devices under an earlier configuration.

    Attributes:
        pairs: The pairs' names, in the station's order: p1, p10, p11, ..., p2.
        numbers: For each of those, its place in the channel's order: p1, p2, p3, ...
    """

    def __init__(
        self,
        scenario: Scenario,
        config: CellConfig,
        drop: int = 0,
        slots: int | None = None,
        queues: Queues | None = None,
    ) -> None:
        remark_on(scenario, config)
        self._scenario, self._config = scenario, config
        self._streams = RandomStreams(scenario.seed, drop)
        self._slots = slots
        self.pairs = tuple(sorted(self.channel.pairs))
        self.numbers = np.argsort(self.channel.pairs)
        self._columns = self.numbers.argsort()  # the inverse of `numbers`
        if scenario.csi == "full":
            self.channel.check_full_csi(config.subchannels)

        self.queues = queues
        if queues:
            queues.set_slot_length(config.slot_ms)
        elif scenario.traffic:
            self.queues = Queues(scenario.traffic, self._streams, len(self.pairs), config.slot_ms)
        with announced(f"sampling the interference at {len(self.pairs):,} receivers"):
            self.first_round(0, None)

    @cached_property
    def channel(self) -> ChannelModel:
        world = self._scenario.with_slot_length(self._config.slot_ms)
        with announced("reading the scenario's files and dropping its devices"):
            return open_channel(world, self._config, self._streams.drop, self._slots)

    def __getstate__(self) -> dict[str, object]:
        """A copy opens the channel again, since each slot's gains follow from the seed alone."""
        return {name: value for name, value in vars(self).items() if name != "channel"}

    def station_settings(self) -> dict[str, object]:
        """The fields of the cell's configuration that come from this drop."""
        random_seed = self._streams.generator(Stream.RANDOM_ALGORITHM).integers(MAX_COUNT)
        return {"bs_interference": self._station_interference(), "random_seed": int(random_seed)}

    def report(self, station: StationLink, slot: int) -> None:
        """The first half of a slot: the station measures and places, and the receivers report."""
        gains = self.channel.gains(slot)
        # A station that places its CUs measures every one on every subchannel.
        cu_gains = self.channel.cu_gains(slot) if self._config.place_cus else gains.cu_to_station
        d2d_gains = gains.dtx_to_station.take(self.numbers, axis=1)
        placement = station.send_gains(MeasuredGains(self.pairs, cu_gains, d2d_gains))
        station.send_reports(self.first_round(slot, placement))

    def transmit(self, station: StationLink, slot: int, grant: Grant) -> Transmission:
        """The second half: any second round, the transmissions, and their outcome."""
        config, refined_levels = self._config, None
        if config.feedback_rounds == 2 and (grant.subchannels >= 0).any():
            columns, levels = self._second_round(slot, grant)
            grant = station.send_refinements(grant, columns, levels)
            refined_levels = levels[columns.argsort()]

        # The grant may rest on an older report, or be ignored by ideal link adaptation, but no
        # pair can send more than it has queued.
        is_ideal = self._scenario.link_adaptation == "ideal"
        rates = np.where(grant.subchannels >= 0, np.inf, 0.0) if is_ideal else grant.rates
        if self.queues:
            backlog_bits = self.queues.backlog_bits()[self.numbers]
            rates = np.minimum(rates, backlog_bits / config.bits_per_bps_hz)
        sending = rates > 0
        sinr, cu_sinr = self._true_sinrs(slot, grant, np.where(sending, grant.subchannels, -1))
        capacities = rate_bps_hz(sinr)
        if is_ideal:
            rates = np.fmin(rates, np.maximum(capacities, _LEAST_RATE_BPS_HZ))
        if rates is not grant.rates:
            grant = grant._replace(rates=rates)

        failed = capacities + _ROUNDING_BPS_HZ < rates
        succeeded = sending & ~failed
        min_rates = config.min_rates_on_subchannels(grant.placement)
        cu_failed = rate_bps_hz(cu_sinr) < min_rates - _ROUNDING_BPS_HZ
        packets = None
        if self.queues:
            delivered_bits = rates * succeeded * config.bits_per_bps_hz
            packets = self.queues.advance(delivered_bits[self._columns])
        outcome = Outcome(
            d2d=Acknowledgements(failed, succeeded),
            cus=Acknowledgements(cu_failed, ~cu_failed),
            cu_sinr=cu_sinr,
            packets=packets,
            circuit_power_mw=self._scenario.circuit_power_mw,
        )
        if is_ideal:
            # No pair can fail, so its success says nothing of its report. The outer loop would
            # take it for a sign that the report was too low.
            station.send_outcome(grant, outcome._replace(d2d=Acknowledgements.unknown(len(rates))))
        else:
            station.send_outcome(grant, outcome)
        return Transmission(grant, outcome, sinr, refined_levels)

    def first_round(self, slot: int, placement: Ints | None) -> Reports:
        """Every receiver's report on every subchannel."""
        config, numbers = self._config, self.numbers
        gains, statistics = self.channel.gains(slot, placement), self.channel.statistics(slot)
        levels, backoffs = first_round(
            config,
            gains.dtx_to_drx,
            gains.cu_to_drx,
            lambda ranks: statistics.assumed_quantiles_mw(
                ranks, config.max_pairs_per_subchannel, config.d2d_outage, self._scenario.law
            ),
        )
        return Reports(
            pairs=self.pairs,
            levels=levels.take(numbers, axis=1),
            backoffs=None if backoffs is None else backoffs[numbers],
            placement=placement,
            backlog_bits=self.queues.backlog_bits()[numbers] if self.queues else None,
            slots_to_deadline=self.queues.slots_to_deadline()[numbers] if self.queues else None,
        )

    def _second_round(self, slot: int, grant: Grant) -> tuple[Ints, Levels]:
        """The pairs that have a subchannel, and the level of each given its actual partners."""
        config, gains = self._config, self.channel.gains(slot, grant.placement)
        subchannels = grant.subchannels[self._columns]
        receivers, partners = partners_of(subchannels)
        used = subchannels[receivers]
        interference_mw = self.channel.statistics(slot).quantiles_mw(
            used, receivers, partners, config.d2d_outage, self._scenario.law
        )
        direct_gain, cu_gain = gains.dtx_to_drx[used, receivers], gains.cu_to_drx[used, receivers]
        levels = reliable_levels(config, direct_gain, cu_gain, interference_mw)
        return self._columns[receivers], levels

    def _true_sinrs(self, slot: int, grant: Grant, subchannels: Ints) -> tuple[Floats, Floats]:
        """The SINRs when the grant is used, which is `delay_slots` after it was measured."""
        power_ratios = None
        if grant.power_dbm is not None:
            power_ratios = from_db(grant.power_dbm - self._config.d2d_power_dbm)[self._columns]
        sinr, cu_sinr = true_sinrs(
            self.channel,
            slot + self.channel.delay_slots,
            self._config,
            grant.placement,
            subchannels[self._columns],
            power_ratios,
            full_csi=self._scenario.csi == "full",
        )
        return sinr[self.numbers], cu_sinr

    def _station_interference(self) -> InterferenceDistribution:
        """What the station would measure of I_BS."""
        samples_mw = self.channel.at_station.samples_mw(0)
        if not samples_mw.any():
            return NoInterference()
        if self._scenario.law == "lognormal":
            return Lognormal.fit(samples_mw)
        return Samples(samples_dbm=to_db(samples_mw).tolist())
