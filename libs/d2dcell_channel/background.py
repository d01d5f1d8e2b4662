"""Interference from outside the cell, where no neighbour cells are emulated."""

import numpy as np

from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats, Ints


class NoBackground:
    """No interference from outside the cell. Receivers have `samples` samples, all zero."""

    def __init__(self, samples: int) -> None:
        self._samples = samples

    def samples_mw(self, receiver: int) -> Floats:
        return np.zeros(self._samples)

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        return np.zeros(len(subchannels))


class RecordedBackground:
    """Measured interference. Receivers know its first half, and slots draw from the second."""

    def __init__(self, powers_mw: Floats, streams: RandomStreams, purpose: Stream) -> None:
        self._known_mw, self._held_out_mw = np.array_split(powers_mw, 2)
        self._streams, self._purpose = streams, purpose

    def samples_mw(self, receiver: int) -> Floats:
        return self._known_mw

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        # Receiver j always gets draw j, whichever other receivers are active.
        count = receivers.max(initial=-1) + 1
        rng = self._streams.generator(self._purpose, slot)
        drawn_mw: Floats = rng.choice(self._held_out_mw, count)
        return drawn_mw[receivers]


def thinned(samples: Floats, most: int) -> Floats:
    """At most so many evenly spaced quantiles of the samples, in rising order."""
    count = min(len(samples), most)
    return np.sort(samples)[np.arange(1, count + 1) * len(samples) // count - 1]
