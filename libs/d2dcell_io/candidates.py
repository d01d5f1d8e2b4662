"""Which of a file's columns or variables holds the interference samples."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from d2dcell_io.cells import heading, is_number, is_unit, is_word, number_in
from d2dcell_io.levels import Column, Marks, among, look_linear, stated_unit
from d2dcell_io.tables import choice
from d2dcell_io.tables.grid import Grid
from d2dcell_io.tables.survey import find_grid, under
from d2dcell_io.tables.table import Table
from d2dcell_io.text import FileError, quoted
from d2dcell_protocol.units import DB_LIMIT, Floats

FLAG = "--interference-"

_NAMES = ("interference_dbm", "interference", "noise_dbm", "samples_dbm")
_USUAL_NAMES = (*_NAMES, "power_dbm", "rssi_dbm", "rssi", "dbm")  # The last four may be a signal.
_NOISE = re.compile(r"noise|interfer|floor|rtwp|^nf(dbm)?$")
_SIGNAL = re.compile(r"signal|rsrp|rscp|rxlev|^tx")
_OTHER_QUANTITY = re.compile(r"[(\[](?!db)|^(lat|lon|lng)", re.IGNORECASE)
_WEAK_DBM = -20


def from_text(path: Path, text: str, column: str | None, missing: Marks) -> Column:
    """The samples in a list or a table, row by row."""
    by_name = column if column and not choice.is_numbered(column) else ""
    grid = find_grid(path, text, lambda names: bool(by_name and not choice.named(names, [by_name])))
    if column:
        grid = _with_numbers_for_names(grid, column)
        places = choice.chosen(column, grid.headings, len(grid.columns))
    else:
        places = _in_grid(grid)
        if not places and (named := _under_a_usual_name(grid, text)):
            grid, places = named, _in_grid(named)
    if not places or (len(places) > 1 and (by_name or not column) and grid.headings):
        listing = choice.listed(grid.headings, grid.columns)
        mend = "its name, its number, or a range FIRST-LAST"
        if grid.headings and _commas_may_be_decimal(grid):
            mend += "; but if the commas are decimal, put # before this line"
        raise FileError(path, _doubt(column, places, grid.headings, listing, mend), grid.top + 1)

    cells, lines = _cells(grid, places)
    source = choice.described(places, grid.headings)
    table = Table(path, {"sample": cells}, lines, sources={"sample": source})
    return replace(table.levels("sample", missing, FLAG), unit=_unit(grid, places))


def from_arrays(
    path: Path, arrays: Mapping[str, Floats], column: str | None, missing: Marks
) -> Column:
    """A variable is chosen by its name, and a matrix's columns as `NAME:7-` or by number alone."""
    name, _, within = (column or "").partition(":")
    if choice.is_numbered(name):
        name, within = "", name
    arrays = {key: array for key, array in arrays.items() if array.size > 1}
    names, heads = list(arrays), [array.ravel()[:200] for array in arrays.values()]
    if not names:
        raise FileError(path, "it has no vector or matrix of real numbers; save the samples as one")
    places = choice.chosen(name, names, 0) if name else _by_name(names, heads)
    if len(places) != 1:
        listing = f"the variables are {', '.join(map(quoted, names[:24]))}"
        raise FileError(path, _doubt(name, places, names, listing, "its name"))

    array, source = arrays[names[places[0]]].squeeze(), quoted(names[places[0]])
    matrix = array.reshape(len(array), -1)
    width = matrix.shape[1]
    columns = choice.chosen(within, (), width) if within else [0] if width == 1 else []
    if not columns:
        prefix = f"{names[places[0]]}:" if len(names) > 1 else ""
        mend = f"pass {FLAG}column {quoted(f'{prefix}1-')} for all, or a number or range of them"
        raise FileError(path, f"{source} has {len(matrix)} rows and {width} columns; {mend}")
    if width > 1:
        source = f"{choice.described(columns, ())} of {source}"
    values = matrix[:, columns].astype(float).ravel()
    values[among(values, missing)] = np.nan
    return Column(path, source, values, unit=stated_unit(names[places[0]]))


def _under_a_usual_name(found: Grid, text: str) -> Grid | None:
    """A header that holds numbers, or is out of step with its commas, shows by a usual name."""
    grid = find_grid(found.path, text, lambda names: not choice.named(names, _USUAL_NAMES))
    fits = len(grid.headings) == len(found.columns) or grid.separator == ","
    places = choice.named(grid.headings, _USUAL_NAMES) if fits and not _unit_above(found) else []
    return grid if any(is_number(cell) for at in places for cell in grid.columns[at]) else None


def _in_grid(grid: Grid) -> list[int]:
    """By the headings; or with none, the levels of an instrument's trace or of a single row."""
    heads = [np.array([number_in(cell) for cell in cells]) for cells in grid.columns]
    if _commas_may_be_decimal(grid) and not choice.named(grid.headings, _USUAL_NAMES):
        return []
    if found := _by_name(grid.headings, heads):
        return found
    if grid.headings and not _unit_above(grid):  # Reading it will say what its values lack.
        return choice.named(grid.headings, ["noise", "noise_floor"])
    others = [at for at, cells in enumerate(grid.columns) if not _is_axis(cells, heads[at])]
    one_row = not grid.headings and all(len(head) == 1 and _are_levels(head) for head in heads)
    return others if one_row or len(others) == 1 else []


