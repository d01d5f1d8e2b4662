"""The coordinates in a table of positions, in metres."""

import re
from typing import NamedTuple

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.position_table import FLAG_PREFIX
from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.motion.units import LENGTH, Scale
from d2dcell_io import FileError, Table
from d2dcell_io.cells import heading_words, number_or_nan
from d2dcell_io.messages import warn
from d2dcell_io.missing_codes import MAX_CODES, declaration, dominant_value, is_declared
from d2dcell_io.readings import Readings

_LATITUDE = re.compile(r"lat|latitude")
_DEGREES = re.compile(r"lon|lng|long|longitude|lat|latitude|deg|degrees?")
_PROJECT = "project them to metres, as with pyproj, or run SUMO without --fcd-output.geo"
_DECLARE_METRES = f"head them x_m and y_m, or pass {FLAG_PREFIX}length_unit=m"
_FARTHEST_M = 1e8
_SMALLEST_CELL_M = 3  # A region in degrees spans less than this, and a cell in metres more.
_USUAL_CODES = (999, 9999, 99_999, 999_999, 32_767, 32_768, 65_535)
_OUTLIER_M = 1e5  # A GPS receiver with no fix reports a point at least this far from the rest.


class Coordinates(NamedTuple):
    """Each row's x + iy, or NaN if its node is absent, and whether metres were only assumed."""

    positions_m: Positions
    assumed_metres: bool


def read_coordinates(table: Table, settings: PositionsFile) -> Coordinates:
    missing = settings.missing or ()
    x, y = (table.levels(axis, missing, FLAG_PREFIX) for axis in "xy")
    for axis, readings in ("x", x), ("y", y):
        _check_heading_for_degrees(table, axis, readings, settings)
    x_scale, y_scale = _scales(table, settings)
    _refuse_out_of_range(x, x_scale, settings)
    _refuse_out_of_range(y, y_scale, settings)
    if not missing:
        table.numbers("x", "y")  # They must agree on the decimal separator, and on thousands.
        cause = "is missing; fill it in, or empty both x and y for an absent node"
        table.refuse("x", np.isnan(x.values) & ~np.isnan(y.values), cause)
        table.refuse("y", np.isnan(y.values) & ~np.isnan(x.values), cause)

    positions_m: Positions = x.values * x_scale.size + 1j * (y.values * y_scale.size)
    if np.isnan(positions_m).all():
        raise FileError(table.path, "every position is missing; check the columns")
    _check_for_codes(x, y, positions_m, settings)
    if x_scale.assumed and y_scale.assumed:
        _refuse_span_of_degrees(table, positions_m)
    if "z" in table.cells:
        _warn_of_heights(table, x_scale)
    return Coordinates(positions_m, x_scale.assumed or y_scale.assumed)


def _scales(table: Table, settings: PositionsFile) -> tuple[Scale, Scale]:
    scales = {axis: LENGTH.scale(table, axis, settings.length_unit) for axis in "xy"}
    for axis, other in "xy", "yx":
        if scales[axis].assumed and scales[other].size != 1:
            raise FileError(
                table.path,
                f"{table.sources[other]} has a unit, but {table.sources[axis]} has none; "
                f"write it in both headings, or pass {LENGTH.advice}",
            )
    return scales["x"], scales["y"]


def _check_heading_for_degrees(
    table: Table, axis: str, readings: Readings, settings: PositionsFile
) -> None:
    heading = table.headings.get(axis, "")
    if not ("°" in heading or any(map(_DEGREES.fullmatch, heading_words(heading)))):
        return
    impossible = _impossible_degrees(table)
    if settings.length_unit is not None:
        if not impossible:
            warn(
                table.path,
                f"{readings.source} seems to be in degrees, but is read by motion.length_unit. "
                f"If they are degrees, {_PROJECT}",
            )
    elif impossible:
        raise FileError(
            table.path,
            f"{impossible}; if x and y are metres, {_DECLARE_METRES}. "
            "If they are scaled degrees, divide them and project them to metres",
        )
    else:
        raise FileError(table.path, f"{readings.source} is in degrees; {_PROJECT}")


