"""Finding the table in a text.

The rows of numbers show the separator and the columns, and the header is looked for above them.
If that header lacks the names that are wanted, a line that has them is the header instead.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, dropwhile, islice, takewhile
from pathlib import Path

from d2dcell_io.cells import heading, is_comment, is_number, is_unit, is_value, is_word
from d2dcell_io.tables.grid import (
    MAX_TITLE_LINES,
    Grid,
    fields,
    is_blank,
    is_ruler,
    trimmed,
)
from d2dcell_io.text import FileError

MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000

_MOST_SURVEYED_LINES, _MOST_SURVEYED_CHARACTERS = 2_000, 300_000
_SEPARATORS = ";\t|,"
_BRACKETED = re.compile(r"<[^>]*>|\"[^\"]*\"|[^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+")


def find_grid(path: Path, text: str, lacking: Callable[[Sequence[str]], int]) -> Grid:
    """The table in `text`. `lacking` counts the wanted names that some headings do not have."""
    lines = _split_lines(path, text)
    found = _from_numbers(path, lines)
    if found and not lacking(found.headings):
        return found
    named = _from_names(path, lines, lacking)
    return found if found and lacking(found.headings) <= lacking(named.headings) else named


def under(grid: Grid, top: int) -> Grid:
    """The same table, with that line for its header."""
    headings = _headings(grid.lines[top], grid.separator)
    return replace(grid, top=top, start=top + 1, headings=headings)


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
    settings = _settings({at: row for at, (_, row) in rows.items()})
    shapes: dict[tuple[int, str], float] = {}
    for at, (separator, row) in rows.items():
        shape = len(row), separator
        shapes[shape] = shapes.get(shape, 0) + (0.01 if at in settings else 1)
    width, separator = max(shapes, key=lambda shape: (shapes[shape], shape))
    alike = [at for at, (by, row) in rows.items() if (len(row), by) == (width, separator)]
    body = [at for at in alike if at not in settings]
    if not body or is_word(rows[body[-1]][1][0]):  # The rows themselves start with names.
        body = alike
    else:  # A model number among the settings may look like a row.
        body = list(dropwhile(lambda at: _is_among_words(lines, at), body)) or body
    if separator:
        grid = Grid(path, lines, separator, body[0], body[0])
        return _with_header(grid, [rows[at][1] for at in body[:200]])

    # A damaged value starts the list too, so that it is refused and not skipped as a title.
    start = next(at for at, line in enumerate(lines) if is_value(fields(line, "")[0]))
    above = next((line for line in reversed(lines[:start]) if line.strip()), "")
    # `-98,5` is one value, but under `dbm,channel` it is two.
    parting = (mark for mark in _SEPARATORS if len(trimmed(fields(above, mark))) > 1)
    if not is_comment(above):
        separator = next((mark for mark in parting if mark in lines[start]), "")
    grid = Grid(path, lines, separator, start, start)
    return _with_header(grid, [fields(lines[at], separator) for at in body[:200]])


def _settings(rows: Mapping[int, list[str]]) -> set[int]:
    """The lines that start with a word of their own, or with any word before a lone count."""
    mentions = Counter(cell.strip() for row in rows.values() for cell in row[:4])
    return {
        at
        for at, row in rows.items()
        if is_word(row[0])
        and (mentions[row[0].strip()] == 1 or (len(trimmed(row)) == 2 and row[1].isdecimal()))
    }


def _is_among_words(lines: Sequence[str], at: int) -> bool:
    below = lines[at + 1 : at + 3]
    return all(is_word(line) and not is_comment(line) for line in below)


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


def _with_header(grid: Grid, rows: Sequence[list[str]]) -> Grid:
    """The grid under the nearest line that has a heading for each column of these rows."""
    filled, width = max(len(trimmed(row)) for row in rows), max(map(len, rows))
    numeric = {place for row in rows for place, cell in enumerate(row) if is_number(cell)}
    for at in reversed(range(max(grid.start - MAX_TITLE_LINES, 0), grid.start)):
        line = grid.lines[at]
        if is_blank(line):
            continue
        headings = _headings(line, grid.separator, width)
        worded = any(is_word(name) for place, name in enumerate(headings) if place in numeric)
        if worded and filled <= len(headings) <= width and not any(map(is_value, headings)):
            if _are_units(headings) and _has_names_above(grid, at, headings):
                continue
            return _headed(replace(grid, top=at, start=at + 1, headings=headings))
        # Above the first whole row there may be others, damaged or with no number.
        row_like = not worded and len(fields(line, grid.separator)) == width
        if is_word(headings[0]) and not (row_like or is_comment(line)):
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
    start = grid.start + len(list(takewhile(is_ruler, below)))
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
        spaced = re.split(r"\s{2,}|\t|(?<=[)\]#])\s", line.strip())
        found = spaced if len(spaced) == width else bracketed
    return trimmed([name.strip() for name in found]) or [""]


def _are_units(cells: Sequence[str]) -> bool:
    return all(map(is_unit, cells)) and any(map(heading, cells))
