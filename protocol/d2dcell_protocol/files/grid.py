"""Where a table lies in a text: its separator, its header and its rows.

The rows of numbers show the separator and the columns, and the header is looked for above them.
If that header lacks the names that are wanted, a line that has them is the header instead.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice, takewhile
from pathlib import Path

from d2dcell_protocol.files.cells import heading, is_comment, is_number, is_value, is_word
from d2dcell_protocol.files.text import FileError, counted, quoted, warn

MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 100

_MOST_SURVEYED_LINES, _MOST_SURVEYED_CHARACTERS = 2_000, 300_000
_SEPARATORS = ";\t|,"
_RULER = re.compile(r"[-=_*]{3}")
_UNIT = re.compile(r"[(\[].*[)\]]|[kmgµun]?(hz|s|w|m)(/hz)?|db[\w/]{0,5}|sec|deg|%|-|", re.I)
_BRACKETED = re.compile(r"<[^>]*>|\"[^\"]*\"|[^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+")
_CLOSING = re.compile(r"(end|eof|mean|average|avg|median|min(imum)?|max(imum)?)\b", re.I)

Row = tuple[int, list[str]]
"""The number of a row's first line, and its fields."""


@dataclass(frozen=True)
class Grid:
    """A table among a file's lines.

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
        rows = [_trimmed(row) for _, row in islice(self._records(len(self.lines), []), 200)]
        width = len(self.headings) or max(map(len, rows), default=0)
        return [[row[at].strip() for row in rows if at < len(row)] for at in range(width)]

    def under(self, top: int) -> "Grid":
        """The table with that line for its header."""
        headings = _headings(self.lines[top], self.separator)
        return replace(self, top=top, start=top + 1, headings=headings)

    def rows(self) -> Iterator[Row]:
        """Every row, all of one width. The lines that are left out are counted aloud."""
        end, named, width = self._end(), len(self.headings), 0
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
            row = self._record(number, line, numbered)
            if "".join(row).strip():
                yield number, row

    def _record(self, number: int, line: str, below: Iterator[tuple[int, str]]) -> list[str]:
        if '"' not in line or not self.separator:
            return fields(line, self.separator)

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
        return bool(re.match(r"#\w", first)) and (self._names is None or first in self._names)

    @cached_property
    def _names(self) -> set[str] | None:
        body = [line for line in self.lines[self.start :] if line.strip()]
        if all(re.match(r"\s*#\w", line) for line in body):
            return None
        rows = (fields(line, self.separator) for line in body if "#" in line)
        return {cell.strip() for row in rows if not is_comment(row[0]) for cell in row}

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
                narrow = len(fields(line, self.separator)) == 1 < len(rows[0])
                return first if narrow or _CLOSING.match(line) else len(self.lines)
        return len(self.lines)

    def _say_skipped(self, lines: Sequence[str], where: str) -> None:
        """But for comments, `sep=` and a k7 trace's JSON."""
        told = [line for line in lines if not (_is_blank(line) or is_comment(line))]
        if told := [line for line in told if not line.startswith(("sep=", "{"))]:
            count = counted(len(told), "line")
            warn(self.path, f"skipped {count} {where} the data: {quoted(told[0])}")


def find_grid(path: Path, text: str, lacking: Callable[[Sequence[str]], int]) -> Grid:
    """The table in `text`. `lacking` counts the wanted names that some headings do not have."""
    lines = _split_lines(path, text)
    found = _from_numbers(path, lines)
    if found and not lacking(found.headings):
        return found
    named = _from_names(path, lines, lacking)
    return found if found and lacking(found.headings) <= lacking(named.headings) else named


def fields(line: str, separator: str) -> list[str]:
    """One line's fields."""
    if not separator:
        return [line.strip().rstrip(",; \t").strip('"')]
    if '"' not in line:
        return line.split(None if separator == " " else separator) or [""]
    if separator == " ":
        line = " ".join(line.split())
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _split_lines(path: Path, text: str) -> list[str]:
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


def _from_numbers(path: Path, lines: Sequence[str]) -> Grid | None:
    """The table of the commonest shape of row. A line such as `Points,20` hardly counts."""
    rows = {at: (separator, fields(lines[at], separator)) for at, separator in _survey(lines)}
    if not rows:
        return None
    mentions = Counter(cell.strip() for _, row in rows.values() for cell in row if is_word(cell))
    settings = {at for at, (_, row) in rows.items() if mentions[row[0].strip()] == 1}
    shapes: dict[tuple[int, str], float] = {}
    for at, (separator, row) in rows.items():
        shape = len(row), separator
        shapes[shape] = shapes.get(shape, 0) + (0.01 if at in settings else 1)
    width, separator = max(shapes, key=lambda shape: (shapes[shape], shape))
    alike = [at for at, (by, row) in rows.items() if (len(row), by) == (width, separator)]
    body = [at for at in alike if at not in settings]
    if not body or is_word(rows[body[-1]][1][0]):  # The rows themselves start with names.
        body = alike
    if separator:
        filled = max(len(_trimmed(rows[at][1])) for at in body)
        return _with_header(Grid(path, lines, separator, body[0], body[0]), filled, width)

    # A damaged value starts the list too, so that it is refused and not skipped as a title.
    start = next(at for at, line in enumerate(lines) if is_value(fields(line, "")[0]))
    above = [line for line in lines[:start] if line.strip() and not is_comment(line)][-1:]
    for separator in _SEPARATORS:  # `-98,5` is one value, but under `dbm,channel` it is two.
        if above and separator in lines[start] and (width := len(fields(above[0], separator))) > 1:
            return _with_header(Grid(path, lines, separator, start, start), 1, width)
    return _with_header(Grid(path, lines, "", start, start), 1, 1)


