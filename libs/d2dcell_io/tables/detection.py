"""Detecting the separator, the header and the first row of the table in a text.

The rows of numbers show the separator and the columns, and the header is looked for above them.
If that header lacks the names that the reader needs, a line that has them is the header instead.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import dropwhile, islice, takewhile
from pathlib import Path

from d2dcell_io.cells import heading_key, is_comment, is_number, is_unit, is_value, is_word
from d2dcell_io.messages import FileError
from d2dcell_io.tables.layout import (
    MAX_TITLE_LINES,
    PREVIEW_ROWS,
    TableLayout,
    is_blank,
    is_ruler,
    split_fields,
    trimmed,
)

MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000

CountLacking = Callable[[Sequence[str]], int]
"""Given some headings, the number of columns that the reader needs and they do not name."""

_MOST_EXAMINED_LINES, _MOST_EXAMINED_CHARACTERS = 2_000, 300_000
_SEPARATORS = ";\t|,"
_SETTING_WEIGHT = 0.01
_HEADING_WITH_BRACKETS = re.compile(r"<[^>]*>|\"[^\"]*\"|[^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+")


def find_layout(path: Path, text: str, count_lacking: CountLacking) -> TableLayout:
    """The layout of the table in `text`, which was read from `path`."""
    lines = _split_lines(path, text)
    by_numbers = _layout_from_numbers(path, lines)
    if by_numbers and not count_lacking(by_numbers.headings):
        return by_numbers
    by_names = _layout_from_names(path, lines, count_lacking)
    if not by_numbers:
        return by_names
    lacking = count_lacking(by_names.headings)
    # If neither has all the names, the error should list the columns that the rows really have.
    splits_otherwise = by_numbers.headings and by_numbers.separator != by_names.separator
    if count_lacking(by_numbers.headings) <= lacking or (lacking and splits_otherwise):
        return by_numbers
    return by_names


def with_header_at(layout: TableLayout, line_index: int) -> TableLayout:
    """The same table, with that line for its header."""
    headings = _split_headings(layout.lines[line_index], layout.separator)
    return replace(layout, top=line_index, start=line_index + 1, headings=headings)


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


def _layout_from_numbers(path: Path, lines: Sequence[str]) -> TableLayout | None:
    """The table of the commonest width and separator. A setting like `Points,20` hardly counts."""
    separators = dict(_lines_with_numbers(lines))
    if not separators:
        return None
    rows = {index: split_fields(lines[index], separators[index]) for index in separators}
    shapes = {index: (len(rows[index]), separators[index]) for index in rows}
    settings = _setting_lines(rows)
    weights: defaultdict[tuple[int, str], float] = defaultdict(float)
    for index, shape in shapes.items():
        weights[shape] += _SETTING_WEIGHT if index in settings else 1
    commonest = max(weights, key=lambda shape: (weights[shape], shape))

    of_that_shape = [index for index, shape in shapes.items() if shape == commonest]
    body = [index for index in of_that_shape if index not in settings]
    if not body or is_word(rows[body[-1]][0]):  # The rows themselves start with names.
        body = of_that_shape
    else:  # A model number among an instrument's settings may look like a row.
        body = list(dropwhile(lambda index: _is_above_words(lines, index), body)) or body

    _, separator = commonest
    start = body[0]
    if not separator:
        start, separator = _start_of_list(lines)
    first_rows = [split_fields(lines[index], separator) for index in body[:PREVIEW_ROWS]]
    return _with_nearest_header(TableLayout(path, lines, separator, start, start), first_rows)


def _start_of_list(lines: Sequence[str]) -> tuple[int, str]:
    """The first line of what seems to be one value a line, and the separator if it is not.

    `-98,5` is one value, but under `dbm,channel` it is two.
    """
    # A damaged value starts the list too, so that it is refused and not skipped as a title.
    start = next(index for index, line in enumerate(lines) if is_value(split_fields(line, "")[0]))
    above = next((line for line in reversed(lines[:start]) if line.strip()), "")
    if not is_comment(above):
        for separator in _SEPARATORS:
            if separator in lines[start] and len(trimmed(split_fields(above, separator))) > 1:
                return start, separator
    return start, ""


def _setting_lines(rows: Mapping[int, list[str]]) -> set[int]:
    """The lines that start with a word that no other has, or hold only a word and a count."""
    mentions = Counter(cell.strip() for row in rows.values() for cell in row[:4])
    return {
        index
        for index, row in rows.items()
        if is_word(row[0])
        and (mentions[row[0].strip()] == 1 or (len(trimmed(row)) == 2 and row[1].isdecimal()))
    }


def _is_above_words(lines: Sequence[str], index: int) -> bool:
    below = lines[index + 1 : index + 3]
    return all(is_word(line) and not is_comment(line) for line in below)


def _lines_with_numbers(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The indices of the first lines that hold a number, each with its likely separator."""
    content = (i for i, line in enumerate(lines) if line.strip() and not is_comment(line))
    characters = 0
    for index in islice(content, _MOST_EXAMINED_LINES):
        if (separator := _likely_separator(lines[index])) is not None:
            yield index, separator
        characters += len(lines[index])
        if characters >= _MOST_EXAMINED_CHARACTERS:
            return