def _by_name(headings: Sequence[str], heads: Sequence[Floats]) -> list[int]:
    """The columns that could hold the samples, by their headings and their first values."""
    if len(heads) == 1:
        return [0]
    usual = choice.named(headings, _USUAL_NAMES)
    if choice.named(headings, _NAMES):
        return usual
    levels = [at for at in range(len(headings)) if _are_levels(heads[at])]
    weak = {at for at in levels if np.nanmedian(heads[at]) < _WEAK_DBM}
    noises = {at for at in levels if _NOISE.search(heading(headings[at]))}
    powers = {at for at in levels if stated_unit(headings[at])}
    if usual:
        return sorted({*usual, *noises, *(powers & weak)})
    found = noises | {at for at in powers if not _SIGNAL.search(heading(headings[at]))}
    # Beside a heading that merely suggests the samples, any column of levels is a rival.
    rivals = {at for at in weak if not _OTHER_QUANTITY.search(headings[at])}
    return sorted(found | rivals) if found else []


def _are_levels(values: Floats) -> bool:
    return bool((values < 0).any()) or look_linear(values)


def _is_axis(cells: Sequence[str], values: Floats) -> bool:
    """Times, frequencies or counts, or the unit beside each value."""
    if np.isnan(values).all():
        return all(is_unit(cell) or not is_word(cell) for cell in cells)
    values = values[~np.isnan(values)]
    rising = len(values) > 1 and (np.diff(values) > 0).all()
    return bool((values >= 0).all() and (rising or (values > DB_LIMIT).all()))


def _commas_may_be_decimal(grid: Grid) -> bool:
    """As in `-98,5` under the title `Noise, lab 3`."""
    rows = grid.lines[grid.start : grid.start + 20]
    return grid.separator == "," and all(is_number(row) for row in rows if row.strip())


def _with_numbers_for_names(grid: Grid, column: str) -> Grid:
    """A header may name its columns `11,12,13`. It shows by the levels below the chosen name."""
    if column in grid.headings or not choice.is_numbered(column):
        return grid
    top = range(min(grid.start + 1, len(grid.lines)))
    for at in [at for at in top if grid.lines[at].strip()][-6:]:
        headed = under(grid, at)
        if column in headed.headings and len(headed.headings) == len(grid.columns):
            below = headed.columns[headed.headings.index(column)]
            if any(number_in(cell) < 0 for cell in below):
                return headed
    return grid


def _cells(grid: Grid, places: Sequence[int]) -> tuple[list[str], list[int]]:
    """The cells at these places, row by row, and the line of each."""
    cells, lines = [], []
    one_trace = not grid.headings and places != [0] and not is_word(grid.columns[0][0])
    for line, row in grid.rows():
        if one_trace and is_word(row[0]):
            cause = f"{quoted(row[0])} interrupts the rows; keep one table in the file"
            raise FileError(grid.path, cause, line)
        for at in places:
            cells.append(row[at].strip())
            lines.append(line)
    if all(len(cell.split()) > 2 for cell in cells):  # A spectrum in each cell, as ns-3 writes it.
        spectra = [cell.strip("[]").split() for cell in cells]
        lines = [line for line, spectrum in zip(lines, spectra, strict=True) for _ in spectrum]
        cells = [cell for spectrum in spectra for cell in spectrum]
    return cells, lines


def _unit(grid: Grid, places: Sequence[int]) -> str | None:
    """The unit in the headings, or beside the values, or in the lines above."""
    names = [grid.headings[at] for at in places if grid.headings]
    beside = [cell for cells in grid.columns[places[-1] + 1 :][:1] for cell in set(cells)]
    for texts in names, filter(is_unit, beside):
        units = set(map(stated_unit, texts)) - {None}
        if len(units) > 1:
            raise FileError(grid.path, "the samples are in several units; choose or keep one")
        if units:
            return units.pop()
    return _unit_above(grid)


def _unit_above(grid: Grid) -> str | None:
    """As in `y-Unit;dBm;`. Where dBm is one of several, it may be the reference level's."""
    units = {stated_unit(line) for line in grid.lines[: grid.start] if "unit" in line.lower()}
    return max(filter(None, units), key=lambda unit: (unit != "dBm", unit), default=None)


def _doubt(
    column: str | None, places: Sequence[int], headings: Sequence[str], listing: str, by: str
) -> str:
    cause = (
        f"it has no column {quoted(column)}"
        if column
        else "no column is named like interference_dbm"
    )
    if places:
        cause = (
            f"{' and '.join(quoted(headings[at]) for at in places[:2])} could both be the samples"
        )
    return f"{cause}; {listing}. Choose with {FLAG}column, by {by}"
