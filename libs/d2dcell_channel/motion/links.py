"""Fading, shadowing and line of sight of any link, as functions of how far its ends have moved.

Nothing is stepped from slot to slot, so slots can be asked for in any order, and memory does not
grow with them. Each node has a random key. A link's key is a hash of its two nodes' keys, and
picks the link's random numbers out of fixed tables, so a link needs no memory until it is used.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from d2dcell_channel.geometry import squared_length
from d2dcell_channel.motion.mobility import STATION, Nodes, NodeStates
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.propagation.model import LN10_OVER_10, LinkParameters, PropagationModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.fields import MAX_SUBCHANNELS
from d2dcell_protocol.units import Floats, Ints

Keys = NDArray[np.uint64]
Phasors = NDArray[np.complex64]

_LOS_UPDATE_M = 50.0  # how far a link's ends move in all before its line of sight is drawn again
_SINUSOIDS = 16
_TABLE_BITS = 12
_TABLE_ROWS = 2**_TABLE_BITS

# Each use of a link's key takes its own group of `_TABLE_BITS` bits.
_SCATTERERS, _FREQUENCIES, _PHASES, _SHADOWING_START, _LOS_START = range(5)


class NodeDraws:
    """The random values of a drop's nodes: their keys, and the angles and phases of their waves."""

    def __init__(self, nodes: Nodes, streams: RandomStreams, motion: Motion) -> None:
        uniform = np.empty((nodes.size, 3, _SINUSOIDS))
        # Each role has a stream, so that one more pair or CU leaves the others' draws unchanged.
        for role, members in enumerate([STATION, *nodes]):
            rng = streams.generator(Stream.NODES, role)
            uniform[members] = rng.random((len(members), 3, _SINUSOIDS))
        angles, self._phases, keys = uniform.transpose(1, 0, 2).copy()
        # The angles are random. Evenly spread ones would make the power's correlation 1/16 too low.
        self._cycles_per_m = np.cos(np.pi * angles) / motion.wavelength_m
        self.keys = (keys[:, 0] * 2**53).astype(np.uint64)
        self.decorrelation_m = motion.decorrelation_m

    def doppler_phasors(self, states: NodeStates) -> Phasors:
        """e^(2πi (Δ cos α / λ + φ)) for each node and angle of arrival α, shaped (nodes, 16).

        Those of an absent node are 0, so it has no gain to any other.
        """
        phasors = _phasors(self._cycles_per_m * states.doppler_m[:, None] + self._phases)
        phasors[~states.present] = 0
        return phasors


