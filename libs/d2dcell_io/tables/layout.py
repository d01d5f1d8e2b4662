"""Where a table lies among a file's lines, and reading its rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Self

from d2dcell_io.cells import is_comment, is_word
from d2dcell_io.messages import FileError, counted, quoted, warn
from d2dcell_io.sources import InMemoryTable, Source

MAX_TITLE_LINES = 100
PREVIEW_ROWS = 200

_RULER = re.compile(r"[-=_*]{3}")
_NAME_LIKE_A_COMMENT = re.compile(r"\s*[#%!]\w")
_FOOTER = re.compile(r"(end|eof|mean|average|avg|median|min(imum)?|max(imum)?)\b", re.I)

Row = tuple[int, list[str]]
"""The number of a row's first line, and its fields."""


@dataclass
class _Skipped:
    """The numbers of the lines among the rows that are not data."""

    comments: list[int] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class TableLayout:
    """Where a table lies, and how its lines are split.

    Attributes:
        separator: A space stands for any run of blanks, and "" for one value a line.
        top: The index of the header's line, or else of the first row.
        start: The index of the first line below the header.
        headings: Empty if there is no header.
    """

    path: Source
    lines: Sequence[str]
    separator: str
    top: int
    start: int
    headings: Sequence[str] = ()

    @property
    def first_line(self) -> int | None:
        """The line that an error about the columns points at."""
        return self.top + 1

    @cached_property
    def preview(self) -> list[list[str]]:
        """The first cells of each column, which show what it holds."""
        rows = self._first_rows(self._end)
        filled_width = max((min(len(trimmed(row)), len(rows[0])) for row in rows), default=0)
        width = len(self.headings) or filled_width
        return [[row[index].strip() for row in rows if index < len(row)] for index in range(width)]

    def read_columns(self, indices: Sequence[int]) -> tuple[list[list[str]], Sequence[int]]:
        """All the cells of these columns, and each row's line. Skipped lines get a warning."""
        cells: list[list[str]] = [[] for _ in indices]
        targets = list(zip(cells, indices, strict=True))
        lines: list[int] = []
        skipped = _Skipped()
        for line, row in self._rows_of_one_width(skipped):
            lines.append(line)
            for column, index in targets:
                column.append(row[index].strip())
        if not lines:
            cause = "there are no rows below the header; save it again"
            raise FileError(self.path, cause, self.first_line)
        self._warn_of_text(self.lines[: self.top], "above")
        self._warn_of_text(self.lines[self._end :], "below")
        self._warn_of_lines(skipped.comments, "commented out", lines)
        self._warn_of_lines(skipped.repeated_headers, "repeating the header", lines)
        return cells, lines

    def _rows_of_one_width(self, skipped: _Skipped) -> Iterator[Row]:
        """A row of another width is how an unquoted decimal comma or a lost cell shows."""
        heading_count, width = len(self.headings), 0
        for line, row in self._rows(self._end, skipped):
            width = width or max(len(row), heading_count)
            has_unheaded_cell = 0 < heading_count < width and "".join(row[heading_count:]).strip()
            if len(row) != width or has_unheaded_cell:
                above = counted(heading_count, "heading") if heading_count else f"rows of {width}"
                raise FileError(
                    self.path,
                    f"{counted(len(row), 'field')} under {above}; "
                    "give every row the same fields, and quote any that holds the separator",
                    line,
                )
            yield line, row

    def _first_rows(self, end: int) -> list[list[str]]:
        return [row for _, row in islice(self._rows(end, _Skipped()), PREVIEW_ROWS)]

    def _rows(self, end: int, skipped: _Skipped) -> Iterator[Row]:
        """The rows that are not empty, above the line with the index `end`."""
        header = self.lines[self.top] if self.headings else None
        numbered_lines = enumerate(islice(self.lines, self.start, end), self.start + 1)
        for number, line in numbered_lines:
            if line == header:  # Logs that were joined with `cat` repeat it.
                skipped.repeated_headers.append(number)
                continue
            if is_comment(line) and not self._starts_with_name(line):
                skipped.comments.append(number)
                continue
            if '"' in line and self.separator:
                row = self._quoted_row(number, line, numbered_lines)
            else:
                row = split_fields(line, self.separator)
            if "".join(row).strip():
                yield number, row

    def _quoted_row(self, number: int, line: str, below: Iterator[tuple[int, str]]) -> list[str]:
        """A row with quotation marks, which may go on over the lines `below`."""

        def lines_with_ends() -> Iterator[str]:
            # csv needs the line ends, or it would join "1" and "2" across a quoted line break.
            first = " ".join(line.split()) if self.separator == " " else line
            yield f"{first}\n"
            yield from (f"{more}\n" for _, more in below)

        reader = csv.reader(
            lines_with_ends(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        try:
            return next(reader)
        except csv.Error:
            cause = 'a quotation mark is out of place; close it, or double it ("") inside a field'
            raise FileError(self.path, cause, number) from None

    def _starts_with_name(self, line: str) -> bool:
        """`#1` is a name, and no comment, if every row starts so or another row mentions it."""
        first = split_fields(line, self.separator)[0].strip()
        if not _NAME_LIKE_A_COMMENT.match(first):
            return False
        return self._all_rows_start_like_comments or first in self._mentioned_names

    @cached_property
    def _all_rows_start_like_comments(self) -> bool:
        rows = filter(str.strip, self.lines[self.start :])
        return all(map(_NAME_LIKE_A_COMMENT.match, rows))

    @cached_property
    def _mentioned_names(self) -> set[str]:
        """The cells of the rows that have a name such as `#1` after their first character."""
        lines = (line for line in self.lines[self.start :] if re.search(r".[#%!]\w", line))
        rows = (split_fields(line, self.separator) for line in lines)
        return {cell.strip() for row in rows if not is_comment(row[0]) for cell in row}

    @cached_property
    def _end(self) -> int:
        """The index of the line after the rows.

        Rows that all start with a number may be followed by `END`, a summary or more settings.
        """
        footer_start = self._start_of_last_words()
        if footer_start is None:
            return len(self.lines)
        rows = self._first_rows(footer_start)
        if not rows or any(is_word(row[0]) for row in rows):
            return len(self.lines)
        line = self.lines[footer_start].strip()
        is_one_field = len(trimmed(split_fields(line, self.separator))) == 1
        if (is_one_field and len(trimmed(rows[0])) > 1) or _FOOTER.match(line):
            return footer_start
        return len(self.lines)

    def _start_of_last_words(self) -> int | None:
        """The index from which all the remaining lines start with a word, if the last one does."""
        found = None
        lowest = max(self.start, len(self.lines) - MAX_TITLE_LINES)
        for index in reversed(range(lowest, len(self.lines))):
            line = self.lines[index]
            if line.strip() and not is_comment(line):
                if not is_word(split_fields(line, self.separator)[0]):
                    break
                found = index
        return found

    def _warn_of_text(self, lines: Sequence[str], where: str) -> None:
        """Comments, a spreadsheet's `sep=` and the JSON of a k7 trace need no warning."""
        text = [
            line
            for line in lines
            if not (is_blank(line) or is_comment(line) or line.startswith(("sep=", "{")))
        ]
        if text:
            count = counted(len(text), "line")
            warn(self.path, f"skipped {count} {where} the data: {quoted(text[0])}")

    def _warn_of_lines(self, numbers: Sequence[int], why: str, row_lines: Sequence[int]) -> None:
        if not numbers:
            return
        first = quoted(self.lines[numbers[0] - 1].strip())
        message = f"skipped {counted(len(numbers), 'line')} {why}, first on line {numbers[0]}"
        message += f": {first}"
        if any(row_lines[0] < number < row_lines[-1] for number in numbers):
            message += ". The rows above and below are read as one table"
        warn(self.path, message)


@dataclass(frozen=True)
class InMemoryLayout(TableLayout):
    """A table in memory, which has no lines to split. Its rows are numbered from 0."""

    path: InMemoryTable

    @classmethod
    def of(cls, table: InMemoryTable) -> Self:
        return cls(table, lines=(), separator=",", top=0, start=0, headings=table.headings)

    @property
    def first_line(self) -> None:
        return None

    @cached_property
    def preview(self) -> list[list[str]]:
        return [self.path.cells(index, PREVIEW_ROWS) for index in range(len(self.path.columns))]

    def read_columns(self, indices: Sequence[int]) -> tuple[list[list[str]], Sequence[int]]:
        cells = {index: self.path.cells(index) for index in set(indices)}
        return [cells[index] for index in indices], range(self.path.row_count)


def split_fields(line: str, separator: str) -> list[str]:
    """One line's fields."""
    if not separator:
        return [line.strip().rstrip(",; \t").strip('"')]
    if '"' not in line:
        return line.split(None if separator == " " else separator) or [""]
    if separator == " ":
        line = " ".join(line.split())
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def trimmed(row: list[str]) -> list[str]:
    """The row without the empty fields that a final separator leaves."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return row[:width]


def is_blank(line: str) -> bool:
    """Whether a line holds nothing but separators, or is a ruler."""
    return not line.strip(" \t,;") or is_ruler(line)


def is_ruler(line: str) -> bool:
    """Whether a line is empty, or is drawn under a header, as `-----` is."""
    return not line.strip("-=+_*| \t") and (not line.strip() or bool(_RULER.search(line)))
