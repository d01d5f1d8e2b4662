"""Fading, shadowing and line of sight of any link, as functions of how far its ends have moved.

Nothing is stepped and nothing is kept by link, so any slot can be asked for in any order, and
memory grows neither with slots nor with links. A link's key, mixed from those of its two nodes,
picks its random numbers out of a pool. Arrays of nodes broadcast together.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.fields import MAX_SUBCHANNELS
from d2dcell_protocol.units import Floats, Ints

from ..base import Dice, Stream
from .mobility import STATION, Nodes

Keys = NDArray[np.uint64]
Phasors = NDArray[np.complex64]

SIGHT_M = 50.0  # how far a link's ends move in all before its line of sight is drawn again
_WAVES = 16
_POOL_BITS = 12
_POOL = 2**_POOL_BITS


class Processes:
    """The links among a drop's nodes. Each is the same in both directions."""

    def __init__(self, nodes: Nodes, dice: Dice, wavelength_m: float) -> None:
        uniform = np.empty((nodes.size, 4, _WAVES))
        # By role, so that one more pair or subchannel leaves the others' draws as they were.
        for role, members in enumerate([STATION, *nodes]):
            uniform[members] = dice.stream(Stream.NODES, role).random((len(members), 4, _WAVES))
        order, within, self._phases, keys = uniform.transpose(1, 0, 2)
        self._turns_per_m = np.cos(np.pi * _spread(order, within)) / wavelength_m
        self._keys = (keys[:, 0] * 2**53).astype(np.uint64)

    def keys(self, a: Ints, b: Ints) -> Keys:
        return _mixed(self._keys[a] + self._keys[b])

    def waves(self, stirred_m: Floats) -> Phasors:
        """Each node's Doppler phasors, one for each direction that a wave comes from."""
        return _phasors(self._turns_per_m * stirred_m[:, None] + self._phases)


def fading(keys: Keys, waves_a: Phasors, waves_b: Phasors, subchannels: Ints) -> Phasors:
    """Complex gains of unit power, independent from one subchannel to the next.

    A sum of waves, whose correlation is J0(2π Δ_a / λ)·J0(2π Δ_b / λ) at every lag.
    """
    scatterers = _pool().scatterers.take(_row(keys, 0) + subchannels, axis=0)
    gains: Phasors = np.einsum("...w,...w->...", scatterers, waves_a * waves_b)
    return gains


def shadowing(keys: Keys, decorrelations: Floats) -> Floats:
    """Standard normal values, after a link's ends have moved so many decorrelation distances.

    Sinusoids whose frequencies follow Cauchy's law have Gudmundson's correlation, e^(−Δ).
    """
    pool = _pool()
    turns = pool.turns.take(_row(keys, 1), axis=0)
    turns *= (decorrelations + _row(keys, 2))[..., None]
    turns += pool.phases.take(_row(keys, 3), axis=0)
    normal: Floats = np.einsum("...w->...", np.cos(_radians(turns))) * np.sqrt(2 / _WAVES)
    return normal


def sight(keys: Keys, moved_m: Floats | float) -> tuple[Floats, Floats]:
    """A uniform value for the line of sight, and a normal one for what blocks it."""
    stretch = (moved_m / SIGHT_M + _row(keys, 4) / _POOL).astype(np.uint64)
    drawn = _mixed(keys + stretch)
    return (drawn >> 11) * 2.0**-53, _pool().normal[_row(drawn, 0)]


class _Pool:
    """The same in every drop: it is the keys that are random."""

    def __init__(self) -> None:
        rng, shape = np.random.default_rng(0), (_POOL, _WAVES)
        phasors = _phasors(rng.random((_POOL + MAX_SUBCHANNELS, _WAVES)))
        self.scatterers = phasors / np.float32(np.sqrt(_WAVES))
        self.turns = np.tan(np.pi / 2 * _spread(*rng.random((2, *shape)))) / (2 * np.pi)
        self.phases = rng.random(shape)
        normal = rng.standard_normal(_POOL)
        self.normal = (normal - normal.mean()) / normal.std()


_pool = cache(_Pool)


def _spread(order: Floats, within: Floats) -> Floats:
    """Uniform values, one in each equal part of 0 to 1, so that even one link is near the law."""
    return (order.argsort() + within) / _WAVES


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
