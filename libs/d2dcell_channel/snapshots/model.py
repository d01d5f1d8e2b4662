"""A channel model that replays the user's arrays, one snapshot a slot."""

from functools import lru_cache

import numpy as np

from d2dcell_channel.arrays import arrays_of
from d2dcell_channel.background import NoBackground, thinned
from d2dcell_channel.model import BackgroundInterference, ChannelModel, Gains, RadioParameters
from d2dcell_channel.snapshots.source import ChannelSource
from d2dcell_channel.snapshots.statistics import SnapshotStatistics
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_channel.warn import warn_once
from d2dcell_protocol.units import Floats, Ints

_LIVE_SLOTS = 100  # what a function is asked for, where a drop has no set length


class SnapshotChannelModel(ChannelModel):
    """One drop of a `Channel`.

    Drop d starts at snapshot d × `slots` of the arrays, or at the first of those that a function
    makes for it. Receivers take their statistics from the drop's own snapshots.

    Args:
        slots: The length of a drop. With None, as in a live cell, all snapshots run in a loop.
        samples: The most samples of `at_drx` that a receiver uses.
        at_station: The interference from outside the cell, if there is any.
        at_drx: The same for the DRxs.
    """

    def __init__(
        self,
        source: ChannelSource,
        radio: RadioParameters,
        streams: RandomStreams,
        slots: int | None,
        samples: int,
        at_station: BackgroundInterference | None,
        at_drx: BackgroundInterference | None,
    ) -> None:
        if radio.subchannels != source.subchannels:
            raise ValueError(
                f"the cell has {radio.subchannels} subchannels, but channel has "
                f"{source.subchannels}: set subchannels to {source.subchannels}"
            )
        self._source, self._radio, self._streams, self._slots = source, radio, streams, slots
        self.pairs = _ordered_pair_names(source.pairs)
        self.at_station = at_station or NoBackground(samples)
        self.at_drx = at_drx or NoBackground(samples)
        self._background_mw = thinned(at_drx.samples_mw(0), samples) if at_drx else None

        channel = source.arrays(streams.generator(Stream.CHANNEL_FUNCTION), slots or _LIVE_SLOTS)
        self._is_constant = channel.cu_to_station.ndim == 1
        self.same_in_every_drop = self._is_constant and not source.is_function
        self._arrays = {
            name: gains[None] if self._is_constant else gains
            for name, gains in arrays_of(channel).items()
        }
        self._length = len(self._arrays["cu_to_station"])
        self._first = 0 if source.is_function else streams.drop * (slots or 0)
        self._statistics = lru_cache(maxsize=1)(self._statistics_from)

    def check_slots(self, slots: int, drops: int = 1) -> None:
        if self._is_constant or self._source.is_function:  # a function is checked as it returns
            return
        needed = self._first + drops * slots
        if needed > self._length:
            last_drop = self._streams.drop + drops - 1
            raise ValueError(
                f"channel has {self._length:,} snapshots, but drop {last_drop} of {slots:,} slots "
                f"needs {needed:,}, since each drop has its own: keep drops × slots within "
                f"{self._length:,}, or give more snapshots"
            )

    def gains(self, slot: int, placement: Ints | None = None) -> Gains:
        snapshot, arrays = self._snapshot(slot), self._arrays
        return Gains(
            cu_to_station=arrays["cu_to_station"][snapshot],
            dtx_to_station=arrays["dtx_to_station"][snapshot],
            dtx_to_drx=arrays["dtx_to_drx"][snapshot].diagonal(axis1=1, axis2=2),
            cu_to_drx=arrays["cu_to_drx"][snapshot],
        )

    def cu_gains(self, slot: int) -> Floats:
        """A CU has a gain on its own subchannel only, so a station that places leaves it there."""
        return np.diag(self.gains(slot).cu_to_station)

    def gains_between_pairs(self, slot: int) -> Floats:
        gains: Floats = self._arrays["dtx_to_drx"][self._snapshot(slot)]
        return gains

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        gains = self.gains_between_pairs(slot)[subchannels[:, None], receivers[:, None], partners]
        total: Floats = (gains * power_ratios).sum(axis=1, where=partners >= 0)
        return self._radio.d2d_power_mw * total

    def statistics(self, slot: int) -> SnapshotStatistics:
        """A drop that is stepped beyond its `slots` renews them for each further stretch."""
        snapshot = self._snapshot(slot)
        if self._is_constant or self._slots is None:
            return self._statistics(0, self._length)
        return self._statistics(snapshot - slot % self._slots, self._slots)

    def _statistics_from(self, first: int, count: int) -> SnapshotStatistics:
        return SnapshotStatistics(
            self._arrays["dtx_to_drx"][first : first + count],
            self._radio.d2d_power_mw,
            self._background_mw,
            self._streams.generator(Stream.PARTNER_SAMPLES),
        )

    def _snapshot(self, slot: int) -> int:
        if self._is_constant:
            return 0
        snapshot = self._first + slot
        if snapshot < self._length:
            return snapshot
        if self._slots is None:
            warn_once(f"channel's {self._length:,} snapshots are used up, and now repeat")
            return snapshot % self._length
        hint = f"drop d starts at snapshot d × {self._slots:,}, so run fewer drops or slots"
        if self._source.is_function:
            hint = "set slots to the number that you will run"
        raise ValueError(
            f"channel has {self._length:,} snapshots, too few for slot {slot + 1:,} of drop "
            f"{self._streams.drop}: {hint}"
        )


def _ordered_pair_names(count: int) -> tuple[str, ...]:
    """p01, p02, ..., p12. The station sorts pairs by name, which then keeps the arrays' order."""
    width = len(str(count))
    return tuple(f"p{number:0{width}}" for number in range(1, count + 1))
