"""From a scenario to the channel model of one of its drops."""

from collections.abc import Hashable
from functools import lru_cache

from d2dcell_channel.background import RecordedBackground
from d2dcell_channel.emulated_cell import EmulatedCell
from d2dcell_channel.model import BackgroundInterference, ChannelModel, RadioParameters
from d2dcell_channel.motion.mobile import MobileChannelModel
from d2dcell_channel.motion.mobility import Mobility, RandomDirection
from d2dcell_channel.motion.positions import read_positions
from d2dcell_channel.motion.settings import CARRIER_GHZ, PositionsFile
from d2dcell_channel.motion.trace_mobility import TraceMobility
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.propagation.model import MIN_DISTANCE_M
from d2dcell_channel.recorded.interference import read_interference
from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.measured import open_measured
from d2dcell_channel.recorded.settings import Interference, Measured
from d2dcell_channel.recorded.trace import Trace
from d2dcell_channel.snapshots.model import SnapshotChannelModel
from d2dcell_channel.static import StaticChannelModel
from d2dcell_channel.statistics import fewest_samples
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_channel.world import World
from d2dcell_io.messages import FileError, warn
from d2dcell_io.sources import Source, source_version
from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.units import Floats

DEFAULT_PAIRS = 30


def open_channel(
    scenario: World, config: CellConfig, drop: int = 0, slots: int | None = None
) -> ChannelModel:
    """A drop's channel. Successive runs that differ only in how they schedule get the same object.

    Args:
        drop: Which of the seed's drops, from 0.
        slots: The length of a drop, which says where its snapshots start. None in a live cell.
    """
    radio = RadioParameters(
        config.subchannels, config.max_pairs_per_subchannel, config.cu_power_mw, config.d2d_power_mw
    )
    versions = (
        *map(source_version, scenario.files().values()),
        *scenario.geometry.user_model_labels(),
    )
    if scenario.interference and scenario.law == "samples":
        _check_recording_length(scenario.interference, config)
    if not (scenario.channel or (scenario.measured and scenario.measured.separate_drops)):
        slots = None  # so that drops of any length share the model
    return _open(scenario.world(), radio, drop, slots, versions)


@lru_cache(maxsize=1)
def _open(
    world: World, radio: RadioParameters, drop: int, slots: int | None, versions: Hashable
) -> ChannelModel:
    """`versions` is only a key of the caches, so that a file that has been edited is read again."""
    streams = RandomStreams(world.seed, drop)
    at_station, at_drx = _recorded_backgrounds(world.interference, streams)
    if world.channel:
        return SnapshotChannelModel(
            world.channel, radio, streams, slots, world.samples, at_station, at_drx
        )
    if world.measured:
        return open_measured(
            _read_trace(world.measured, versions),
            world.measured,
            radio,
            streams,
            world.pairs,
            world.samples,
            at_station,
            at_drx,
            slots=slots,
        )
    geometry = world.geometry
    if world.scenario == "isolated":
        geometry = geometry.model_copy(update={"neighbours": 0})
    carrier_ghz = world.motion.carrier_ghz if world.motion else CARRIER_GHZ
    cell = EmulatedCell(geometry, carrier_ghz, radio, streams, world.samples, at_station, at_drx)
    return _open_emulated(world, cell, versions)


def _open_emulated(world: World, cell: EmulatedCell, versions: Hashable) -> ChannelModel:
    motion, pairs, radius_m = world.motion, world.pairs or DEFAULT_PAIRS, cell.geometry.radius_m
    if not motion:
        cell.check_size(pairs)
        return StaticChannelModel(cell, pairs)
    mobility: Mobility
    if motion.file:
        tracks = _read_tracks(motion.reading(), versions)
        mobility = TraceMobility(
            tracks, motion, radius_m, cell.radio.subchannels, world.pairs, cell.streams
        )
        _warn_of_short_pairs(motion.file, mobility)
    else:
        start = cell.drop_devices(pairs)
        mobility = RandomDirection(start, radius_m, motion.speed_m_s, cell.streams)
    cell.check_size(len(mobility.nodes.drxs))
    return MobileChannelModel(cell, motion, mobility)


def _warn_of_short_pairs(file: Source, mobility: Mobility) -> None:
    start, (_, dtxs, drxs) = mobility.at(0), mobility.nodes
    is_short = abs(start.positions_m[dtxs] - start.positions_m[drxs]) < MIN_DISTANCE_M
    if (is_short & start.present[dtxs] & start.present[drxs]).any():
        warn(
            file,
            f"a pair starts a drop under {MIN_DISTANCE_M:g} m long. It gets the path loss at "
            f"{MIN_DISTANCE_M:g} m, and so a very high rate; if its two nodes are really one, "
            "name other pairs in motion.pairs, and otherwise check motion.length_unit",
        )


def _recorded_backgrounds(
    recording: Interference | None, streams: RandomStreams
) -> tuple[BackgroundInterference | None, BackgroundInterference | None]:
    """The recording at the station and at the DRxs, or None where it does not apply."""
    at_station = at_drx = None
    if recording and recording.at != "devices":
        at_station = RecordedBackground(_recording_mw(recording), streams, Stream.AT_STATION)
    if recording and recording.at != "station":
        at_drx = RecordedBackground(_recording_mw(recording), streams, Stream.AT_DRX)
    return at_station, at_drx


def _check_recording_length(recording: Interference, config: CellConfig) -> None:
    """Only the first half gives the quantiles, so the advice must be for twice as many samples."""
    outages = {"station": config.cu_outage, "devices": config.d2d_outage}
    outage = outages.get(recording.at, min(outages.values()))
    count, needed = len(_recording_mw(recording)), 2 * fewest_samples(outage) - 1
    if count < needed:
        raise FileError(
            recording.file,
            f"{count:,} samples are too few: give at least {needed:,}, or allow more outage than "
            f"{outage}. Half of them give the statistics, and slots draw from the rest",
        )


def _recording_mw(recording: Interference) -> Floats:
    return _read_recording_mw(recording, source_version(recording.file))


@lru_cache(maxsize=1)
def _read_recording_mw(recording: Interference, version: Hashable) -> Floats:
    return from_db(read_interference(recording))


@lru_cache(maxsize=1)
def _read_tracks(settings: PositionsFile, versions: Hashable) -> Tracks:
    return read_positions(settings)


@lru_cache(maxsize=1)
def _read_trace(settings: Measured, versions: Hashable) -> Trace:
    return read_links(settings)
