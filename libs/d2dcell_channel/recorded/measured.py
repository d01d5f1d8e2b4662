"""An air of measured gains: DRxs learn from each link's first half, and live through its second."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from d2dcell_channel.model import Background, ChannelModel, Gains, Radio, pair_names
from d2dcell_channel.recorded.roles import Roles, cast, described
from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.trace import Series, Trace
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_io.text import counted, warn
from d2dcell_protocol.units import Floats, Ints


def open_measured(
    trace: Trace,
    asked: Measured,
    radio: Radio,
    streams: RandomStreams,
    pairs: int | None,
    samples: int,
    at_station: Background | None = None,
    at_drx: Background | None = None,
    *,
    slots: int | None = None,
) -> "MeasuredChannelModel":
    """A drop of the trace that a scenario names. With no background, there is only noise."""
    roles = cast(trace, asked, radio.subchannels, pairs, streams)
    if streams.drop == 0:
        if asked.station is None or not asked.cus or not asked.pairs:
            told = f"station {trace.nodes[roles.station]}; {described(roles, trace.nodes)}"
            warn(trace.path, f"the first drop has {told}. [measured] can name others")
        _count_gaps(trace, roles)
    quiet = _Quiet(samples)
    return MeasuredChannelModel(
        trace, roles, radio, streams, samples, at_station or quiet, at_drx or quiet
    )


class MeasuredChannelModel(ChannelModel, InterferenceStatistics):
    """Slots replay the second half in order, so links that changed together still do."""

    def __init__(
        self,
        trace: Trace,
        roles: Roles,
        radio: Radio,
        streams: RandomStreams,
        samples: int,
        at_station: Background,
        at_drx: Background,
    ) -> None:
        super().__init__(len(roles.dtxs))
        self._radio, self._streams, self._samples = radio, streams, samples
        self._trace, self._roles = trace, roles
        self.at_station, self.at_drx = at_station, at_drx
        self.pairs = pair_names(len(roles.dtxs))

        *own, between = (trace.series(*links).halves() for links in _links(roles))
        self._own = [later for _, later in own]
        self._known, self._between = between

    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        own = self._own
        if cus is not None:
            placed = _links(replace(self._roles, cus=self._roles.cus[cus]))
            own = [self._later(*placed[0]), *own[1:3], self._later(*placed[3])]
        return Gains(*(series.at(slot) for series in own))

    def cu_gains(self, slot: int) -> Floats:
        roles = self._roles
        return self._later(roles.cus[:, None], roles.station, roles.channels).at(slot)

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        links, between = (subchannels[:, None], receivers[:, None], partners), self._between
        gains = Series(between.values, between.start[links], between.count[links]).at(slot)
        gains = gains * power_ratios
        received: Floats = self._radio.d2d_power_mw * (gains * (partners >= 0)).sum(axis=1)
        return received

    def gains_between_pairs(self, slot: int) -> Floats:
        return self._between.at(slot)

    def statistics(self, slot: int) -> InterferenceStatistics:
        return self

    def ranked(self, ranks: range) -> Ints:
        weakness = -self._mean_gains
        weakness[:, range(len(self.pairs)), range(len(self.pairs))] = np.inf
        return weakness.argsort(kind="stable")[..., ranks]

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        """The background, plus a draw from each partner's known gains, the strongest first."""
        for i, j, row in zip(subchannels.tolist(), receivers.tolist(), partners, strict=True):
            senders = sorted(row[row >= 0].tolist(), key=lambda k: (-self._mean_gains[i, j, k], k))
            total = self._background_mw.copy()
            for sender, draws in zip(senders, self._draws, strict=False):
                gains = self._known.of(i, j, sender)
                total += self._radio.d2d_power_mw * gains[(draws * len(gains)).astype(np.intp)]
            yield total

    def _later(self, sources: Ints | int, destinations: Ints | int, channels: Ints) -> Series:
        return self._trace.series(sources, destinations, channels).halves()[1]

    @cached_property
    def _mean_gains(self) -> Floats:
        """Of each g_jk(i), as far as it is known."""
        shape = self._known.start.shape
        return np.reshape([self._known.of(*link).mean() for link in np.ndindex(shape)], shape)

    @cached_property
    def _background_mw(self) -> Floats:
        """A long recording is thinned to evenly spaced quantiles, which keeps its law."""
        known_mw = np.sort(self.at_drx.samples_mw(0))
        count = min(len(known_mw), self._samples)
        return known_mw[np.arange(1, count + 1) * len(known_mw) // count - 1]

    @cached_property
    def _draws(self) -> Floats:
        """Uniform draws for each rank of partner, shaped (K − 1, samples)."""
        ranks = min(self._radio.max_pairs_per_subchannel, len(self.pairs)) - 1
        return self._streams.generator(Stream.PARTNER_SAMPLES).random(
            (ranks, len(self._background_mw))
        )


class _Quiet:
    """No interference from outside the cell."""

    def __init__(self, samples: int) -> None:
        self._samples = samples

    def samples_mw(self, receiver: int) -> Floats:
        return np.zeros(self._samples)

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        return np.zeros(len(subchannels))


def _links(roles: Roles) -> list[tuple[Ints | int, Ints | int, Ints]]:
    """Sources, destinations and channels of each field of `Gains`, and then of g_jk(i).

    The last is shaped (subchannels, DRxs, DTxs).
    """
    channels = roles.channels[:, None]
    return [
        (roles.cus, roles.station, roles.channels),
        (roles.dtxs, roles.station, channels),
        (roles.dtxs, roles.drxs, channels),
        (roles.cus[:, None], roles.drxs, channels),
        (roles.dtxs, roles.drxs[:, None], channels[:, None]),
    ]


def _count_gaps(trace: Trace, roles: Roles) -> None:
    there = np.concatenate([trace.places(s, d, c).ravel() for s, d, c in _links(roles)])
    back = np.concatenate([trace.places(d, s, c).ravel() for s, d, c in _links(roles)])
    back = np.unique(back[~np.isin(there, trace.links)])
    mirrored = int(np.isin(back, trace.links).sum())
    for count, remedy in (mirrored, "the reverse link"), (len(back) - mirrored, "no signal"):
        if count:
            warn(trace.path, f"taking {remedy} for {counted(count, 'unmeasured link')}")
