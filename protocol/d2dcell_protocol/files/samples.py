"""Measured interference, in dBm."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.files import choice
from d2dcell_protocol.files.arrays import read_arrays
from d2dcell_protocol.files.cells import heading, is_number, number_in
from d2dcell_protocol.files.grid import Grid, find_grid
from d2dcell_protocol.files.levels import (
    POWER_UNITS,
    Column,
    Marks,
    among,
    far_from_the_rest,
    look_linear,
    stated_unit,
)
from d2dcell_protocol.files.table import Table
from d2dcell_protocol.files.text import FileError, decode, quoted, read_bytes, warn
from d2dcell_protocol.units import DB_LIMIT, Floats, to_db

_FLAG = "--interference-"
_UNITS = (*POWER_UNITS, "dBm/Hz", "W/Hz")
_NAMES = ("interference_dbm", "interference", "noise_dbm", "samples_dbm")
_VAGUE_NAMES = ("power_dbm", "rssi_dbm", "rssi", "dbm")  # These may hold a signal instead.
_NOISE = re.compile(r"noise|interfer|floor|rtwp|^nf(dbm)?$")
_LOWEST_UNMARKED_DBM = -130


def read_samples(
    path: Path,
    column: str | None = None,
    *,
    unit: str | None = None,
    bandwidth_hz: float | None = None,
    missing: Marks = (),
    real: Marks = (),
) -> NDArray[np.float64]:
    """Interference samples in dBm, in the file's order, from text, `.mat`, `.npy` or `.npz`.

    A warning says what was read. An error's advice names these arguments by their flags.

    Args:
        column: A name, a number from 1, or a range such as `7-`, which is read row by row.
            It is needed if several columns could hold the samples, or none seems to.
        unit: `dBm`, `dBW`, `mW`, `W`, `dBm/Hz` or `W/Hz`; by default the file's own, or dBm.
        bandwidth_hz: A subchannel's width, for a unit per Hz.
        missing: The numbers or words that stand for no reading. They are skipped and counted.
        real: Values that look like such marks, but were measured.
    """
    if unit not in (None, *_UNITS):
        raise ValueError(f"unit is {unit!r:.40}: choose from {', '.join(_UNITS)}")
    data = read_bytes(path)
    if (arrays := read_arrays(path, data)) is not None:
        found, stated = _from_arrays(path, arrays, column)
        found = replace(found, values=np.where(among(found.values, missing), np.nan, found.values))
    else:
        found, stated = _from_text(path, decode(path, data), column, missing)
    values, present = found.values, ~np.isnan(found.values)
    if not present.any():
        raise FileError(path, f"every sample is missing in {found.source}; check the column")

    unit = _checked_unit(found, unit, stated)
    power, _, per_hz = unit.partition("/")
    samples_dbm = POWER_UNITS[power].to_db(values)
    if per_hz:
        if bandwidth_hz is None:
            mend = f"give a subchannel's width, as in {_FLAG}bandwidth 180e3"
            raise FileError(path, f"its samples are in {unit}; {mend}")
        samples_dbm += to_db(bandwidth_hz)
    elif bandwidth_hz is not None:
        warn(path, f"interference.bandwidth_hz has no effect: the samples are in {unit}")

    impossible = (samples_dbm >= DB_LIMIT) | (POWER_UNITS[power].linear & (values < 0))
    suspect = impossible | far_from_the_rest(values, samples_dbm, _LOWEST_UNMARKED_DBM)
    found.refuse_marks(suspect, _FLAG, missing, real, impossible)
    samples_dbm = np.maximum(samples_dbm[present], -DB_LIMIT)
    found.say(samples_dbm, "sample", "dBm" if unit == "dBm" else f"dBm, converted from {unit}")
    return samples_dbm


def _checked_unit(found: Column, declared: str | None, stated: str | None) -> str:
    """The unit that is declared, or else stated in the file, provided that the values fit it."""
    values = found.values[~np.isnan(found.values)]
    negative = (values < 0) & (values > -200)
    linear = look_linear(values) or (not negative.any() and (values >= 0).any())
    if stated and not stated.startswith(("db", "dB")) and not linear:
        stated = None  # `roof_w` may be the west roof.
    unit = declared or stated or "dBm"
    if unit not in _UNITS and unit != "linear":
        raise FileError(found.path, f"{found.source} is in {quoted(unit)}; convert it to dBm")
    if linear and not (unit in _UNITS and POWER_UNITS[unit.partition("/")[0]].linear):
        cause = f"the samples in {found.source} are linear, not decibels"
        if not values.any():
            raise FileError(found.path, f"every sample is 0 in {found.source}; check the column")
        mend = f"say their unit with {_FLAG}unit mW, W or W/Hz, the last with {_FLAG}bandwidth HZ"
        if np.median(values) >= 1:
            cause = f"no sample in {found.source} is below 0 dBm"
            mend = f"check the column and the sign, or if they are linear, {mend}"
        raise FileError(found.path, f"{cause}; {mend}")
    if not linear and not unit.startswith("dB") and np.median(values) < 0:
        cause = f"is negative, so the samples are not in {unit}"
        raise found.error(found.values < 0, f"{cause}; pass {_FLAG}unit dBm")
    return unit


def _from_text(
    path: Path, text: str, column: str | None, missing: Marks
) -> tuple[Column, str | None]:
    """The samples' column, and the unit that its heading or the lines above state."""

    def lacking(headings: Sequence[str]) -> int:
        return bool(
            column and not choice.is_numbered(column) and not choice.chosen(column, headings, 0)
        )

    grid = _with_numbers_for_names(find_grid(path, text, lacking), column)
    above = {stated_unit(line) for line in grid.lines[: grid.start] if "unit" in line.lower()}
    stated = max(filter(None, above), key=lambda unit: (unit != "dBm", unit), default=None)
    heads = [np.array([number_in(cell) for cell in cells]) for cells in grid.columns]
    # Under a title such as `Noise, lab 3`, the commas in the rows may be decimal after all.
    doubtful = grid.separator == "," and is_number(grid.lines[grid.start % len(grid.lines)])
    places = (
        choice.chosen(column, grid.headings, len(heads))
        if column
        else _usual(
            grid.headings, heads, trace=bool(stated) or not grid.headings, sure=not doubtful
        )
    )
    if not places or (len(places) > 1 and not (column and choice.is_numbered(column))):
        listing = choice.listed(grid.headings, grid.columns)
        raise FileError(path, _doubt(column, places, grid.headings, listing), grid.top + 1)

    cells, lines = [], []
    for line, row in grid.rows():
        for at in places:
            cells.append(row[at].strip())
            lines.append(line)
    if all(len(cell.split()) > 2 for cell in cells):  # A spectrum in each cell, as ns-3 writes it.
        spectra = [cell.strip("[]").split() for cell in cells]
        lines = [line for line, spectrum in zip(lines, spectra, strict=True) for _ in spectrum]
        cells = [cell for spectrum in spectra for cell in spectrum]
    source = choice.described(places, grid.headings)
    table = Table(path, {"sample": cells}, lines, sources={"sample": source})
    units = {stated_unit(grid.headings[at]) for at in places if grid.headings} - {None}
    if len(units) > 1:
        raise FileError(path, f"{source} differ in their unit; choose fewer", grid.top + 1)
    return table.levels("sample", missing, _FLAG), units.pop() if units else stated


