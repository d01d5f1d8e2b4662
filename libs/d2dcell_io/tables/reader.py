"""Reading the columns that a caller asks for. If one is in doubt, the error lists them all."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from d2dcell_io.messages import FileError, counted, quoted
from d2dcell_io.sources import InMemoryTable, Source, as_source
from d2dcell_io.tables.columns import abridged, chosen, described, is_numbered, listed, named
from d2dcell_io.tables.detection import find_layout
from d2dcell_io.tables.layout import InMemoryLayout, TableLayout
from d2dcell_io.tables.other_formats import table_text
from d2dcell_io.tables.table import Table
from d2dcell_io.text import read_bytes

ColumnNames = Mapping[str, Sequence[str]]
"""Each column's name, and the other headings that it may have."""


def read_table(
    path: Source | Any,
    columns: ColumnNames,
    optional: Collection[str] = (),
    *,
    rarer: ColumnNames | None = None,
    chosen: Mapping[str, str] | None = None,
    flags: Mapping[str, str] | None = None,
) -> Table:
    """Read some columns of a table.

    Args:
        path: A text file; or a DataFrame, a dict of columns or an array.
        columns: Each column's name, and the other headings that it may have.
        optional: The columns that may be absent.
        rarer: More headings of a column, which count only if the table has none of its usual ones.
        chosen: The user's choice of a column, by its heading or its number from 1.
        flags: How a user chooses each column, for the advice in an error.
    """
    request = ColumnRequest(columns, optional, rarer or {}, chosen or {}, flags or {})
    return request.read(request.open(as_source(path)))


@dataclass(frozen=True)
class ColumnRequest:
    """The columns that a reader asks for. Most fields are the arguments of `read_table`.

    Attributes:
        array_hint: How to get such a table from a matrix, for the error on a file of arrays.
    """

    columns: ColumnNames
    optional: Collection[str] = ()
    rarer: ColumnNames = field(default_factory=dict)
    chosen: Mapping[str, str] = field(default_factory=dict)
    flags: Mapping[str, str] = field(default_factory=dict)
    array_hint: str = ""

    @property
    def expected(self) -> str:
        """What a file of another format must be converted to."""
        required = ", ".join(name for name in self.columns if name not in self.optional)
        return f"The table needs the columns {required}"

    def open(self, source: Source) -> TableLayout:
        """The layout of a file, or of a table in memory."""
        if isinstance(source, InMemoryTable):
            return InMemoryLayout.of(source)
        text = table_text(source, read_bytes(source), self.expected, self.array_hint)
        return find_layout(source, text, self.count_lacking)

    def read(self, layout: TableLayout) -> Table:
        """The table of the requested columns."""
        indices = self.indices(layout)
        cells, lines = layout.read_columns(list(indices.values()))
        headings = layout.headings or [""] * len(layout.preview)
        return Table(
            layout.path,
            cells=dict(zip(indices, cells, strict=True)),
            lines=lines,
            headings={name: headings[index] for name, index in indices.items()},
            sources={name: described([index], layout.headings) for name, index in indices.items()},
            separator=layout.separator,
        )

    def indices(self, layout: TableLayout) -> dict[str, int]:
        """Where each requested column stands. An optional one that is absent is left out."""
        names_by_index: dict[int, str] = {}
        for name in self.columns:
            index = self._index(name, layout)
            if index in names_by_index:
                cause = f"column {index + 1} is both {names_by_index[index]} and {name}"
                raise FileError(layout.path, f"{cause}; choose another")
            if index is not None:
                names_by_index[index] = name
        return {name: index for index, name in names_by_index.items()}

    def count_lacking(self, headings: Sequence[str]) -> int:
        """How many of the columns that need a heading have none."""
        return sum(
            not self._matches(column, headings, width=0)
            for column in self.columns
            if self._is_required(column) and not is_numbered(self.chosen.get(column, ""))
        )

    def candidates(self, column: str, layout: TableLayout) -> list[int]:
        """The indices at which a column could stand. One that the user chose is taken."""
        headings = layout.headings
        found = self._matches(column, headings, len(headings) or len(layout.preview))
        if column in self.chosen:
            return found
        taken = {i for text in self.chosen.values() for i in chosen(text, headings, len(headings))}
        return [index for index in found if index not in taken]

    def unused_note(self, layout: TableLayout) -> str | None:
        """A note that names the columns that hold something and are not read, if there are any."""
        used = self.indices(layout).values()
        unused = [i for i, cells in enumerate(layout.preview) if i not in used and any(cells)]
        if not unused:
            return None
        if layout.headings:
            names = [quoted(layout.headings[index]) for index in unused]
        else:
            names = [f"number {index + 1}" for index in unused]
        return f"did not use {counted(len(unused), 'column')}: {abridged(names)}"

    def _index(self, column: str, layout: TableLayout) -> int | None:
        found = self.candidates(column, layout)
        if len(found) == 1:
            return found[0]
        # An optional column in doubt is left out if the user would have no flag to choose it.
        has_no_flag = bool(self.flags) and column not in self.flags
        if not self._is_required(column) and (not found or has_no_flag):
            return None

        if found and not is_numbered(self.chosen.get(column, "")):
            rivals = " and ".join(quoted(layout.headings[index]) for index in found[:2])
            cause = f"{rivals} could both be {column}"
        elif column in self.chosen:
            cause = f"{quoted(self.chosen[column])} is not one of its columns"
        else:
            names = " or ".join(map(quoted, (column, *self.columns[column])))
            cause = f"no column is named {names}"
        fix = f"Choose with {self.flags[column]}" if column in self.flags else "Rename one"
        listing = listed(layout.headings, layout.preview)
        raise FileError(layout.path, f"{cause}; {listing}. {fix}", layout.first_line)

    def _is_required(self, column: str) -> bool:
        return column in self.chosen or column not in self.optional

    def _matches(self, column: str, headings: Sequence[str], width: int) -> list[int]:
        if column in self.chosen:
            return chosen(self.chosen[column], headings, width)
        return named(headings, (column, *self.columns[column]), self.rarer.get(column, ()))