def _survey(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The first lines that hold a number, each with the separator that it seems to have."""
    told = (at for at, line in enumerate(lines) if line.strip() and not is_comment(line))
    head = list(islice(told, _MOST_SURVEYED_LINES))
    sizes = accumulate(len(lines[at]) for at in head)
    for at in head[: 1 + sum(size < _MOST_SURVEYED_CHARACTERS for size in sizes)]:
        line = lines[at]
        lone = fields(line, "")[0]
        if is_number(lone) or (is_value(lone) and not any(mark in lone for mark in ";\t|, ")):
            yield at, ""
            continue
        decimal_commas = all(is_number(word) for word in line.split() if "," in word)
        for separator in (*_SEPARATORS[:-1], " " if decimal_commas else ","):
            if separator in line and any(map(is_number, fields(line, separator))):
                yield at, separator
                break


def _with_header(grid: Grid, filled: int, width: int) -> Grid:
    """The grid under the nearest line that has a heading for each of its `filled` columns."""
    separator = grid.separator
    for at in reversed(range(max(grid.start - MAX_TITLE_LINES, 0), grid.start)):
        line = grid.lines[at]
        if _is_blank(line):
            continue
        headings = _headings(line, separator, width)
        if any(map(is_word, headings)) and not any(map(is_number, headings)):
            fits = filled <= len(headings) <= width
            if fits and not (_are_units(headings) and _has_names_above(grid, at, headings)):
                return _headed(replace(grid, top=at, start=at + 1, headings=headings))
            if fits:
                continue
        # Above the first whole row there may be damaged ones, which must be refused.
        if not is_comment(line) and is_word(headings[0]):
            break
    return grid


def _has_names_above(grid: Grid, at: int, units: Sequence[str]) -> bool:
    """Whether a row of units has a row of names right above it."""
    above = _headings(grid.lines[at - 1], grid.separator, len(units)) if at else []
    return len(above) == len(units) > 1 and not any(map(is_number, above))


def _from_names(path: Path, lines: Sequence[str], lacking: Callable[[Sequence[str]], int]) -> Grid:
    def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, bool, int]:
        # A title may mention a column too, but as words in a sentence, or alone.
        _, separator, headings = candidate
        return -lacking(headings), separator != " ", sum(bool(heading(name)) for name in headings)

    # The semicolon comes first so that it wins a header of one column: commas are then decimal.
    candidates = [
        (at, separator, _headings(line, separator))
        for at, line in enumerate(lines[: MAX_TITLE_LINES + 1])
        for separator in _SEPARATORS + " "
        if separator == ";" or separator in line
    ]
    at, separator, headings = max(candidates, key=merit)
    return _headed(Grid(path, lines, separator, at, at + 1, headings))


def _headed(grid: Grid) -> Grid:
    """A header goes on over a ruler, and over a row of units."""
    below = grid.lines[grid.start : grid.start + MAX_TITLE_LINES]
    start = grid.start + len(list(takewhile(_is_ruler, below)))
    units = _headings(grid.lines[start], grid.separator) if start < len(grid.lines) else []
    if not (1 < len(units) <= len(grid.headings) and _are_units(units)):
        return replace(grid, start=start)
    headings = list(grid.headings)
    for at, unit in enumerate(unit.strip("()[]-") for unit in units):
        headings[at] += f" ({unit})" if unit else ""
    return replace(grid, start=start + 1, headings=headings)


def _headings(line: str, separator: str, width: int = 0) -> list[str]:
    """Where blanks part the columns, a heading may hold some too: `width` shows which."""
    line = re.sub(r"^\s*([#%!]+|//)", "", line) if is_comment(line) else line
    found = fields(line, separator)
    if separator == " " and len(found) != width:
        bracketed = [name.strip('<>"') for name in _BRACKETED.findall(line)]
        spaced = re.split(r"\s{2,}|\t|(?<=[)\]])\s", line.strip())
        found = spaced if len(spaced) == width else bracketed
    return _trimmed([name.strip() for name in found]) or [""]


def _are_units(cells: Sequence[str]) -> bool:
    return all(map(_UNIT.fullmatch, cells)) and any(map(heading, cells))


def _trimmed(row: list[str]) -> list[str]:
    """Without the empty fields that a final separator leaves."""
    return row[: len(row) - len(list(takewhile(lambda cell: not cell.strip(), reversed(row))))]


def _is_blank(line: str) -> bool:
    return not line.strip(" \t,;") or _is_ruler(line)


def _is_ruler(line: str) -> bool:
    return not line.strip("-=+_*| \t") and (not line.strip() or bool(_RULER.search(line)))