def _with_numbers_for_names(grid: Grid, column: str | None) -> Grid:
    """A header may name its columns `11,12,13`. It shows by the levels below the chosen name."""
    if grid.headings or not column:
        return grid
    above = [at for at in range(grid.start) if grid.lines[at].strip()][-1:]
    for at in [*above, grid.start]:
        headed = grid.under(at)
        if column in headed.headings and len(headed.headings) == len(grid.columns):
            below = headed.columns[headed.headings.index(column)]
            if any(number_in(cell) < 0 for cell in below):
                return headed
    return grid


def _from_arrays(
    path: Path, arrays: dict[str, Floats], column: str | None
) -> tuple[Column, str | None]:
    """A variable is chosen by its name, and a matrix's columns as `NAME:7-` or by number alone."""
    name, _, within = (column or "").partition(":")
    if choice.is_numbered(name):
        name, within = "", name
    arrays = {key: array for key, array in arrays.items() if array.size > 1}
    names, heads = list(arrays), [array.ravel()[:200] for array in arrays.values()]
    if not names:
        raise FileError(path, "it has no vector or matrix of real numbers; save the samples as one")
    places = choice.chosen(name, names, 0) if name else _usual(names, heads)
    if len(places) != 1:
        listing = f"the variables are {', '.join(map(quoted, names[:24]))}"
        raise FileError(path, _doubt(name, places, names, listing, "its name"))

    array, source = arrays[names[places[0]]].squeeze(), quoted(names[places[0]])
    matrix = array.reshape(len(array), -1)
    width = matrix.shape[1]
    columns = choice.chosen(within, (), width) if within else [0] if width == 1 else []
    if not columns:
        prefix = f"{names[places[0]]}:" if len(names) > 1 else ""
        mend = f"pass {_FLAG}column {quoted(f'{prefix}1-')} for all, or a number or range of them"
        raise FileError(path, f"{source} has {len(matrix)} rows and {width} columns; {mend}")
    if width > 1:
        source = f"{choice.described(columns, ())} of {source}"
    values = matrix[:, columns].astype(float).ravel()
    return Column(path, source, values), stated_unit(names[places[0]])


def _usual(
    headings: Sequence[str], heads: Sequence[Floats], trace: bool = False, sure: bool = True
) -> list[int]:
    """The columns that could hold the samples, by their headings and their first values.

    Unless the table is `sure` to be one, only a usual name counts. In a `trace`, a column beside
    nothing but axes of time or frequency needs no name.
    """
    if len(heads) == 1:
        return [0]
    levels = [at for at, values in enumerate(heads) if (values < 0).any() or look_linear(values)]
    noises = [at for at in levels if headings and _NOISE.search(heading(headings[at]))]
    if found := choice.named(headings, _NAMES + _VAGUE_NAMES):
        return found if choice.named(headings, _NAMES) else sorted({*found, *noises})
    powers = [at for at in levels if headings and stated_unit(headings[at])]
    if sure and (found := sorted({*noises, *powers})):
        rivals = [at for at in levels if np.nanmedian(heads[at]) < -20]
        return sorted({*found, *rivals})
    others = [at for at, values in enumerate(heads) if not _is_axis(values)]
    return others if sure and trace and len(others) == 1 else []


def _is_axis(values: Floats) -> bool:
    rising = len(values) > 1 and (np.diff(values) > 0).all()
    return bool((values >= 0).all() and (rising or (values > DB_LIMIT).all()))


def _doubt(
    column: str | None,
    places: Sequence[int],
    headings: Sequence[str],
    listing: str,
    by: str = "its name, its number, or a range FIRST-LAST",
) -> str:
    if places:
        names = " and ".join(quoted(headings[at]) for at in places[:2])
        cause = f"{names} could both be the samples"
    else:
        cause = (
            f"it has no column {quoted(column)}" if column else "no column is named as samples are"
        )
    return f"{cause}; {listing}. Choose with {_FLAG}column, by {by}"
