"""The one reader of tables.

The header is found by the names of the columns that are wanted, and the header shows the
separator, so nothing is guessed from the data. What could be read in two ways is refused.
"""

import csv
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.files.cells import (
    MAYBE_THOUSANDS,
    MISSING,
    NUMBER,
    heading,
    label,
    loose,
    plain,
)
from d2dcell_protocol.files.text import FileError, counted, quoted, read_text, warn

MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 100

Columns = Mapping[str, Sequence[str]]
"""Each wanted column's name, and the other names it may go by."""


class MissingColumnError(FileError):
    """No line near the top of a file names all the columns that are needed."""


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as text, and the line on which each row starts."""

    path: Path
    cells: Mapping[str, Sequence[str]]
    lines: Sequence[int]

    def error(self, row: int, cause: str) -> FileError:
        """An error that points at a row's line."""
        return FileError(self.path, cause, self.lines[row])

    def refuse(self, column: str, wrong: NDArray[np.bool_], cause: str) -> None:
        """Raise for the first row that is `wrong`, quoting its cell before `cause`."""
        if wrong.any():
            raise self.cell_error(column, self.cells[column][int(wrong.argmax())], cause)

    def cell_error(self, column: str, cell: str, cause: str) -> FileError:
        """An error that points at the first row where `column` says `cell`."""
        return self.error(self.cells[column].index(cell), f"{column} {quoted(cell)} {cause}")

    def refuse_repeats(self, keys: NDArray[np.intp], what: str, mend: str) -> None:
        """Raise for the first row whose key, which stands for `what`, an earlier row has."""
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) < len(keys):
            row = int((firsts[groups] != np.arange(len(keys))).argmax())
            earlier = self.lines[firsts[groups[row]]]
            raise self.error(row, f"the same {what} as on line {earlier}; {mend}")

    def present(self, values: NDArray[np.float64], noun: str) -> NDArray[np.intp]:
        """The rows that have a value. The others are counted aloud."""
        missing = np.isnan(values)
        if missing.all():
            raise self.error(0, f"every {noun} is missing; check the column")
        if missing.any():
            count = counted(missing.sum(), f"missing {noun}")
            warn(self.path, f"skipped {count}, first on line {self.lines[int(missing.argmax())]}")
        return np.flatnonzero(~missing)

    def labels(self, *columns: str) -> tuple[list[str], list[NDArray[np.intp]]]:
        """The distinct names in some columns, and for each column its rows' indices into them.

        Whole numbers are put in rising order; other names keep the order in which they appear.
        """
        labels: dict[str, str] = {}
        spellings: dict[str, str] = {}
        for column in columns:
            for cell in dict.fromkeys(self.cells[column]):
                if plain(cell) in ("", "-", "n/a", "#n/a"):
                    raise self.cell_error(column, cell, "is missing; fill it in or delete the row")
                labels[cell] = name = label(cell)
                if (other := spellings.setdefault(loose(name), name)) != name:
                    cause = f"could be {quoted(other)} mistyped; spell them alike, or further apart"
                    raise self.cell_error(column, cell, cause)
        names = list(dict.fromkeys(labels.values()))
        if all(name.isdecimal() for name in names):
            names.sort(key=lambda name: (len(name), name))
        order = {name: index for index, name in enumerate(names)}
        indices = {cell: order[name] for cell, name in labels.items()}
        return names, [np.array([indices[cell] for cell in self.cells[c]]) for c in columns]

    def numbers(self, *columns: str, limit: float = math.inf) -> list[NDArray[np.float64]]:
        """Columns of numbers smaller than `limit` in size, with NaN where a value is missing.

        The columns are read together because they must agree on the decimal mark.
        """
        spellings = {
            (column, cell): plain(cell)
            for column in columns
            for cell in dict.fromkeys(self.cells[column])
        }
        values: dict[str, float] = {}
        for (column, cell), text in spellings.items():
            if text in MISSING:
                values[cell] = math.nan
            elif NUMBER.fullmatch(text):
                values[cell] = float(text.replace(",", "."))
            else:
                mend = "write one like -98.5, with no unit or thousands separator"
                raise self.cell_error(column, cell, f"is not a number; {mend}")
            if abs(values[cell]) >= limit:
                mend = "check its unit, and write n/a for a missing value"
                raise self.cell_error(column, cell, f"is out of range; {mend}")
        self._check_decimal_mark(spellings, thousands_possible=limit > 1000)
        return [np.array([values[cell] for cell in self.cells[column]]) for column in columns]

    def _check_decimal_mark(
        self, spellings: Mapping[tuple[str, str], str], thousands_possible: bool
    ) -> None:
        commas = [place for place, text in spellings.items() if "," in text]
        if not commas:
            return
        for (_, cell), text in spellings.items():
            if "." in text:
                cause = f"has a comma but {quoted(cell)} has a point; use one decimal mark"
                raise self.cell_error(*commas[0], f"{cause} and no thousands separator")
        if thousands_possible and all(MAYBE_THOUSANDS.fullmatch(spellings[at]) for at in commas):
            cause = "could be a decimal or thousands; use decimal points, and no thousands commas"
            raise self.cell_error(*commas[0], cause)


