"""The columns of a table of positions, and the shapes of table that cannot be one."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.motion.sumo import is_sumo, read_sumo
from d2dcell_channel.motion.units import TIME
from d2dcell_channel.recorded.times import RARER_TIME_NAMES, TIME_NAMES
from d2dcell_io import FileError, Table
from d2dcell_io.cells import heading_words
from d2dcell_io.formats import BONNMOTION, waypoint_counts
from d2dcell_io.messages import quoted_list, warn
from d2dcell_io.sources import InMemoryTable
from d2dcell_io.tables.detection import find_layout
from d2dcell_io.tables.layout import TableLayout
from d2dcell_io.tables.other_formats import format_error, refuse_binary_format, refuse_text_format
from d2dcell_io.tables.reader import ColumnRequest
from d2dcell_io.text import decode, read_bytes

FLAG_PREFIX = "--set motion."

_X_IN_UNITS, _Y_IN_UNITS, _Z_IN_UNITS = (
    tuple(f"{axis}_{unit}" for unit in ("m", "km", "cm", "mm", "ft", "yd", "mi")) for axis in "xyz"
)
_COLUMNS = {
    "node": ("id", "name", "node_id", "device"),
    "x": ("x_m",),
    "y": ("y_m",),
    "z": ("z_m", "pos_z", "z_pos", "height", "height_m", "altitude", "alt", "elevation"),
    "time": TIME_NAMES,
    "date": (),
}
_RARER_NAMES = {
    "node": ("ue", "user", "vehicle", "vehicle_id", "device_id", "ue_id", "label"),
    "x": (*_X_IN_UNITS, "pos_x", "x_pos", "east", "easting", "lon", "lng", "long", "longitude"),
    "y": (*_Y_IN_UNITS, "pos_y", "y_pos", "north", "northing", "lat", "latitude"),
    "z": _Z_IN_UNITS,
    "time": RARER_TIME_NAMES,
}
_COLUMN_FLAGS = {name: f"{FLAG_PREFIX}{name}_column=COLUMN" for name in ("node", "x", "y", "time")}
_ARRAY_HINT = "If each row is one node with no name, add `.rename_axis('node').reset_index()`"
_ROW_PER_NODE = "give a row for each node and time, with the columns node, x, y and time"

JOIN_TRACKS = "join the tracks of several nodes in one table, with a node column"


class PositionTable(NamedTuple):
    """The columns `node`, `x` and `y`, and perhaps `z`, `time` and `date`.

    Attributes:
        is_sumo: Whether it is SUMO's output, whose columns and units are known.
        unused_note: Names the columns that were not read.
        possible_time: The heading of an unused column that counts frames or steps.
    """

    table: Table
    is_sumo: bool = False
    unused_note: str | None = None
    possible_time: str | None = None


def read_position_table(settings: PositionsFile) -> PositionTable:
    source, request = settings.file, _column_request(settings)
    assert source
    if isinstance(source, InMemoryTable):
        return _read_columns(request, request.open(source))
    data = read_bytes(source)
    refuse_binary_format(source, data, request.expected, request.array_hint)
    text = decode(source, data)
    if is_sumo(text):
        for name in request.chosen:
            warn(source, f"motion.{name}_column has no effect: SUMO's columns are known")
        return PositionTable(read_sumo(source, text), is_sumo=True)
    _refuse_other_text(source, text, request)
    return _read_columns(request, find_layout(source, text, request.count_lacking))


def _column_request(settings: PositionsFile) -> ColumnRequest:
    choices = {
        "node": settings.node_column,
        "x": settings.x_column,
        "y": settings.y_column,
        "time": settings.time_column,
    }
    chosen = {name: choice for name, choice in choices.items() if choice}
    columns = dict(_COLUMNS)
    if chosen.get("time", "").lower() == "none":
        del columns["time"], columns["date"]
    return ColumnRequest(
        columns, ("z", "time", "date"), _RARER_NAMES, chosen, _COLUMN_FLAGS, _ARRAY_HINT
    )


def _refuse_other_text(path: Path, text: str, request: ColumnRequest) -> None:
    refuse_text_format(path, text, request.expected)
    # Lines of equally many waypoints could also be a table, whose columns the user then chooses.
    lines = text.split("\n", 20)[:20]
    all_start_at_zero = all(line.split()[0].strip("0.") == "" for line in lines if line.strip())
    if not request.chosen and all_start_at_zero and waypoint_counts(text):
        raise format_error(path, BONNMOTION, request.expected)


def _read_columns(request: ColumnRequest, layout: TableLayout) -> PositionTable:
    try:
        indices = request.indices(layout)
    except FileError as error:
        raise _explained(error, request, layout) from None
    if repeated := _numbered_x_headings(layout.headings):
        patterns = list(map(_without_numbers, layout.headings))
        if patterns.count(patterns[indices["node"]]) > 1:
            raise _side_by_side_error(layout, repeated)
        warn(
            layout.path,
            f"the columns repeat, as in {quoted_list(repeated, 3)}, and only one x and y are "
            f"read; if they belong to several nodes, {_ROW_PER_NODE}",
        )
    unused = [name for at, name in enumerate(layout.headings) if at not in indices.values()]
    counters = [name for name in unused if any(map(TIME.counts.fullmatch, heading_words(name)))]
    return PositionTable(
        request.read(layout),
        unused_note=request.unused_note(layout),
        possible_time=counters[0] if counters else None,
    )


def _explained(error: FileError, request: ColumnRequest, layout: TableLayout) -> FileError:
    """An error about a column, reworded if the table's shape shows that no choice would help."""
    if repeated := _numbered_x_headings(layout.headings):
        both = f"{_side_by_side_error(layout, repeated).cause}. If they do not: {error.cause}"
        return FileError(layout.path, both, error.line)
    if "node" in request.chosen or request.candidates("node", layout):
        return error
    if len(groups := _coordinate_groups(layout.headings)) > 1:
        names = quoted_list([heading for heading, _ in groups], 3)
        cause = f"if {names} belong to different nodes, {_ROW_PER_NODE}"
    elif _has_one_row_per_time(request, layout):
        cause = f"no two rows share a time, so it seems to hold one node's track: {JOIN_TRACKS}"
    elif all(request.candidates(axis, layout) for axis in "xy"):
        cause = "if each row is a different node, add a column `node` that names them"
    else:
        return error
    return FileError(layout.path, f"{cause}. Otherwise: {error.cause}", error.line)


