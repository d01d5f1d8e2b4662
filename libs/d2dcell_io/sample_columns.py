"""Which of a file's columns or variables holds the interference samples."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from d2dcell_io.arrays import read_arrays
from d2dcell_io.cells import heading_key, is_number, is_unit, is_word, number_or_nan
from d2dcell_io.messages import FileError, quoted, quoted_list, warn
from d2dcell_io.missing_codes import Codes, is_declared
from d2dcell_io.power_units import look_linear, stated_unit
from d2dcell_io.readings import Readings
from d2dcell_io.sources import InMemoryTable, Source
from d2dcell_io.tables import columns
from d2dcell_io.tables.detection import find_layout, with_header_at
from d2dcell_io.tables.layout import PREVIEW_ROWS, InMemoryLayout, TableLayout
from d2dcell_io.tables.other_formats import table_text
from d2dcell_io.tables.table import Table
from d2dcell_io.text import read_bytes
from d2dcell_protocol.units import DB_LIMIT, Floats

FLAG_PREFIX = "--interference-"

_EXPECTED = "The samples are a list of numbers, or a column of a table"
_EXACT_NAMES = ("interference_dbm", "interference", "noise_dbm", "samples_dbm")
# These may also name a wanted signal, so they count only if no other column could be meant.
_USUAL_NAMES = (*_EXACT_NAMES, "power_dbm", "rssi_dbm", "rssi", "dbm")
_NOISE_NAME = re.compile(r"noise|interfer|floor|rtwp|^nf(dbm)?$")
_SIGNAL_NAME = re.compile(r"signal|rsrp|rscp|rxlev|^tx")
_OTHER_QUANTITY = re.compile(r"[(\[](?!db)|^(lat|lon|lng)", re.IGNORECASE)
_STRONGEST_RECEIVED_DBM = -20


def find_samples(source: Source, column: str | None, missing: Codes) -> Readings:
    """The samples, still in the file's unit. Several columns are read row by row."""
    if isinstance(source, InMemoryTable):
        layout = InMemoryLayout.of(source)
        return _from_table(layout, _sample_columns(layout, column), column, missing)
    data = read_bytes(source)
    if (arrays := read_arrays(source, data)) is not None:
        return _from_arrays(source, arrays, column, missing)
    return _from_text(source, table_text(source, data, _EXPECTED), column, missing)


def _from_text(path: Path, text: str, column: str | None, missing: Codes) -> Readings:
    def count_lacking(headings: Sequence[str]) -> int:
        if not column or columns.is_numbered(column):
            return 0
        return 0 if columns.named(headings, [column]) else 1

    layout = find_layout(path, text, count_lacking)
    if column:
        layout = _with_numeric_headings(layout, column)
    indices = _sample_columns(layout, column)
    if not column and not indices and (headed := _with_usual_heading(path, text, layout)):
        layout, indices = headed, _sample_columns(headed, None)
    return _from_table(layout, indices, column, missing)


def _from_table(
    layout: TableLayout, indices: Sequence[int], column: str | None, missing: Codes
) -> Readings:
    is_range = bool(column and columns.is_numbered(column))
    if not indices or (len(indices) > 1 and layout.headings and not is_range):
        listing = columns.listed(layout.headings, layout.preview)
        how = "its name, its number, or a range FIRST-LAST"
        if layout.headings and _commas_may_be_decimal(layout):
            how += "; but if the commas are decimal, put # before this line"
        cause = _ask_for_column(column, indices, layout.headings, listing, how)
        raise FileError(layout.path, cause, layout.first_line)

    cells, lines = _cells(layout, indices)
    sources = {"sample": columns.described(indices, layout.headings)}
    table = Table(layout.path, {"sample": cells}, lines, sources=sources)
    return replace(table.levels("sample", missing, FLAG_PREFIX), unit=_unit(layout, indices))