def read_table(path: Path, columns: Columns, optional: Collection[str] = ()) -> Table:
    """Read the named `columns` of a table, of which those in `optional` may be absent."""
    return parse_table(path, split_lines(path, read_text(path)), columns, optional)


def split_lines(path: Path, text: str) -> list[str]:
    """The lines of a table, within the limits."""
    if not text.strip():
        raise FileError(path, "it is empty; save it again")
    if text.count("\n") > MAX_LINES:
        raise FileError(path, f"it has over {MAX_LINES:,} lines, the limit; keep the part you need")
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_LENGTH:
        cause = f"over {MAX_LINE_LENGTH:,} characters, the limit; put each row on its own line"
        raise FileError(path, cause, lines.index(longest) + 1)
    return lines


def parse_table(
    path: Path, lines: Sequence[str], columns: Columns, optional: Collection[str] = ()
) -> Table:
    """The table in `lines`, which were read from `path`."""
    start, separator, header = _find_header(path, lines, columns, optional)
    places = _places(header, columns)
    for column, found in places.items():
        if len(found) > 1:
            names = " and ".join(quoted(header[place]) for place in found[:2])
            raise FileError(path, f"{names} could both be {column}; rename one", start + 1)
    skip_title(path, lines[:start])

    cells: dict[str, list[str]] = {column: [] for column in places}
    targets = [(cells[column].append, place) for column, (place,) in places.items()]
    named = max(place for place, name in enumerate(header) if name.strip()) + 1
    starts: list[int] = []
    width = 0
    for line, row in _rows(path, lines, start + 1, separator):
        width = width or max(len(row), named)
        # A row out of step is how an unquoted decimal comma or a lost cell shows.
        if len(row) != width or (width > named and "".join(row[named:]).strip()):
            cause = f"{counted(len(row), 'field')} under {counted(named, 'heading')}"
            mend = "give every row the same fields, and quote any that holds the separator"
            raise FileError(path, f"{cause}; {mend}", line)
        starts.append(line)
        for append, place in targets:
            append(row[place].strip())
    if not starts:
        raise FileError(path, "there are no rows below the header; save it again", start + 1)
    return Table(path, cells, starts)


def skip_title(path: Path, lines: Sequence[str]) -> None:
    """Count aloud the lines above a table, but for comments, `sep=` and a k7 trace's JSON."""
    title = [
        line for line in lines if line.strip(" \t,;") and not line.startswith(("#", "sep=", "{"))
    ]
    if title:
        warn(path, f"skipped {counted(len(title), 'line')} above the data: {quoted(title[0])}")


def fields(line: str, separator: str) -> list[str]:
    """One line's fields. A space as the separator stands for any run of blanks."""
    if separator == " ":
        line = " ".join(line.removeprefix("#").split())
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _places(header: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """Where in `header` each of the columns that it has stands."""
    headings = [heading(name) for name in header]
    places = {}
    for column, aliases in columns.items():
        names = {heading(name) for name in (column, *aliases)} - {""}
        if found := [place for place, name in enumerate(headings) if name in names]:
            places[column] = found
    return places


def _find_header(
    path: Path, lines: Sequence[str], columns: Columns, optional: Collection[str]
) -> tuple[int, str, list[str]]:
    """The header's index in `lines`, its separator and its fields."""
    required = [column for column in columns if column not in optional]

    def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, bool, int]:
        # A title may mention a column too, but as words in a sentence, or alone.
        _, separator, header = candidate
        found = _places(header, columns).keys() & required
        return len(found), separator != " ", sum(bool(heading(name)) for name in header)

    # The semicolon comes first so that it wins a header of one column: commas are then decimal.
    candidates = [
        (index, separator, fields(line, separator))
        for index, line in enumerate(lines[: MAX_TITLE_LINES + 1])
        for separator in ";\t, "
        if separator == ";" or separator in line
    ]
    index, separator, header = max(candidates, key=merit)
    found = _places(header, columns)
    for column in required:
        if column not in found:
            names = " or ".join(map(quoted, (column, *columns[column])))
            cause = f"no column is named {names} in {quoted(lines[index])}"
            mend = f"the header needs {', '.join(required)}"
            raise MissingColumnError(path, f"{cause}; {mend}", index + 1)
    return index, separator, header


def _rows(
    path: Path, lines: Sequence[str], start: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row from `lines[start]` on that is not empty, with the number of its first line."""
    # csv needs the line ends, or it would join "1" and "2" across a quoted line break.
    body = (f"{' '.join(line.split()) if separator == ' ' else line}\n" for line in lines[start:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    line = start + 1
    try:
        for row in reader:
            if "".join(row).strip():
                yield line, row
            line = start + reader.line_num + 1
    except csv.Error:
        cause = 'a quotation mark is out of place; close it, or double it ("") inside a field'
        raise FileError(path, cause, line) from None
