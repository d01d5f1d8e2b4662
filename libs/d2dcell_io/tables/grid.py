"""A table among a file's lines, and its rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

from d2dcell_io.cells import is_comment, is_word
from d2dcell_io.text import FileError, counted, quoted, warn

MAX_TITLE_LINES = 100

_RULER = re.compile(r"[-=_*]{3}")
_LIKE_A_COMMENT = re.compile(r"\s*[#%!]\w")
_CLOSING = re.compile(r"(end|eof|mean|average|avg|median|min(imum)?|max(imum)?)\b", re.I)

Row = tuple[int, list[str]]
"""The number of a row's first line, and its fields."""


@dataclass(frozen=True)
class Grid:
    """Where a table lies, and how its lines are split.

    Attributes:
        separator: A space stands for any run of blanks, and "" for one value a line.
        top: The index of the header's line, or else of the first row.
        start: The index of the first line below the header.
        headings: Empty if there is no header.
    """

    path: Path
    lines: Sequence[str]
    separator: str
    top: int
    start: int
    headings: Sequence[str] = ()

    @cached_property
    def columns(self) -> list[list[str]]:
        """The first cells of each column, which show what it holds."""
        rows = [row for _, row in islice(self._records(self._end, []), 200)]
        filled = max((min(len(trimmed(row)), len(rows[0])) for row in rows), default=0)
        width = len(self.headings) or filled
        return [[row[at].strip() for row in rows if at < len(row)] for at in range(width)]

    def rows(self) -> Iterator[Row]:
        """Every row, all of one width. The lines that are left out are counted aloud."""
        end, named, width = self._end, len(self.headings), 0
        comments: list[int] = []
        for line, row in self._records(end, comments):
            width = width or max(len(row), named)
            # A row out of step is how an unquoted decimal comma or a lost cell shows.
            if len(row) != width or (0 < named < width and "".join(row[named:]).strip()):
                above = counted(named, "heading") if named else f"rows of {width}"
                mend = "give every row the same fields, and quote any that holds the separator"
                cause = f"{counted(len(row), 'field')} under {above}"
                raise FileError(self.path, f"{cause}; {mend}", line)
            yield line, row
        if not width:
            cause = "there are no rows below the header; save it again"
            raise FileError(self.path, cause, self.top + 1)
        self._say_skipped(self.lines[: self.top], "above")
        self._say_skipped(self.lines[end:], "below")
        if comments:
            count = counted(len(comments), "line")
            warn(self.path, f"skipped {count} commented out, first on line {comments[0]}")

    def _records(self, end: int, comments: list[int]) -> Iterator[Row]:
        """The rows that are not empty. The numbers of lines commented out go to `comments`."""
        header = self.lines[self.top] if self.headings else None
        numbered = enumerate(islice(self.lines, self.start, end), self.start + 1)
        for number, line in numbered:
            if line == header:  # Logs joined with `cat` repeat it.
                continue
            if is_comment(line) and not self._is_name(line):
                comments.append(number)
                continue
            if '"' in line and self.separator:
                row = self._quoted(number, line, numbered)
            else:
                row = fields(line, self.separator)
            if "".join(row).strip():
                yield number, row

    def _quoted(self, number: int, line: str, below: Iterator[tuple[int, str]]) -> list[str]:
        def text() -> Iterator[str]:
            # csv needs the line ends, or it would join "1" and "2" across a quoted line break.
            yield f"{' '.join(line.split()) if self.separator == ' ' else line}\n"
            yield from (f"{more}\n" for _, more in below)

        try:
            return next(
                csv.reader(text(), delimiter=self.separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            cause = 'a quotation mark is out of place; close it, or double it ("") inside a field'
            raise FileError(self.path, cause, number) from None

    def _is_name(self, line: str) -> bool:
        """`#1` is a name if every row starts with such a one, or if another row mentions it."""
        first = fields(line, self.separator)[0].strip()
        return bool(_LIKE_A_COMMENT.match(first)) and (self._names is None or first in self._names)

    @cached_property
    def _names(self) -> set[str] | None:
        body = [line for line in self.lines[self.start :] if line.strip()]
        if all(map(_LIKE_A_COMMENT.match, body)):
            return None
        rows = (fields(line, self.separator) for line in body if re.search(r".[#%!]\w", line))
        return {cell.strip() for row in rows if not is_comment(row[0]) for cell in row}

    @cached_property
    def _end(self) -> int:
        """Where `END`, a summary or more settings follow rows that all start with a number."""
        end, first = len(self.lines), None
        while end > self.start and len(self.lines) - end < MAX_TITLE_LINES:
            line = self.lines[end - 1]
            if line.strip() and not is_comment(line):
                if not is_word(fields(line, self.separator)[0]):
                    break
                first = end - 1
            end -= 1
        if first is not None:
            rows = [row for _, row in islice(self._records(first, []), 200)]
            line = self.lines[first].strip()
            if rows and not any(is_word(row[0]) for row in rows):
                narrow = len(trimmed(fields(line, self.separator))) == 1 < len(trimmed(rows[0]))
                return first if narrow or _CLOSING.match(line) else len(self.lines)
        return len(self.lines)

    def _say_skipped(self, lines: Sequence[str], where: str) -> None:
        """But for comments, `sep=` and a k7 trace's JSON."""
        told = [line for line in lines if not (is_blank(line) or is_comment(line))]
        if told := [line for line in told if not line.startswith(("sep=", "{"))]:
            count = counted(len(told), "line")
            warn(self.path, f"skipped {count} {where} the data: {quoted(told[0])}")


def fields(line: str, separator: str) -> list[str]:
    """One line's fields."""
    if not separator:
        return [line.strip().rstrip(",; \t").strip('"')]
    if '"' not in line:
        return line.split(None if separator == " " else separator) or [""]
    if separator == " ":
        line = " ".join(line.split())
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def trimmed(row: list[str]) -> list[str]:
    """Without the empty fields that a final separator leaves."""
    return row[: len(row) - len(list(takewhile(lambda cell: not cell.strip(), reversed(row))))]


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;") or is_ruler(line)


def is_ruler(line: str) -> bool:
    return not line.strip("-=+_*| \t") and (not line.strip() or bool(_RULER.search(line)))
