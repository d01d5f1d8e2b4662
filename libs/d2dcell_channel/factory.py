"""From a scenario to its air."""

from collections.abc import Hashable
from functools import lru_cache

from d2dcell_channel.background import RecordedBackground
from d2dcell_channel.emulated_cell import EmulatedCell
from d2dcell_channel.model import ChannelModel, RadioParameters
from d2dcell_channel.motion.following import Following
from d2dcell_channel.motion.mobility import Mobility, RandomDirection
from d2dcell_channel.motion.moving import MobileChannelModel
from d2dcell_channel.motion.positions import read_positions
from d2dcell_channel.motion.table import CARRIER_GHZ, PositionsFile
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.recorded.interference import read_interference
from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.measured import open_measured
from d2dcell_channel.recorded.tables import Interference, Measured
from d2dcell_channel.recorded.trace import Trace
from d2dcell_channel.static import StaticChannelModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_channel.world import World
from d2dcell_io.text import edition
from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.units import Floats

DEFAULT_PAIRS = 30


def open_channel(
    scenario: World, config: CellConfig, drop: int = 0, slots: int | None = None
) -> ChannelModel:
    """A drop's air. Successive runs that differ only in how they schedule get the same object."""
    radio = RadioParameters(
        config.subchannels, config.max_pairs_per_subchannel, config.cu_power_mw, config.d2d_power_mw
    )
    editions = *map(edition, scenario.files().values()), *scenario.geometry.own_labels()
    return _open(scenario.world(), radio, drop, editions)


@lru_cache(maxsize=1)
def _open(world: World, radio: RadioParameters, drop: int, editions: Hashable) -> ChannelModel:
    """`editions` only keys the caches, so that a file that has been edited is read again."""
    streams = RandomStreams(world.seed, drop)
    at_station = at_drx = None
    if recorded := world.interference:
        if recorded.at != "devices":
            at_station = RecordedBackground(
                _powers_mw(recorded, editions), streams, Stream.AT_STATION
            )
        if recorded.at != "station":
            at_drx = RecordedBackground(_powers_mw(recorded, editions), streams, Stream.AT_DRX)
    if world.measured:
        trace = _trace(world.measured, editions)
        return open_measured(
            trace, world.measured, radio, streams, world.pairs, world.samples, at_station, at_drx
        )
    geometry = world.geometry
    if world.scenario == "isolated":
        geometry = geometry.model_copy(update={"neighbours": 0})
    motion, pairs = world.motion, world.pairs or DEFAULT_PAIRS
    carrier_ghz = motion.carrier_ghz if motion else CARRIER_GHZ
    cell = EmulatedCell(geometry, carrier_ghz, radio, streams, world.samples, at_station, at_drx)
    if not motion:
        cell.check_size(pairs)
        return StaticChannelModel(cell, cell.dropped(pairs))
    mobility: Mobility
    if motion.file:
        tracks = _tracks(motion.reading(), editions)
        mobility = Following(
            tracks, motion, geometry.radius_m, radio.subchannels, world.pairs, streams
        )
    else:
        mobility = RandomDirection(
            cell.dropped(pairs), geometry.radius_m, motion.speed_m_s, streams
        )
    cell.check_size(len(mobility.nodes.drxs))
    return MobileChannelModel(cell, motion, mobility)


@lru_cache(maxsize=1)
def _tracks(asked: PositionsFile, editions: Hashable) -> Tracks:
    return read_positions(asked)


@lru_cache(maxsize=1)
def _powers_mw(recorded: Interference, editions: Hashable) -> Floats:
    return from_db(read_interference(recorded))


@lru_cache(maxsize=1)
def _trace(measured: Measured, editions: Hashable) -> Trace:
    return read_links(measured)
