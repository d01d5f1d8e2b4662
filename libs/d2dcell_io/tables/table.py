"""A table's labels and numbers. What could be read in two ways is refused."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_io.cells import (
    INFINITY,
    MAYBE_THOUSANDS,
    MISSING,
    NUMBER,
    UNNAMED,
    label,
    loose,
    plain,
)
from d2dcell_io.levels import Column, Marks, among, declaring
from d2dcell_io.text import FileError, counted, quoted, warn

_DIGIT_FIRST = re.compile(r"[-+(.,]*[0-9]")


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, as text, and the line on which each row starts.

    Attributes:
        headings: Each column's heading in the file, or "" if it has none.
        sources: Each column's number and heading, in words.
    """

    path: Path
    cells: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    headings: Mapping[str, str] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)
    separator: str = ","

    def only(self, rows: NDArray[np.bool_]) -> "Table":
        """The table of some of the rows."""
        if rows.all():
            return self
        kept = rows.tolist()
        cells = {column: list(compress(cells, kept)) for column, cells in self.cells.items()}
        return replace(self, cells=cells, lines=list(compress(self.lines, kept)))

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
                if plain(cell) in UNNAMED:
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
        spellings = self._spellings(columns)
        values = {at[1]: self._number(*at, text) for at, text in spellings.items()}
        for column, cell in spellings:
            if abs(values[cell]) >= limit:
                mend = "check its unit, and write n/a for a missing value"
                raise self.cell_error(column, cell, f"is out of range; {mend}")
        self._check_decimal_mark(spellings)
        if limit > 1000:
            self._check_thousands(spellings)
        return [np.array([values[cell] for cell in self.cells[column]]) for column in columns]

    def levels(self, column: str, missing: Marks, flag: str) -> Column:
        """A column of measurements, which may be infinite, with NaN for those declared `missing`.

        Advice names `flag` with `missing` after it.
        """
        words = {plain(mark) for mark in missing if isinstance(mark, str)}
        spellings = {
            at: text for at, text in self._spellings([column]).items() if text not in words
        }
        values = dict.fromkeys(self.cells[column], math.nan)
        for (_, cell), text in spellings.items():
            if INFINITY.fullmatch(text):
                values[cell] = -math.inf if text.startswith("-") else math.inf
            elif _DIGIT_FIRST.match(text) or text in MISSING:  # A damaged number is no mark.
                values[cell] = self._number(column, cell, text)
            else:
                mend = (
                    f"if it means no reading, pass {declaring(flag, 'missing', [*missing, cell])}"
                )
                raise self.cell_error(column, cell, f"is not a number; {mend}")
        self._check_decimal_mark(spellings)
        found = np.array([values[cell] for cell in self.cells[column]])
        found[among(found, missing)] = math.nan
        return Column(self.path, self.sources.get(column, column), found, self.lines)

    def _spellings(self, columns: Sequence[str]) -> dict[tuple[str, str], str]:
        return {(at, cell): plain(cell) for at in columns for cell in dict.fromkeys(self.cells[at])}

    def _number(self, column: str, cell: str, text: str) -> float:
        if text in MISSING:
            return math.nan
        if NUMBER.fullmatch(text):
            return float(text.replace(",", "."))
        mend = "write one like -98.5, with no unit or thousands separator"
        raise self.cell_error(column, cell, f"is not a number; {mend}")

    def _check_decimal_mark(self, spellings: Mapping[tuple[str, str], str]) -> None:
        comma, point = (next((at for at, t in spellings.items() if m in t), None) for m in ",.")
        if comma and point:
            cause = f"has a comma but {quoted(point[1])} has a point; use one decimal mark"
            raise self.cell_error(*comma, f"{cause} and no thousands separator")

    def _check_thousands(self, spellings: Mapping[tuple[str, str], str]) -> None:
        marked = {at: text for at, text in spellings.items() if "," in text or "." in text}
        if not marked or not all(map(MAYBE_THOUSANDS.fullmatch, marked.values())):
            return
        (column, cell), text = next(iter(marked.items()))
        if "," in text:
            cause = "could be a decimal or thousands; use decimal points, and no thousands commas"
            raise self.cell_error(column, cell, cause)
        if self.separator in ";\t":  # As spreadsheets write where a point marks thousands.
            readings = f"is read as {float(text):g}, not {text.replace('.', '')}"
            mend = "if the points mark thousands, remove them"
            warn(self.path, f"{column} {quoted(cell)} {readings}; {mend}")
