"""An air of measured gains: DRxs learn from each link's first half, and live through its second."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from d2dcell_protocol import Layout
from d2dcell_protocol.files.text import counted, warn
from d2dcell_protocol.units import Floats, Ints

from ..drx import Statistics
from .base import Air, Background, Dice, Gains, Radio, Stream
from .recorded.roles import Roles, cast
from .recorded.tables import Measured
from .recorded.trace import Trace


def open_measured(
    trace: Trace,
    asked: Measured,
    radio: Radio,
    dice: Dice,
    pairs: int | None,
    samples: int,
    at_station: Background | None = None,
    at_drx: Background | None = None,
) -> "MeasuredAir":
    """A drop of the trace that a scenario names. With no background, there is only noise."""
    roles = cast(trace, asked, radio.subchannels, pairs, dice)
    if dice.drop == 0:
        if asked.station is None or not asked.cus or not asked.pairs:
            _warn_once(trace, f"the first drop has {_describe(trace, roles)}")
        _count_gaps(trace, roles)
    quiet = _Quiet(samples)
    return MeasuredAir(trace, roles, radio, dice, samples, at_station or quiet, at_drx or quiet)


class MeasuredAir(Air):
    """Slots replay the second half in order, so links that changed together still do."""

    def __init__(
        self,
        trace: Trace,
        roles: Roles,
        radio: Radio,
        dice: Dice,
        samples: int,
        at_station: Background,
        at_drx: Background,
    ) -> None:
        self._radio, self._dice, self._samples = radio, dice, samples
        self.at_station, self.at_drx = at_station, at_drx
        self.pairs = tuple(f"p{number}" for number in range(1, len(roles.dtxs) + 1))
        self.index = {name: index for index, name in enumerate(self.pairs)}
        self.layout = Layout()  # A trace has no positions.

        *own, between = (trace.series(*links).halves() for links in _links(roles))
        self._own = [later for _, later in own]
        self.known, self._between = between
        self._statistics = [
            [_DrxStatistics(self, subchannel, pair) for subchannel in range(radio.subchannels)]
            for pair in range(len(self.pairs))
        ]

    def gains(self, slot: int) -> Gains:
        return Gains(*(series.at(slot) for series in self._own))

    def statistics(self, pair: int) -> Sequence[Statistics]:
        return self._statistics[pair]

    def inter_d2d_mw(self, slot: int, subchannels: Ints) -> Floats:
        together = (subchannels[:, None] == subchannels) & (subchannels >= 0)
        np.fill_diagonal(together, False)
        gains = self._between.at(slot)[subchannels, np.arange(len(self.pairs))]
        received: Floats = self._radio.d2d_power_mw * (gains * together).sum(axis=1)
        return received

    def samples_mw(self, links: Sequence[Floats]) -> Floats:
        """Samples of I_j^d: the background, plus a draw from each link's known gains."""
        total = self._background_mw.copy()
        for gains, draws in zip(links, self._draws, strict=False):
            total += self._radio.d2d_power_mw * gains[(draws * len(gains)).astype(np.intp)]
        return total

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
        return self._dice.stream(Stream.PARTNER_SAMPLES).random((ranks, len(self._background_mw)))


class _DrxStatistics(Statistics):
    def __init__(self, air: MeasuredAir, subchannel: int, pair: int) -> None:
        super().__init__()
        self._air, self._subchannel, self._pair = air, subchannel, pair

    def closest(self, count: int) -> tuple[str, ...]:
        others = [name for name, index in self._air.index.items() if index != self._pair]
        return tuple(self._strongest_first(others)[:count])

    def samples_mw(self, partners: Sequence[str]) -> Floats:
        ours = self._strongest_first([name for name in partners if name in self._air.index])
        return self._air.samples_mw([self._known_gains(name) for name in ours])

    def _strongest_first(self, partners: Sequence[str]) -> list[str]:
        return sorted(partners, key=lambda name: -self._known_gains(name).mean())

    def _known_gains(self, partner: str) -> Floats:
        return self._air.known.of(self._subchannel, self._pair, self._air.index[partner])


class _Quiet:
    """No interference from outside the cell."""

    def __init__(self, samples: int) -> None:
        self._samples = samples

    def samples_mw(self, receiver: int) -> Floats:
        return np.zeros(self._samples)

    def draw_mw(self, slot: int, subchannels: Ints) -> Floats:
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
            _warn_once(trace, f"taking {remedy} for {counted(count, 'unmeasured link')}")


def _describe(trace: Trace, roles: Roles) -> str:
    name = trace.nodes
    cus = " ".join(name[cu] for cu in roles.cus)
    pairs = " ".join(
        f"{name[tx]}>{name[rx]}" for tx, rx in zip(roles.dtxs, roles.drxs, strict=True)
    )
    return f"station {name[roles.station]}; CUs {cus}; pairs {pairs}. [measured] can name others"


@lru_cache(maxsize=16)
def _warn_once(trace: Trace, remark: str) -> None:
    """A sweep opens the same drop many times."""
    warn(trace.path, remark)
