"""Fading, shadowing and line of sight of any link, as functions of how far its ends have moved.

Nothing is stepped, so any slot can be asked for in any order, and memory does not grow with the
slots. A link's key, mixed from those of its two nodes, picks its random numbers out of a pool, so
a link needs no memory until it is used.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from d2dcell_channel.geometry import squared
from d2dcell_channel.motion.mobility import STATION, Nodes, NodeStates
from d2dcell_channel.motion.table import Motion
from d2dcell_channel.propagation.model import LN10_OVER_10, Path, PropagationModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.fields import MAX_SUBCHANNELS
from d2dcell_protocol.units import Floats, Ints

Keys = NDArray[np.uint64]
Phasors = NDArray[np.complex64]

SIGHT_M = 50.0  # how far a link's ends move in all before its line of sight is drawn again
_WAVES = 16
_POOL_BITS = 12
_POOL = 2**_POOL_BITS


class NodeDraws:
    """What is random about a drop's nodes."""

    def __init__(self, nodes: Nodes, streams: RandomStreams, motion: Motion) -> None:
        uniform = np.empty((nodes.size, 3, _WAVES))
        # By role, so that one more pair or subchannel leaves the others' draws as they were.
        for role, members in enumerate([STATION, *nodes]):
            uniform[members] = streams.generator(Stream.NODES, role).random(
                (len(members), 3, _WAVES)
            )
        angles, self._phases, keys = uniform.transpose(1, 0, 2).copy()
        # Evenly spread angles would make the correlation of the power too low by 1/16.
        self._turns_per_m = np.cos(np.pi * angles) / motion.wavelength_m
        self.keys = (keys[:, 0] * 2**53).astype(np.uint64)
        self.decorrelation_m = motion.decorrelation_m

    def waves(self, moment: NodeStates) -> Phasors:
        """Each node's Doppler phasors, one for each direction that a wave comes from.

        An absent node has none, and so no gain to anybody.
        """
        waves = _phasors(self._turns_per_m * moment.doppler_m[:, None] + self._phases)
        waves[~moment.present] = 0
        return waves


class Links:
    """The links from nodes `a` to nodes `b` on some subchannels, all broadcast together."""

    def __init__(
        self, scenery: NodeDraws, channel: PropagationModel, a: Ints, b: Ints, subchannels: Ints
    ) -> None:
        self._channel, self._decorrelation_m = channel, scenery.decorrelation_m
        self._a, self._b, self._subchannels = a, b, subchannels
        self._keys = _mixed(scenery.keys[a] + scenery.keys[b])

    def path(self, moment: NodeStates) -> Path:
        a, b, (positions_m, travelled_m, *_) = self._a, self._b, moment
        sight = self.sight(travelled_m[a] + travelled_m[b]) if self._channel.sighted else (0, 0)
        return self._channel.path(squared(positions_m[a] - positions_m[b]), *sight)

    def means(self, moment: NodeStates) -> Floats:
        """Gains before fading, which all subchannels share."""
        path, travelled_m = (
            self.path(moment),
            moment.travelled_m[self._a] + moment.travelled_m[self._b],
        )
        shadowing = self.shadowing(travelled_m / (self._decorrelation_m or path.decorrelation_m))
        means: Floats = path.gain * np.exp(LN10_OVER_10 * path.shadowing_db * shadowing)
        return means

    def gains(self, means: Floats, waves: Phasors) -> Floats:
        gains: Floats = means * abs(self.fading(waves)) ** 2
        return gains

    def fading(self, waves: Phasors) -> Phasors:
        """Complex gains of unit power, independent from one subchannel to the next.

        A sum of waves, whose correlation is J0(2π Δ_a / λ)·J0(2π Δ_b / λ) at every lag.
        """
        gains: Phasors = np.vecdot(self._scatterers, waves[self._a] * waves[self._b])
        return gains

    def shadowing(self, decorrelations: Floats) -> Floats:
        """Standard normal values, after the ends have moved so many decorrelation distances.

        Sinusoids whose frequencies follow Cauchy's law have Gudmundson's correlation, e^(−Δ).
        """
        frequencies, phases = self._sinusoids
        turns = frequencies * decorrelations
        turns += phases
        normal: Floats = np.cos(_radians(turns)).sum(axis=0) * np.sqrt(2 / _WAVES)
        return normal

    def sight(self, travelled_m: Floats) -> tuple[Floats, Floats]:
        """A uniform value for the line of sight, and a normal one for what blocks it."""
        stretch = (travelled_m / SIGHT_M + _row(self._keys, 4) / _POOL).astype(np.uint64)
        drawn = _mixed(self._keys + stretch)
        return (drawn >> 11) * 2.0**-53, _pool().normal[_row(drawn, 0)]

    @cached_property
    def _scatterers(self) -> Phasors:
        return _pool().scatterers.take(_row(self._keys, 0) + self._subchannels, axis=0)

    @cached_property
    def _sinusoids(self) -> tuple[Floats, Floats]:
        """Each link starts at its own point, so two that pick one row still differ."""
        frequencies = _pool().frequencies.take(_row(self._keys, 1), axis=1)
        phases = _pool().phases.take(_row(self._keys, 2), axis=1)
        return frequencies, phases + frequencies * _row(self._keys, 3)


class _Pool:
    """The same in every drop: it is the keys that are random."""

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        phasors = _phasors(rng.random((_POOL + MAX_SUBCHANNELS, _WAVES)))
        self.scatterers = phasors / np.float32(np.sqrt(_WAVES))
        # One frequency from each equal part of the law, so that even one link comes near it.
        cauchy = np.tan(np.pi / 2 * (np.arange(_WAVES) + rng.random((_POOL, _WAVES))) / _WAVES)
        self.frequencies = cauchy.T.copy() / (2 * np.pi)
        self.phases = rng.random((_WAVES, _POOL))
        normal = rng.standard_normal(_POOL)
        self.normal = (normal - normal.mean()) / normal.std()


_pool = cache(_Pool)


def _mixed(keys: Keys) -> Keys:
    """The finaliser of SplitMix64."""
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def _row(keys: Keys, use: int) -> Ints:
    """Each use of a key has its own bits."""
    return np.asarray((keys >> _POOL_BITS * use) & (_POOL - 1), np.intp)


def _radians(turns: Floats) -> NDArray[np.float32]:
    """Single precision makes sines ten times as quick, and is ample once whole turns are gone."""
    return (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)


def _phasors(turns: Floats) -> Phasors:
    radians, phasors = _radians(turns), np.empty(turns.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors
