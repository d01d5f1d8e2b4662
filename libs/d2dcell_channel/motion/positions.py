"""From the file that `motion.file` names to its tracks."""

import re
from dataclasses import replace

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.motion.sumo import sumo_table
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.recorded.times import RARER_TIME_NAMES, SECONDS, TIME_NAMES, seconds
from d2dcell_io import FileError, Table
from d2dcell_io.cells import heading, is_number, loose
from d2dcell_io.tables.wanted import Wanted, parse_table
from d2dcell_io.text import counted, quoted, read_text, warn
from d2dcell_protocol.units import Floats, Mask

_METRES = {"m": 1, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_SHORT_FOR = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft"}
_SHORT_FOR |= {"mile": "mi", "msec": "ms", "millisecond": "ms", "minute": "min", "hour": "h"}
_X, _Y = ([f"{axis}_{unit}" for unit in _METRES] for axis in "xy")
_COLUMNS = {
    "node": ("id", "name", "node_id", "device"),
    "x": ("x_m",),
    "y": ("y_m",),
    "time": TIME_NAMES,
    "date": (),
}
_RARER = {
    "node": ("ue", "user", "vehicle", "vehicle_id", "device_id", "ue_id", "label"),
    "x": (*_X, "pos_x", "x_pos", "east", "easting", "lon", "lng", "long", "longitude"),
    "y": (*_Y, "pos_y", "y_pos", "north", "northing", "lat", "latitude"),
    "time": RARER_TIME_NAMES,
}
_FLAG = "--set motion."
_CHOOSERS = {name: f"{_FLAG}{name}_column=COLUMN" for name in ("node", "x", "y", "time")}
_TO_METRES = "project them to metres, as with pyproj, or run SUMO without --fcd-output.geo"
_DEGREES = re.compile(r"(?<![a-z])(lon|lng|long|longitude|lat|latitude|deg|degrees?)(?![a-z])|°")
_COUNTS = ("slot", "frame", "asn", "step", "snapshot")
_SUMO_CLOCK = re.compile(r"(?:([0-9]{1,5}):)?([0-9]{2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_FARTHEST_M = 1e8
_LEAST_SPAN_M = 3  # a region in degrees spans less, and a cell in metres more
_DATES_S = 1e8  # later times are dates, and those 1,000 times later are in a finer unit
_MARKS = (999, 9999, 99_999, 999_999, 32_767, 32_768, 65_535)
_STRAY_M = 1e5  # as a GPS with no fix is from the rest of a map


def read_positions(asked: PositionsFile) -> Tracks:
    """A table of node, x, y and perhaps time, or a SUMO trace. A warning says what was read."""
    assert asked.file
    table = _table(asked, read_text(asked.file))
    if not table.lines or not any(table.cells["node"]):
        raise FileError(
            table.path, "it has no positions; give a row of node, x and y for each node"
        )
    times_s = _times_s(table)
    steps_s = np.unique(times_s[~np.isnan(times_s)])
    filled = _filled(table, "node") | _filled(table, "x") | _filled(table, "y")
    table, times_s = table.only(filled), times_s[filled]

    names, (nodes,) = table.labels("node")
    if _SUMMARY.fullmatch(last := table.cells["node"][-1]):
        raise table.error(-1, f"{quoted(last)} looks like a sheet's summary, not a node; delete it")
    order = sorted(range(len(names)), key=lambda node: _naturally(names[node]))
    names, nodes = [names[node] for node in order], np.argsort(order)[nodes]
    places_m = _places_m(table, asked)
    if len(steps_s) < 2:  # One snapshot is a fixed layout.
        times_s, steps_s = np.full(len(nodes), np.nan), steps_s[:0]
    stays = np.isin(nodes, nodes[np.isnan(times_s)])
    steps = np.where(stays, 0, np.searchsorted(steps_s, times_s))
    mend = f"give each of its rows a time, or choose the times with {_CHOOSERS['time']}"
    if stays.any():
        table.only(stays).refuse_repeats(nodes[stays], "node", mend)
    table.refuse_repeats(nodes * (len(steps_s) + 1) + steps, "node and time", "keep one")

    span = f"from {steps_s[0]:g} to {steps_s[-1]:g} s" if len(steps_s) else "which stay in place"
    box = [f"{np.nanmin(a):g} to {np.nanmax(a):g} m" for a in (places_m.real, places_m.imag)]
    tracks = Tracks.of(table.path, names, steps_s, nodes, steps, places_m, stays)
    took = f"took {counted(len(tracks.nodes), 'node')}, {span}; x is {box[0]}, y {box[1]}"
    if (absent := np.isnan(places_m)).any():
        line = table.lines[int(absent.argmax())]
        took += f"; {counted(absent.sum(), 'row')} with no position, first on line {line}"
    warn(table.path, took)
    return tracks


def _table(asked: PositionsFile, text: str) -> Table:
    assert asked.file
    chosen = {name: at for name in _CHOOSERS if (at := getattr(asked, f"{name}_column"))}
    if table := sumo_table(asked.file, text):
        for name in chosen:
            warn(asked.file, f"motion.{name}_column has no effect: SUMO's columns are known")
        return table
    timeless = ("time", "date") if chosen.get("time", "").lower() == "none" else ()
    columns = {name: names for name, names in _COLUMNS.items() if name not in timeless}
    wanted = Wanted(columns, ("time", "date"), _RARER, chosen, _CHOOSERS)
    return parse_table(asked.file, text, wanted)


def _filled(table: Table, column: str) -> Mask:
    return np.array(list(map(bool, table.cells[column])))


def _naturally(name: str) -> list[tuple[int, str]]:
    """`cu2` comes before `cu10`, whatever the order of the rows."""
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", name)]


def _unit(table: Table, column: str, units: dict[str, float]) -> float | None:
    """The size of the unit that ends a column's heading, as in `x (km)` and `timeMs`."""
    name = loose(table.headings.get(column, ""))
    found = re.search(r".*(?:[\W_]|timestamp|time)([^\W_]+)[\W_]*$", name[-40:])
    return units.get(_SHORT_FOR.get(found[1].removesuffix("s"), found[1])) if found else None


def _times_s(table: Table) -> Floats:
    """NaN where a row has no time. Dates count from the first."""
    times_s = np.full(len(table.lines), np.nan)
    column = next((name for name in ("time", "date") if name in table.cells), None)
    if column is None or not (timed := _filled(table, column)).any():
        return times_s
    table, name = table.only(timed), table.headings.get(column, "")
    if heading(name) in _COUNTS:
        cause = f"{quoted(name)} does not say how long a step is; give seconds, headed time"
        raise FileError(table.path, cause)
    if any(cell.count(":") == 3 for cell in set(table.cells[column])):
        clocks = {cell: _clock_s(cell) for cell in set(table.cells[column])}
        if all(clocks.values()):
            table = replace(table, cells={column: [clocks[cell] for cell in table.cells[column]]})
    found_s = seconds(table, "delete the column if the nodes stay in place")
    table.refuse(column, np.isinf(found_s), "is out of range; give seconds")
    if is_number(table.cells[column][0]):
        found_s = found_s * (_unit(table, column, SECONDS) or 1)
    while found_s.min() > 1000 * _DATES_S:
        found_s = found_s / 1000
    times_s[timed] = found_s - found_s.min() * (found_s.min() > _DATES_S)
    return times_s


def _clock_s(cell: str) -> str:
    """The seconds in SUMO's `00:00:01` or, after a day, `1:00:00:01`; or else nothing."""
    if not (clock := _SUMO_CLOCK.fullmatch(cell)):
        return ""
    days, hours, minutes, rest = map(float, clock.groups("0"))
    return f"{((days * 24 + hours) * 60 + minutes) * 60 + rest:.6f}"


def _places_m(table: Table, asked: PositionsFile) -> Positions:
    """NaN where a node is said to be absent."""
    columns, units = [], [_unit(table, axis, _METRES) for axis in "xy"]
    for axis, unit in zip("xy", units, strict=True):
        if _DEGREES.search(loose(table.headings.get(axis, ""))):
            raise FileError(table.path, f"{table.sources[axis]} is in degrees; {_TO_METRES}")
        columns.append(column := table.levels(axis, asked.missing or (), _FLAG))
        too_far = abs(column.values) > _FARTHEST_M / (unit or 1)
        table.refuse(axis, too_far, "is out of range; give metres")
    x, y = columns
    x_m, y_m = x.values * (units[0] or 1), y.values * (units[1] or 1)
    if not asked.missing:
        table.numbers("x", "y")  # They must agree on the decimal mark, and on thousands.
        for axis, this, other in ("x", x_m, y_m), ("y", y_m, x_m):
            mend = "fill it in, or empty both x and y for an absent node"
            table.refuse(axis, np.isnan(this) & ~np.isnan(other), f"is missing; {mend}")
    places_m: Positions = x_m + 1j * y_m
    known_m = places_m[~np.isnan(places_m)]
    if not len(known_m):
        raise FileError(table.path, "every position is missing; check the columns")
    stray = np.isin(abs(x.values), _MARKS) | (abs(y_m - np.median(known_m.imag)) > _STRAY_M)
    x.refuse_marks(stray & (x.values == y.values), _FLAG, asked.missing or (), asked.real or ())
    fixes_m = known_m[known_m != 0] if known_m.any() else known_m
    span_m = max(np.ptp(fixes_m.real), np.ptp(fixes_m.imag))
    if not any(units) and 0 < span_m < _LEAST_SPAN_M and abs(known_m).max() < 360:
        cause = f"all positions are within {span_m:.3g} of each other, as degrees would be"
        mend = f"{_TO_METRES}. If they are metres or km, head them x_m and y_m, or x_km and y_km"
        raise FileError(table.path, f"{cause}; {mend}")
    return places_m