def _likely_separator(line: str) -> str | None:
    """The first separator that gives the line a number. It is "" if the line is one value."""
    whole = split_fields(line, "")[0]
    if is_number(whole) or (is_value(whole) and not any(char in whole for char in ";\t|, ")):
        return ""
    commas_are_decimal = all(is_number(word) for word in line.split() if "," in word)
    for separator in ";\t| " if commas_are_decimal else ";\t|,":
        if separator in line and any(map(is_number, split_fields(line, separator))):
            return separator
    return None


def _with_nearest_header(layout: TableLayout, rows: Sequence[list[str]]) -> TableLayout:
    """The table under the nearest line that has a heading for each column of these rows."""
    filled_width, width = max(len(trimmed(row)) for row in rows), max(map(len, rows))
    numeric = {column for row in rows for column, cell in enumerate(row) if is_number(cell)}
    for index in reversed(range(max(layout.start - MAX_TITLE_LINES, 0), layout.start)):
        line = layout.lines[index]
        if is_blank(line):
            continue
        headings = _split_headings(line, layout.separator, width)
        names_numbers = any(is_word(name) for at, name in enumerate(headings) if at in numeric)
        fits = filled_width <= len(headings) <= width
        if names_numbers and fits and not any(map(is_value, headings)):
            if _are_units(headings) and _has_names_above(layout, index, headings):
                continue
            return _with_units_row(replace(layout, top=index, start=index + 1, headings=headings))
        # Above the first whole row there may be other rows, which are damaged or have no number.
        is_like_row = not names_numbers and len(split_fields(line, layout.separator)) == width
        if is_word(headings[0]) and not (is_like_row or is_comment(line)):
            break
    return layout


def _has_names_above(layout: TableLayout, index: int, units: Sequence[str]) -> bool:
    """Whether a row of units has a row of names right above it."""
    if index == 0:
        return False
    above = _split_headings(layout.lines[index - 1], layout.separator, len(units))
    return len(above) == len(units) > 1 and not any(map(is_number, above))


def _layout_from_names(
    path: Path, lines: Sequence[str], count_lacking: CountLacking
) -> TableLayout:
    """The table under the line that names most of the columns that the reader needs."""

    def score(layout: TableLayout) -> tuple[int, bool, int]:
        # A title may mention a column too, but as a word in a sentence, or alone.
        name_count = sum(bool(heading_key(name)) for name in layout.headings)
        return -count_lacking(layout.headings), layout.separator != " ", name_count

    # The semicolon comes first so that it wins a header of one column: commas are then decimal.
    candidates = (
        TableLayout(path, lines, separator, index, index + 1, _split_headings(line, separator))
        for index, line in enumerate(lines[: MAX_TITLE_LINES + 1])
        for separator in _SEPARATORS + " "
        if separator == ";" or separator in line
    )
    return _with_units_row(max(candidates, key=score))


def _with_units_row(layout: TableLayout) -> TableLayout:
    """Skip any ruler below the header, and add a row of units to the headings."""
    below = layout.lines[layout.start : layout.start + MAX_TITLE_LINES]
    start = layout.start + len(list(takewhile(is_ruler, below)))
    units = []
    if start < len(layout.lines):
        units = _split_headings(layout.lines[start], layout.separator)
    has_only_dashes = set(units) - {""} == {"-"}  # No column has a unit.
    if not (1 < len(units) <= len(layout.headings) and (_are_units(units) or has_only_dashes)):
        return replace(layout, start=start)
    headings = list(layout.headings)
    for column, cell in enumerate(units):
        if unit := cell.strip("()[]-"):
            headings[column] += f" ({unit})"
    return replace(layout, start=start + 1, headings=headings)


def _split_headings(line: str, separator: str, width: int = 0) -> list[str]:
    """Where blanks separate the columns, a heading may hold blanks too: `width` shows which."""
    if is_comment(line):
        line = re.sub(r"^\s*([#%!]+|//)", "", line)
    headings = split_fields(line, separator)
    if separator == " " and len(headings) != width:
        headings = re.split(r"\s{2,}|\t|(?<=[)\]#])\s", line.strip())
        if len(headings) != width:
            headings = [name.strip('<>"') for name in _HEADING_WITH_BRACKETS.findall(line)]
    return trimmed([name.strip() for name in headings]) or [""]


def _are_units(cells: Sequence[str]) -> bool:
    return all(map(is_unit, cells)) and any(map(heading_key, cells))