def _from_arrays(
    path: Path, arrays: Mapping[str, Floats], column: str | None, missing: Codes
) -> Readings:
    """A variable is chosen by its name, and a matrix's columns as `NAME:7-` or by number alone."""
    name, _, column_range = (column or "").partition(":")
    if columns.is_numbered(name):
        name, column_range = "", name
    arrays = {key: array for key, array in arrays.items() if array.size > 1}
    name = _choose_variable(path, arrays, name)

    array, source = arrays[name].squeeze(), quoted(name)
    matrix = array.reshape(len(array), -1)
    width = matrix.shape[1]
    if width == 1 and not column_range:
        column_range = "1"
    indices = columns.chosen(column_range, (), width)
    if not indices:
        every_column = f"{name}:1-" if len(arrays) > 1 else "1-"
        raise FileError(
            path,
            f"{source} has {len(matrix)} rows and {width} columns; pass "
            f"{FLAG_PREFIX}column {quoted(every_column)} for all, or a number or range of them",
        )
    if width > 1:
        source = f"{columns.described(indices, ())} of {source}"
    values = matrix[:, indices].astype(float).ravel()
    values[is_declared(values, missing)] = np.nan
    return Readings(path, source, values, unit=stated_unit(name))


def _choose_variable(path: Path, arrays: Mapping[str, Floats], choice: str) -> str:
    names = list(arrays)
    if not names:
        raise FileError(path, "it has no vector or matrix of real numbers; save the samples as one")
    if choice:
        indices = columns.chosen(choice, names, 0)
    else:
        indices = _by_heading(names, [array.ravel()[:PREVIEW_ROWS] for array in arrays.values()])
    if len(indices) != 1:
        listing = f"the variables are {quoted_list(names, 24)}"
        raise FileError(path, _ask_for_column(choice, indices, names, listing, "its name"))
    name = names.pop(indices[0])
    if names and not choice:
        warn(path, f"did not use {quoted_list(names)}; {FLAG_PREFIX}column chooses a variable")
    return name


def _sample_columns(layout: TableLayout, column: str | None) -> list[int]:
    """The columns that could hold the samples.

    They are found by the user's choice, by their headings, or else as the levels of an
    instrument's trace or of a single row.
    """
    if column:
        return columns.chosen(column, layout.headings, len(layout.preview))
    previews = [np.array([number_or_nan(cell) for cell in cells]) for cells in layout.preview]
    if _commas_may_be_decimal(layout) and not columns.named(layout.headings, _USUAL_NAMES):
        return []
    if found := _by_heading(layout.headings, previews):
        return found
    if layout.headings and not _unit_above_data(layout):
        # The values of such a column are no levels, and reading them will say what is wrong.
        return columns.named(layout.headings, ["noise", "noise_floor"])
    not_axes = [
        index for index, cells in enumerate(layout.preview) if not _is_axis(cells, previews[index])
    ]
    is_one_row = not layout.headings and all(
        len(values) == 1 and _are_levels(values) for values in previews
    )
    return not_axes if is_one_row or len(not_axes) == 1 else []


def _by_heading(headings: Sequence[str], previews: Sequence[Floats]) -> list[int]:
    """The columns that could hold the samples, by their headings and their first values."""
    if len(previews) == 1:
        return [0]
    usual = columns.named(headings, _USUAL_NAMES)
    if columns.named(headings, _EXACT_NAMES):
        return usual
    levels = [index for index in range(len(headings)) if _are_levels(previews[index])]
    received = {i for i in levels if np.nanmedian(previews[i]) < _STRONGEST_RECEIVED_DBM}
    noises = {i for i in levels if _NOISE_NAME.search(heading_key(headings[i]))}
    powers = {i for i in levels if stated_unit(headings[i])}
    if usual:
        return sorted({*usual, *noises, *(powers & received)})
    likely = noises | {i for i in powers if not _SIGNAL_NAME.search(heading_key(headings[i]))}
    if not likely:
        return []
    # Such a heading only suggests the samples, so any other column of levels could be meant too.
    return sorted(likely | {i for i in received if not _OTHER_QUANTITY.search(headings[i])})


def _are_levels(values: Floats) -> bool:
    return bool((values < 0).any()) or look_linear(values)


def _is_axis(cells: Sequence[str], values: Floats) -> bool:
    """Whether a column holds times, frequencies or counts, or the unit beside each value."""
    if np.isnan(values).all():
        return all(is_unit(cell) or not is_word(cell) for cell in cells)
    values = values[~np.isnan(values)]
    rising = len(values) > 1 and (np.diff(values) > 0).all()
    return bool((values >= 0).all() and (rising or (values > DB_LIMIT).all()))


