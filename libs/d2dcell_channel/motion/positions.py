"""From the file that `motion.file` names to its nodes' tracks."""

import re
import shlex

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.coordinates import read_coordinates
from d2dcell_channel.motion.position_table import (
    FLAG_PREFIX,
    JOIN_TRACKS,
    PositionTable,
    read_position_table,
)
from d2dcell_channel.motion.position_times import read_position_times
from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.motion.track_checks import Segments
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.motion.units import LENGTH, TIME
from d2dcell_io import FileError, Table
from d2dcell_io.messages import counted, quoted, warn
from d2dcell_io.tables.table import count_rows
from d2dcell_protocol.units import Floats, Ints, Mask

_SUMMARY_ROW = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def read_positions(settings: PositionsFile) -> Tracks:
    """A table of node, x, y and perhaps time, or a SUMO trace. Warnings say what was read."""
    found = read_position_table(settings)
    table = found.table
    if not any(table.cells["node"]):
        cause = "it has no positions; give a row of node, x and y for each node"
        raise FileError(table.path, cause)
    times_s, assumed_time_unit = read_position_times(table, settings)
    steps_s = np.unique(times_s[~np.isnan(times_s)])

    # A row with only a time is a step in which no node is present.
    cells = zip(table.cells["node"], table.cells["x"], table.cells["y"], strict=True)
    has_node = np.array(list(map(any, cells)))
    table, times_s = table.only(has_node), times_s[has_node]
    names, nodes = _nodes(table)
    positions_m, assumed_metres = read_coordinates(table, settings)

    if len(np.unique(times_s[~np.isnan(times_s)])) < 2:  # One snapshot is a fixed layout.
        times_s, steps_s, assumed_time_unit = np.full(len(nodes), np.nan), steps_s[:0], None
    is_fixed = np.isin(nodes, nodes[np.isnan(times_s)])
    steps = np.where(is_fixed, 0, np.searchsorted(steps_s, times_s))
    table.only(is_fixed).refuse_repeats(nodes[is_fixed], "node", _advice_on_times(found))
    fix = "keep one, and if the file holds several runs or scenes, keep only one of those"
    table.refuse_repeats(nodes * (len(steps_s) + 1) + steps, "node and time", fix)
    _refuse_single_rows(found, nodes[~is_fixed], times_s[~is_fixed], settings)

    tracks = Tracks.of(table.path, names, steps_s, nodes, steps, positions_m, is_fixed)
    segments = Segments.of(tracks)
    _log_summary(table, segments, positions_m, found.unused_note)
    _warn_of_assumed_units(table, assumed_metres and not found.is_sumo, assumed_time_unit)
    segments.check_median_speed(settings, time_unit_assumed=assumed_time_unit is not None)
    segments.warn_of_jumps()
    segments.warn_of_bridged_gaps()
    return tracks


def _nodes(table: Table) -> tuple[list[str], Ints]:
    """The nodes' names in natural order, and each row's index among them."""
    names, (nodes,) = table.labels("node")
    if _SUMMARY_ROW.fullmatch(last := table.cells["node"][-1]):
        raise table.error(-1, f"{quoted(last)} looks like a sheet's summary, not a node; delete it")
    order = sorted(range(len(names)), key=lambda node: _natural_sort_key(names[node]))
    return [names[node] for node in order], np.argsort(order)[nodes]


def _natural_sort_key(name: str) -> list[tuple[int, str]]:
    """`cu2` comes before `cu10`."""
    return [(len(part) if part.isdecimal() else 0, part) for part in re.split(r"(\d+)", name)]


def _advice_on_times(found: PositionTable) -> str:
    """The fix for a node that has several rows, but no times to order them by."""
    if "time" in found.table.cells:
        return f"give each of its rows its own time, or choose with {FLAG_PREFIX}time_column=COLUMN"
    column = shlex.quote(found.possible_time or "COLUMN")
    return f"no column is taken for time, so choose one with {FLAG_PREFIX}time_column={column}"


def _refuse_single_rows(
    found: PositionTable, nodes: Ints, times_s: Floats, settings: PositionsFile
) -> None:
    """A node with one timed row is present only for an instant, so some node needs two."""
    if len(nodes) < 2 or len(np.unique(nodes)) < len(nodes):
        return
    cause = f"each of its {len(nodes):,} timed nodes has one row, so is present only for an instant"
    fix = f"If the nodes stay in place, pass {FLAG_PREFIX}time_column=none"
    if found.is_sumo:
        fix = "Let SUMO write more steps"
    elif settings.node_column and len(np.unique(times_s)) == len(times_s):
        fix = f"It seems to hold one node's track: {JOIN_TRACKS}. {fix}"
    raise FileError(found.table.path, f"{cause}. {fix}")


def _log_summary(
    table: Table, segments: Segments, positions_m: Positions, unused_note: str | None
) -> None:
    tracks = segments.tracks
    is_absent: Mask = np.isnan(positions_m)
    x_m, y_m = tracks.positions_m.real, tracks.positions_m.imag
    span = "which stay in place"
    if tracks.has_times:
        span = f"from {tracks.steps_s[0]:.10g} to {tracks.steps_s[-1]:.10g} s"
    parts = [
        f"took {counted(len(tracks.nodes), 'node')}, {span}",
        f"x is {x_m.min():g} to {x_m.max():g} m, y {y_m.min():g} to {y_m.max():g} m",
    ]
    if tracks.has_times:
        parts.append(segments.speed_note())
    if is_absent.any():
        parts.append(count_rows(table, is_absent, "row", "with no position"))
    if unused_note:
        parts.append(unused_note)
    warn(table.path, "; ".join(parts))


def _warn_of_assumed_units(table: Table, assumed_metres: bool, time_unit: str | None) -> None:
    if assumed_metres:
        warn(table.path, f"assumed that x and y are in metres; if not, pass {LENGTH.advice}")
    if time_unit:
        warn(table.path, f"assumed that times are in {time_unit}; if not, pass {TIME.advice}")