def _impossible_degrees(table: Table) -> str | None:
    """Why columns that are headed as degrees cannot be, if most values are out of range."""
    for axis in "xy":
        values = np.array([number_or_nan(cell) for cell in table.cells[axis][:1000]])
        values = values[~np.isnan(values)]
        is_latitude = any(map(_LATITUDE.fullmatch, heading_words(table.headings[axis])))
        if len(values) and np.median(abs(values)) > (90 if is_latitude else 360):
            span = f"runs from {values.min():.10g} to {values.max():.10g}"
            return f"{table.sources[axis]} {span}, so these cannot be degrees"
    return None


def _refuse_out_of_range(readings: Readings, scale: Scale, settings: PositionsFile) -> None:
    too_far = abs(readings.values) > _FARTHEST_M / scale.size
    if not too_far.any():
        return
    values = np.unique(readings.values[too_far]).tolist()
    others_are_in_range = (abs(readings.values) <= _FARTHEST_M / scale.size).any()
    if others_are_in_range and len(values) <= MAX_CODES:
        codes = [*(settings.missing or ()), *values]
        fix = f"if it means no position, pass {declaration(FLAG_PREFIX, 'missing', codes)}"
    else:
        fix = f"if {readings.source} is in a smaller unit, pass {LENGTH.advice}"
    cause = f"is out of range, at over {_FARTHEST_M / 1000:,.0f} km from the origin"
    raise readings.error(too_far, f"{cause}; {fix}")


def _check_for_codes(
    x: Readings, y: Readings, positions_m: Positions, settings: PositionsFile
) -> None:
    """A logger writes the same missing-value code for both coordinates."""
    missing, real = settings.missing or (), settings.real or ()
    known_m = positions_m[~np.isnan(positions_m)]
    is_outlier = abs(positions_m.imag - np.median(known_m.imag)) > _OUTLIER_M
    suspected = (np.isin(abs(x.values), _USUAL_CODES) | is_outlier) & (x.values == y.values)
    x.refuse_undeclared_codes(suspected, FLAG_PREFIX, missing, real)

    dominant = dominant_value(positions_m) & ~is_declared(x.values, real)
    if dominant.any():
        x_value, y_value = x.values[dominant][0], y.values[dominant][0]
        warn(
            x.path,
            f"{dominant.sum():,} of the {len(known_m):,} positions are exactly "
            f"({x_value:.10g}, {y_value:.10g}); if that means no position, empty x and y there",
        )


def _refuse_span_of_degrees(table: Table, positions_m: Positions) -> None:
    known_m = positions_m[~np.isnan(positions_m)]
    located_m = known_m[known_m != 0] if known_m.any() else known_m  # (0, 0) may mean no fix.
    span = max(np.ptp(located_m.real), np.ptp(located_m.imag))
    if 0 < span < _SMALLEST_CELL_M and abs(known_m).max() < 360:
        raise FileError(
            table.path,
            f"all positions are within {span:.3g} of each other, as degrees would be; {_PROJECT}. "
            f"If they are lengths, pass {FLAG_PREFIX}length_unit=m, or km",
        )


def _warn_of_heights(table: Table, x_scale: Scale) -> None:
    heights = np.array([number_or_nan(cell) for cell in set(table.cells["z"])])
    heights = heights[~np.isnan(heights)]
    if not heights.any():
        return
    try:
        scale = LENGTH.scale(table, "z", declared=None)
        size, unit = x_scale.size if scale.assumed else scale.size, " m"
    except FileError:  # A column that is not used may have any unit.
        size, unit = 1, ""
    lowest, highest = heights.min() * size, heights.max() * size
    span = f"spans {lowest:g} to {highest:g}" if lowest < highest else f"is always {lowest:g}"
    warn(
        table.path,
        f"the height in {table.sources['z']} is ignored, and {span}{unit}; "
        "distances are measured on the ground",
    )