def _has_one_row_per_time(request: ColumnRequest, layout: TableLayout) -> bool:
    found = request.candidates("time", layout) if "time" in request.columns else []
    times = layout.preview[found[0]] if found else []
    return len(set(times)) == len(times) > 1


def _side_by_side_error(layout: TableLayout, x_headings: Sequence[str]) -> FileError:
    cause = f"the columns repeat for several nodes, as in {quoted_list(x_headings, 3)}"
    return FileError(layout.path, f"{cause}; {_ROW_PER_NODE}", layout.first_line)


def _coordinate_groups(headings: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
    """Each heading of an x that has a matching y, with its other words."""

    def other_words(heading: str, axis: str) -> tuple[str, ...] | None:
        words = heading_words(heading)
        return tuple(word for word in words if word != axis) if axis in words else None

    of_y = {other_words(heading, "y") for heading in headings}
    of_x = [(heading, other_words(heading, "x")) for heading in headings]
    return [(heading, words) for heading, words in of_x if words is not None and words in of_y]


def _numbered_x_headings(headings: Sequence[str]) -> list[str]:
    """The headings of x that differ at most in a number, as `x1` and `x2` do."""
    x_headings = [heading for heading, _ in _coordinate_groups(headings)]
    counts = Counter(map(_without_numbers, x_headings))
    return [heading for heading in x_headings if counts[_without_numbers(heading)] > 1]


def _without_numbers(heading: str) -> tuple[str, ...]:
    return tuple(word for word in heading_words(heading) if not word.isdecimal())