class Links:
    """An array of links. `sources`, `destinations` and `subchannels` are broadcast together."""

    def __init__(
        self,
        draws: NodeDraws,
        propagation: PropagationModel,
        sources: Ints,
        destinations: Ints,
        subchannels: Ints,
    ) -> None:
        self._propagation, self._decorrelation_m = propagation, draws.decorrelation_m
        self._sources, self._destinations, self._subchannels = sources, destinations, subchannels
        self._keys = _hashed(draws.keys[sources] + draws.keys[destinations])

    def parameters(self, states: NodeStates) -> LinkParameters:
        """The path gains, and the distribution of shadowing."""
        offsets_m = states.positions_m[self._sources] - states.positions_m[self._destinations]
        if not self._propagation.has_los_state:
            return self._propagation.parameters(squared_length(offsets_m))
        los_draw, blockage_draw = self._los_draws(self._travelled_m(states))
        return self._propagation.parameters(squared_length(offsets_m), los_draw, blockage_draw)

    def large_scale_gains(self, states: NodeStates) -> Floats:
        """Path gain times shadowing, which all subchannels share."""
        path_gain, shadowing_db, decorrelation_m = self.parameters(states)
        distances = self._travelled_m(states) / (self._decorrelation_m or decorrelation_m)
        gains: Floats = path_gain * np.exp(LN10_OVER_10 * shadowing_db * self.shadowing(distances))
        return gains

    def gains(self, large_scale_gains: Floats, doppler: Phasors) -> Floats:
        """Linear power gains, with fading."""
        gains: Floats = large_scale_gains * abs(self.fading(doppler)) ** 2
        return gains

    def fading(self, doppler: Phasors) -> Phasors:
        """Complex gains of unit mean power, with other scatterers on each subchannel.

        This is a sum of sinusoids. Once the two ends have moved Δ and Δ', its correlation over
        many links is J0(2π Δ / λ) · J0(2π Δ' / λ), as in Clarke's model.

        Args:
            doppler: From `NodeDraws.doppler_phasors`.
        """
        both_ends = doppler[self._sources] * doppler[self._destinations]
        gains: Phasors = np.vecdot(self._scatterers, both_ends)
        return gains

    def shadowing(self, distances: Floats) -> Floats:
        """Standard normal values, once the ends have moved so many decorrelation distances Δ.

        This is a sum of sinusoids too. Their frequencies have a Cauchy distribution, which gives
        Gudmundson's correlation, e^(−Δ).
        """
        frequencies, phases = self._shadowing_sinusoids
        cycles = frequencies * distances
        cycles += phases
        normal: Floats = np.cos(_radians(cycles)).sum(axis=0) * np.sqrt(2 / _SINUSOIDS)
        return normal

    def _travelled_m(self, states: NodeStates) -> Floats:
        return states.travelled_m[self._sources] + states.travelled_m[self._destinations]

    def _los_draws(self, travelled_m: Floats) -> tuple[Floats, Floats]:
        """A uniform draw for line of sight and a normal one for blockage, new every 50 m."""
        start = _table_row(self._keys, _LOS_START) / _TABLE_ROWS
        segment = (travelled_m / _LOS_UPDATE_M + start).astype(np.uint64)
        keys = _hashed(self._keys + segment)
        return (keys >> 11) * 2.0**-53, _tables().normal[_table_row(keys, 0)]

    @cached_property
    def _scatterers(self) -> Phasors:
        rows = _table_row(self._keys, _SCATTERERS) + self._subchannels
        return _tables().scatterers.take(rows, axis=0)

    @cached_property
    def _shadowing_sinusoids(self) -> tuple[Floats, Floats]:
        """Each link starts at its own point, so two links that pick the same rows still differ."""
        frequencies = _tables().frequencies.take(_table_row(self._keys, _FREQUENCIES), axis=1)
        phases = _tables().phases.take(_table_row(self._keys, _PHASES), axis=1)
        return frequencies, phases + frequencies * _table_row(self._keys, _SHADOWING_START)


class _RandomTables:
    """These are the same in every drop. It is the links' keys that differ."""

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        phasors = _phasors(rng.random((_TABLE_ROWS + MAX_SUBCHANNELS, _SINUSOIDS)))
        self.scatterers = phasors / np.float32(np.sqrt(_SINUSOIDS))
        # The frequencies are stratified, so that even one link comes near the right correlation.
        strata = np.arange(_SINUSOIDS) + rng.random((_TABLE_ROWS, _SINUSOIDS))
        cauchy = np.tan(np.pi / 2 * strata / _SINUSOIDS)
        self.frequencies = cauchy.T.copy() / (2 * np.pi)
        self.phases = rng.random((_SINUSOIDS, _TABLE_ROWS))
        normal = rng.standard_normal(_TABLE_ROWS)
        self.normal = (normal - normal.mean()) / normal.std()


_tables = cache(_RandomTables)


def _hashed(keys: Keys) -> Keys:
    """The finaliser of SplitMix64."""
    keys = (keys ^ (keys >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> 27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def _table_row(keys: Keys, use: int) -> Ints:
    return np.asarray((keys >> (_TABLE_BITS * use)) & (_TABLE_ROWS - 1), np.intp)


def _radians(cycles: Floats) -> NDArray[np.float32]:
    """Single precision makes sines ten times as quick, and is ample once whole cycles are gone."""
    return (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)


def _phasors(cycles: Floats) -> Phasors:
    radians = _radians(cycles)
    phasors = np.empty(cycles.shape, np.complex64)
    phasors.real = np.cos(radians)
    phasors.imag = np.sin(radians)
    return phasors
