"""From a scenario to its air."""

from collections.abc import Hashable
from functools import lru_cache

from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.files.text import edition
from d2dcell_protocol.units import Floats

from ..remarks import remark_on
from ..scenario import Scenario, World
from .background import Recording
from .base import Air, Dice, Radio, Stream
from .cell import Cell
from .emulated import EmulatedAir
from .motion.following import Following
from .motion.mobility import Mobility, Roaming
from .motion.moving import MovingAir
from .motion.positions import read_positions
from .motion.table import CARRIER_GHZ, PositionsFile
from .motion.tracks import Tracks
from .recorded.interference import read_interference
from .recorded.links import read_links
from .recorded.measured import open_measured
from .recorded.tables import Interference, Measured
from .recorded.trace import Trace

DEFAULT_PAIRS = 30


def open_air(scenario: Scenario, config: CellConfig, drop: int = 0) -> Air:
    """A drop's air. Successive runs that differ only in how they schedule get the same object."""
    remark_on(scenario, config)
    radio = Radio(
        config.subchannels, config.max_pairs_per_subchannel, config.cu_power_mw, config.d2d_power_mw
    )
    editions = *map(edition, scenario.files().values()), *scenario.geometry.own_labels()
    return _open(scenario.world(), radio, drop, editions)


@lru_cache(maxsize=1)
def _open(world: World, radio: Radio, drop: int, editions: Hashable) -> Air:
    """`editions` only keys the caches, so that a file that has been edited is read again."""
    dice = Dice(world.seed, drop)
    at_station = at_drx = None
    if recorded := world.interference:
        if recorded.at != "devices":
            at_station = Recording(_powers_mw(recorded, editions), dice, Stream.AT_STATION)
        if recorded.at != "station":
            at_drx = Recording(_powers_mw(recorded, editions), dice, Stream.AT_DRX)
    if world.measured:
        trace = _trace(world.measured, editions)
        return open_measured(
            trace, world.measured, radio, dice, world.pairs, world.samples, at_station, at_drx
        )
    geometry = world.geometry
    if world.scenario == "isolated":
        geometry = geometry.model_copy(update={"neighbours": 0})
    motion, pairs = world.motion, world.pairs or DEFAULT_PAIRS
    carrier_ghz = motion.carrier_ghz if motion else CARRIER_GHZ
    cell = Cell(geometry, carrier_ghz, radio, dice, world.samples, at_station, at_drx)
    if not motion:
        cell.check_size(pairs)
        return EmulatedAir(cell, cell.dropped(pairs))
    mobility: Mobility
    if motion.file:
        tracks = _tracks(motion.reading(), editions)
        mobility = Following(
            tracks, motion, geometry.radius_m, radio.subchannels, world.pairs, dice
        )
    else:
        mobility = Roaming(cell.dropped(pairs), geometry.radius_m, motion.speed_m_s, dice)
    cell.check_size(len(mobility.nodes.drxs))
    return MovingAir(cell, motion, mobility)


@lru_cache(maxsize=1)
def _tracks(asked: PositionsFile, editions: Hashable) -> Tracks:
    return read_positions(asked)


@lru_cache(maxsize=1)
def _powers_mw(recorded: Interference, editions: Hashable) -> Floats:
    return from_db(read_interference(recorded))


@lru_cache(maxsize=1)
def _trace(measured: Measured, editions: Hashable) -> Trace:
    return read_links(measured)
