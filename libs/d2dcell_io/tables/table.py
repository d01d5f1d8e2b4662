"""A table's labels and numbers. What could be read in two ways is refused."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from d2dcell_io.cells import (
    INFINITY,
    MAYBE_THOUSANDS,
    MISSING_NAMES,
    MISSING_NUMBERS,
    NUMBER,
    casefolded,
    is_word,
    label,
    normalised,
)
from d2dcell_io.messages import FileError, counted, line_name, quoted, warn
from d2dcell_io.missing_codes import Codes, declaration, is_declared
from d2dcell_io.readings import Readings
from d2dcell_io.sources import Source

_STARTS_LIKE_A_NUMBER = re.compile(r"[-+(.,]*[0-9]")

_DistinctCells = Mapping[tuple[str, str], str]
"""The normalised text of each distinct cell, by its column and its text as written."""


@dataclass(frozen=True)
class Table:
    """The requested columns of a file, as text, and the line on which each row starts.

    For a table that was passed in memory, `lines` holds the rows' numbers from 0.

    Attributes:
        headings: Each column's heading in the file, or "" if it has none.
        sources: Each column's number and heading, in words.
    """

    path: Source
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
            row = int(wrong.argmax())
            raise self.error(row, f"{column} {quoted(self.cells[column][row])} {cause}")

    def cell_error(self, column: str, cell: str, cause: str) -> FileError:
        """An error that points at the first row where `column` holds `cell`."""
        return self.error(self.cells[column].index(cell), f"{column} {quoted(cell)} {cause}")

    def refuse_repeats(self, keys: NDArray[np.intp], what: str, mend: str) -> None:
        """Raise for the first row whose key an earlier row has.

        `what` says what the keys stand for, and `mend` how to fix a repeat.
        """
        _, first_rows, groups = np.unique(keys, return_index=True, return_inverse=True)
        if len(first_rows) < len(keys):
            row = int((first_rows[groups] != np.arange(len(keys))).argmax())
            earlier = line_name(self.path, self.lines[first_rows[groups[row]]])
            raise self.error(row, f"the same {what} as on {earlier}; {mend}")

    def present(self, values: NDArray[np.float64], noun: str) -> NDArray[np.intp]:
        """The rows that have a value. A warning counts the others."""
        missing = np.isnan(values)
        if missing.all():
            raise self.error(0, f"every {noun} is missing; check the column")
        if missing.any():
            warn(self.path, f"skipped {count_rows(self, missing, f'missing {noun}')}")
        return np.flatnonzero(~missing)

    def labels(self, *columns: str) -> tuple[list[str], list[NDArray[np.intp]]]:
        """The distinct names in some columns, and for each column its rows' indices into them.

        Whole numbers are put in rising order; other names keep the order in which they appear.
        """
        name_of_cell: dict[str, str] = {}
        first_spellings: dict[str, str] = {}
        for (column, cell), text in self._distinct_cells(columns).items():
            if text in MISSING_NAMES:
                raise self.cell_error(column, cell, "is missing; fill it in or delete the row")
            name_of_cell[cell] = name = label(cell)
            other = first_spellings.setdefault(casefolded(name), name)
            if other != name:
                cause = f"could be {quoted(other)} mistyped; spell them alike, or further apart"
                raise self.cell_error(column, cell, cause)
        names = list(dict.fromkeys(name_of_cell.values()))
        if all(name.isdecimal() for name in names):
            names.sort(key=lambda name: (len(name), name))
        index_of_name = {name: index for index, name in enumerate(names)}
        index_of_cell = {cell: index_of_name[name] for cell, name in name_of_cell.items()}
        return names, [self._mapped(column, index_of_cell) for column in columns]

    def numbers(self, *columns: str, limit: float = math.inf) -> list[NDArray[np.float64]]:
        """Columns of numbers smaller than `limit` in size, with NaN where a value is missing.

        The columns are read together because they must agree on the decimal separator.
        """
        distinct = self._distinct_cells(columns)
        values = {
            cell: self._number(column, cell, text) for (column, cell), text in distinct.items()
        }
        for column, cell in distinct:
            if abs(values[cell]) >= limit:
                cause = "is out of range; check its unit, and write n/a for a missing value"
                raise self.cell_error(column, cell, cause)
        self._check_decimal_separator(distinct)
        if limit > 1000:
            self._check_thousands(distinct)
        return [self._mapped(column, values) for column in columns]

    def levels(self, column: str, missing: Codes, flag: str) -> Readings:
        """A column of measurements, which may be infinite, with NaN for the `missing` codes.

        `flag` starts the flag that declares such codes, as `--gains-` does, for the advice.
        """
        missing_words = {normalised(code) for code in missing if isinstance(code, str)}
        distinct = {
            key: text
            for key, text in self._distinct_cells([column]).items()
            if text not in missing_words
        }
        values = dict.fromkeys(self.cells[column], math.nan)
        for (_, cell), text in distinct.items():
            if INFINITY.fullmatch(text):
                values[cell] = -math.inf if text.startswith("-") else math.inf
            elif _STARTS_LIKE_A_NUMBER.match(text) or text in MISSING_NUMBERS:
                values[cell] = self._number(column, cell, text)  # A damaged number is no code.
            else:
                as_missing = declaration(flag, "missing", [*missing, cell])
                fix = f"if it means no reading, pass {as_missing}"
                if is_word(cell) and self.cells[column].count(cell) == 1:
                    fix = f"if it starts a second table, keep only one; {fix}"
                raise self.cell_error(column, cell, f"is not a number; {fix}")
        self._check_decimal_separator(distinct)
        numbers = self._mapped(column, values)
        numbers[is_declared(numbers, missing)] = math.nan
        return Readings(self.path, self.sources.get(column, column), numbers, self.lines)

    def _distinct_cells(self, columns: Sequence[str]) -> _DistinctCells:
        return {
            (column, cell): normalised(cell)
            for column in columns
            for cell in dict.fromkeys(self.cells[column])
        }

    def _mapped(self, column: str, values: Mapping[str, float]) -> np.ndarray:
        return np.array([values[cell] for cell in self.cells[column]])

    def _number(self, column: str, cell: str, text: str) -> float:
        if text in MISSING_NUMBERS:
            return math.nan
        if NUMBER.fullmatch(text):
            return float(text.replace(",", "."))
        fix = "write one like -98.5, with no unit or thousands separator"
        raise self.cell_error(column, cell, f"is not a number; {fix}")

    def _check_decimal_separator(self, distinct: _DistinctCells) -> None:
        with_comma = next((key for key, text in distinct.items() if "," in text), None)
        with_point = next((key for key, text in distinct.items() if "." in text), None)
        if with_comma and with_point:
            raise self.cell_error(
                *with_comma,
                f"has a comma but {quoted(with_point[1])} has a point; "
                "use one decimal separator, and no thousands separator",
            )

    def _check_thousands(self, distinct: _DistinctCells) -> None:
        """`1,234` is ambiguous unless another value shows that the comma is decimal."""
        punctuated = {key: text for key, text in distinct.items() if "," in text or "." in text}
        if not punctuated or not all(map(MAYBE_THOUSANDS.fullmatch, punctuated.values())):
            return
        (column, cell), text = next(iter(punctuated.items()))
        if "," in text:
            cause = "could be a decimal or thousands; use decimal points, and no thousands commas"
            raise self.cell_error(column, cell, cause)
        if self.separator in ";\t":  # Spreadsheets use these where a point separates thousands.
            warn(
                self.path,
                f"{column} {quoted(cell)} is read as {float(text):g}, not {text.replace('.', '')}; "
                "if the points separate thousands, remove them",
            )


def count_rows(table: Table, rows: NDArray[np.bool_], noun: str, detail: str = "") -> str:
    """A count for a message, such as `2 rows with no position, first on line 7`."""
    first = line_name(table.path, table.lines[int(rows.argmax())])
    return f"{counted(rows.sum(), noun)} {detail}".rstrip() + f", first on {first}"
