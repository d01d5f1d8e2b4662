"""The channel model of measured gains.

Receivers take their statistics from the first half of each link's measurements. Slots replay the
second half in order, so links that changed together in the trace still do.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from d2dcell_channel.background import NoBackground, thinned
from d2dcell_channel.model import (
    BackgroundInterference,
    ChannelModel,
    Gains,
    RadioParameters,
    pair_names,
)
from d2dcell_channel.recorded.measured_cell import LinkIndices, MeasuredCell
from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.trace import LinkSeries, Trace
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_io import FileError
from d2dcell_io.messages import counted
from d2dcell_protocol.units import Floats, Ints

_DROPS_COMPARED = 3


def open_measured(
    trace: Trace,
    settings: Measured,
    radio: RadioParameters,
    streams: RandomStreams,
    pairs: int | None,
    samples: int,
    at_station: BackgroundInterference | None = None,
    at_drx: BackgroundInterference | None = None,
    *,
    slots: int | None = None,
) -> "MeasuredChannelModel":
    """One drop of a measured trace. With no background interference, there is only noise.

    `slots` is the length of a drop, or None in a live cell.
    """
    cell = MeasuredCell.choose(trace, settings, radio.subchannels, pairs, streams)
    model = MeasuredChannelModel(
        cell,
        radio,
        streams,
        samples,
        at_station=at_station or NoBackground(samples),
        at_drx=at_drx or NoBackground(samples),
        drop_slots=slots if settings.separate_drops else None,
    )
    if streams.drop == 0:
        cell.describe()
        model.same_in_every_drop = not settings.separate_drops and _roles_are_fixed(
            cell, pairs, streams
        )
    return model


def _roles_are_fixed(cell: MeasuredCell, pairs: int | None, streams: RandomStreams) -> bool:
    """Names in the scenario or in the file can fix the roles, and so can a lack of other nodes."""
    for drop in range(1, _DROPS_COMPARED + 1):
        other_streams = replace(streams, drop=drop)
        try:
            other = cell.choose(cell.trace, cell.settings, len(cell.channels), pairs, other_streams)
        except FileError:  # That drop will report it, if it is run.
            return False
        if not cell.has_same_nodes_as(other):
            return False
    return True


class MeasuredChannelModel(ChannelModel, InterferenceStatistics):
    """With `drop_slots`, drop d starts at snapshot d × `drop_slots`, and nothing is repeated."""

    def __init__(
        self,
        cell: MeasuredCell,
        radio: RadioParameters,
        streams: RandomStreams,
        samples: int,
        at_station: BackgroundInterference,
        at_drx: BackgroundInterference,
        drop_slots: int | None,
    ) -> None:
        super().__init__(len(cell.roles.dtxs))
        self._cell, self._radio, self._streams, self._samples = cell, radio, streams, samples
        self._drop_slots = drop_slots
        self.at_station, self.at_drx = at_station, at_drx
        self.pairs = pair_names(len(cell.roles.dtxs))

        links = cell.links()
        self._cu_to_station = self._second_half(links.cu_to_station)
        self._dtx_to_station = self._second_half(links.dtx_to_station)
        self._dtx_to_drx = self._second_half(links.dtx_to_drx)
        self._cu_to_drx = self._second_half(links.cu_to_drx)
        between_pairs = cell.trace.series(*links.between_pairs)
        self._known_between_pairs, self._between_pairs = between_pairs.halves()

    def check_slots(self, slots: int, drops: int = 1) -> None:
        needed = (self._streams.drop + drops) * slots
        if self._cell.settings.separate_drops and needed > self._snapshot_count:
            raise self._too_few_snapshots(self._streams.drop + drops, slots)

    def gains(self, slot: int, placement: Ints | None = None, /) -> Gains:
        cu_to_station, cu_to_drx = self._cu_to_station, self._cu_to_drx
        if placement is not None:
            placed = self._cell.links(placement)
            cu_to_station = self._second_half(placed.cu_to_station)
            cu_to_drx = self._second_half(placed.cu_to_drx)
        snapshot = self._snapshot(slot)
        return Gains(
            cu_to_station=cu_to_station.at(snapshot),
            dtx_to_station=self._dtx_to_station.at(snapshot),
            dtx_to_drx=self._dtx_to_drx.at(snapshot),
            cu_to_drx=cu_to_drx.at(snapshot),
        )

    def cu_gains(self, slot: int) -> Floats:
        roles = self._cell.roles
        links = LinkIndices(roles.cus[:, None], roles.station, self._cell.channels)
        return self._second_half(links).at(self._snapshot(slot))

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        every, links = self._between_pairs, (subchannels[:, None], receivers[:, None], partners)
        series = LinkSeries(every.values, every.start[links], every.count[links])
        gains = series.at(self._snapshot(slot)) * power_ratios * (partners >= 0)
        received_mw: Floats = self._radio.d2d_power_mw * gains.sum(axis=1)
        return received_mw

    def gains_between_pairs(self, slot: int) -> Floats:
        return self._between_pairs.at(self._snapshot(slot))

    def statistics(self, slot: int) -> InterferenceStatistics:
        return self

    def ranked(self, ranks: range) -> Ints:
        sort_keys = -self._mean_gains
        own = np.arange(len(self.pairs))
        sort_keys[:, own, own] = np.inf  # A pair does not interfere with itself.
        return sort_keys.argsort(kind="stable")[..., ranks]

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        """The background, plus a draw from each partner's known gains, the strongest first."""
        for i, j, row in zip(subchannels.tolist(), receivers.tolist(), partners, strict=True):
            senders = sorted(row[row >= 0].tolist(), key=lambda k: (-self._mean_gains[i, j, k], k))
            total_mw = self._background_mw.copy()
            for sender, draws in zip(senders, self._uniform_draws, strict=False):
                gains = self._known_between_pairs.of(i, j, sender)
                total_mw += self._radio.d2d_power_mw * gains[(draws * len(gains)).astype(np.intp)]
            yield total_mw

    def _second_half(self, links: LinkIndices) -> LinkSeries:
        return self._cell.trace.series(*links).halves()[1]

    def _snapshot(self, slot: int) -> int:
        if self._drop_slots is None:
            return slot
        snapshot = self._streams.drop * self._drop_slots + slot
        if snapshot >= self._snapshot_count:
            raise self._too_few_snapshots(self._streams.drop + 1, max(self._drop_slots, slot + 1))
        return snapshot

    @cached_property
    def _snapshot_count(self) -> int:
        """How many snapshots pass before a link repeats. Constant links do not count."""
        counts = np.concatenate([self._second_half(at).count.ravel() for at in self._cell.links()])
        varying = counts[counts > 1]
        return int(varying.min()) if len(varying) else 1

    def _too_few_snapshots(self, drops: int, slots: int) -> FileError:
        return FileError(
            self._cell.trace.path,
            f"with measured.separate_drops, {counted(drops, 'drop')} of {counted(slots, 'slot')} "
            f"would take {drops * slots:,} snapshots, but the second half of the shortest link has "
            f"{self._snapshot_count:,}; keep drops × slots within that, or measure for longer",
        )

    @cached_property
    def _mean_gains(self) -> Floats:
        """The mean of each g_jk(i) over its first half."""
        known = self._known_between_pairs
        means = [known.of(*link).mean() for link in np.ndindex(known.start.shape)]
        return np.reshape(means, known.start.shape)

    @cached_property
    def _background_mw(self) -> Floats:
        return thinned(self.at_drx.samples_mw(0), self._samples)

    @cached_property
    def _uniform_draws(self) -> Floats:
        """A row of draws for each rank of partner, shaped (K − 1, samples)."""
        ranks = min(self._radio.max_pairs_per_subchannel, len(self.pairs)) - 1
        generator = self._streams.generator(Stream.PARTNER_SAMPLES)
        return generator.random((ranks, len(self._background_mw)))