def _commas_may_be_decimal(layout: TableLayout) -> bool:
    """Whether each row could be one number, as `-98,5` under the title `Noise, lab 3` could."""
    rows = [row for row in layout.lines[layout.start : layout.start + 20] if row.strip()]
    return layout.separator == "," and bool(rows) and all(map(is_number, rows))


def _with_usual_heading(path: Path, text: str, detected: TableLayout) -> TableLayout | None:
    """The table under a line that has a usual name for the samples.

    Detection misses a header that holds numbers, or has another number of commas than its rows.
    """
    layout = find_layout(path, text, lambda names: not columns.named(names, _USUAL_NAMES))
    fits = len(layout.headings) == len(detected.preview) or layout.separator == ","
    if not fits or _unit_above_data(detected):
        return None
    indices = columns.named(layout.headings, _USUAL_NAMES)
    return layout if any(is_number(cell) for i in indices for cell in layout.preview[i]) else None


def _with_numeric_headings(layout: TableLayout, column: str) -> TableLayout:
    """The table under a header such as `11,12,13`, if the chosen number has levels below it."""
    if column in layout.headings or not columns.is_numbered(column):
        return layout
    upper_lines = layout.lines[: layout.start + 1]
    for line_index in [index for index, line in enumerate(upper_lines) if line.strip()][-6:]:
        headed = with_header_at(layout, line_index)
        if column in headed.headings and len(headed.headings) == len(layout.preview):
            below = headed.preview[headed.headings.index(column)]
            if any(number_or_nan(cell) < 0 for cell in below):
                return headed
    return layout


def _cells(layout: TableLayout, indices: Sequence[int]) -> tuple[list[str], Sequence[int]]:
    """The cells of these columns, row by row, and the line of each."""
    (first_cells, *chosen), row_lines = layout.read_columns([0, *indices])
    if not layout.headings and list(indices) != [0] and not is_word(first_cells[0]):
        # In an instrument's export, a word in the first column starts the next trace.
        for cell, line in zip(first_cells, row_lines, strict=True):
            if is_word(cell):
                cause = f"{quoted(cell)} interrupts the rows; keep one table in the file"
                raise FileError(layout.path, cause, line)
    cells = [cell for row in zip(*chosen, strict=True) for cell in row]
    lines = [line for line in row_lines for _ in indices]
    if all(len(cell.split()) > 2 for cell in cells):  # ns-3 writes a spectrum in each cell.
        spectra = [cell.strip("[]").split() for cell in cells]
        lines = [line for line, spectrum in zip(lines, spectra, strict=True) for _ in spectrum]
        cells = [cell for spectrum in spectra for cell in spectrum]
    return cells, lines


def _unit(layout: TableLayout, indices: Sequence[int]) -> str | None:
    """The unit in the headings, or else in the next column, or else in the lines above."""
    headings = [layout.headings[index] for index in indices] if layout.headings else []
    next_index = indices[-1] + 1
    next_cells = set(layout.preview[next_index]) if next_index < len(layout.preview) else set()
    for texts in headings, filter(is_unit, next_cells):
        units = set(map(stated_unit, texts)) - {None}
        if len(units) > 1:
            raise FileError(layout.path, "the samples are in several units; choose or keep one")
        if units:
            return units.pop()
    return _unit_above_data(layout)


def _unit_above_data(layout: TableLayout) -> str | None:
    """The unit in a setting such as `y-Unit;dBm;`.

    Any other unit wins over dBm, which may only be the unit of the reference level.
    """
    settings = [line for line in layout.lines[: layout.start] if "unit" in line.lower()]
    units = filter(None, map(stated_unit, settings))
    return max(units, key=lambda unit: (unit != "dBm", unit), default=None)


def _ask_for_column(
    choice: str | None, indices: Sequence[int], headings: Sequence[str], listing: str, how: str
) -> str:
    if indices:
        rivals = " and ".join(quoted(headings[index]) for index in indices[:2])
        cause = f"{rivals} could both be the samples"
    elif choice:
        cause = f"it has no column {quoted(choice)}"
    else:
        cause = "no column is named like interference_dbm"
    return f"{cause}; {listing}. Choose with {FLAG_PREFIX}column, by {how}"
