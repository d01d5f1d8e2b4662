"""From the columns that a reader wants to their table. Doubt lists the candidates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from d2dcell_io.tables import choice
from d2dcell_io.tables.grid import Grid
from d2dcell_io.tables.survey import find_grid
from d2dcell_io.tables.table import Table
from d2dcell_io.text import FileError, quoted, read_text

Columns = Mapping[str, Sequence[str]]
"""Each wanted column's name, and the other names it may go by."""


def read_table(
    path: Path,
    columns: Columns,
    optional: Collection[str] = (),
    *,
    rarer: Columns | None = None,
    chosen: Mapping[str, str] | None = None,
    flags: Mapping[str, str] | None = None,
) -> Table:
    """Read the named `columns` of a table, of which those in `optional` may be absent.

    Args:
        rarer: More names of a column, which count only if the table has none of its usual ones.
        chosen: The user's choice of a column, by its heading or its number from 1.
        flags: How a user chooses each column, for advice.
    """
    wanted = Wanted(columns, optional, rarer or {}, chosen or {}, flags or {})
    return parse_table(path, read_text(path), wanted)


@dataclass(frozen=True)
class Wanted:
    """The arguments of `read_table`."""

    columns: Columns
    optional: Collection[str]
    rarer: Columns
    chosen: Mapping[str, str]
    flags: Mapping[str, str]

    def lacking(self, headings: Sequence[str]) -> int:
        """How many of the columns that need a heading have none."""
        return sum(
            not self._places(column, headings, 0)
            for column in self.columns
            if self._is_needed(column) and not choice.is_numbered(self.chosen.get(column, ""))
        )

    def place(self, column: str, grid: Grid) -> int | None:
        """Where a column stands, or None if it is absent and may be."""
        headings = grid.headings
        found = self._places(column, headings, len(headings) or len(grid.columns))
        if column not in self.chosen:
            width = len(headings)
            taken = {
                at for text in self.chosen.values() for at in choice.chosen(text, headings, width)
            }
            found = [at for at in found if at not in taken]
        if len(found) == 1:
            return found[0]
        if not self._is_needed(column) and not (found and (column in self.flags or not self.flags)):
            return None
        if found and not choice.is_numbered(self.chosen.get(column, "")):
            names = " and ".join(quoted(headings[at]) for at in found[:2])
            cause = f"{names} could both be {column}"
        elif column in self.chosen:
            cause = f"{quoted(self.chosen[column])} is not one of its columns"
        else:
            cause = (
                f"no column is named {' or '.join(map(quoted, (column, *self.columns[column])))}"
            )
        mend = f"Choose with {self.flags[column]}" if column in self.flags else "Rename one"
        listing = choice.listed(headings, grid.columns)
        raise FileError(grid.path, f"{cause}; {listing}. {mend}", grid.top + 1)

    def _is_needed(self, column: str) -> bool:
        return column in self.chosen or column not in self.optional

    def _places(self, column: str, headings: Sequence[str], width: int) -> list[int]:
        if column in self.chosen:
            return choice.chosen(self.chosen[column], headings, width)
        return choice.named(headings, (column, *self.columns[column]), self.rarer.get(column, ()))


def parse_table(path: Path, text: str, wanted: Wanted) -> Table:
    """The table in `text`, which was read from `path`."""
    grid = find_grid(path, text, wanted.lacking)
    places = {name: at for name in wanted.columns if (at := wanted.place(name, grid)) is not None}
    for name, at in places.items():
        if (other := next(other for other in places if places[other] == at)) != name:
            raise FileError(path, f"column {at + 1} is both {other} and {name}; choose another")
    cells: dict[str, list[str]] = {column: [] for column in places}
    targets = [(cells[column].append, at) for column, at in places.items()]
    lines: list[int] = []
    for line, row in grid.rows():
        lines.append(line)
        for append, at in targets:
            append(row[at].strip())
    headings = {name: grid.headings[at] if grid.headings else "" for name, at in places.items()}
    sources = {name: choice.described([at], grid.headings) for name, at in places.items()}
    return Table(path, cells, lines, headings, sources, grid.separator)
