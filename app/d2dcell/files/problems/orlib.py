"""Generalised assignment problems as in OR-Library's gap1 to gap12.

The number of problems comes first, unless there is one. Each has `bins items`, the profits, the
weights and the capacities. Bins are subchannels, items are pairs, and there is no limit K.
Other files in this format, such as gapa, hold costs, and nothing in them says so.
"""

import re
from pathlib import Path

import numpy as np

from d2dcell.files.problems.stored import StoredProblem, problem_of
from d2dcell_io import FileError, Table
from d2dcell_io.tables.survey import MAX_LINES
from d2dcell_io.text import warn

_LAYOUT = "the number of problems, then for each `bins items`, profits, weights and capacities"


def parse_orlib(path: Path, text: str, k: int | None) -> list[StoredProblem]:
    """Every problem in `text`, which was read from `path`."""
    table = _words(path, text)
    (numbers,) = table.numbers("value")
    table.refuse("value", np.isnan(numbers), "is not a number; fill it in")
    position = 0

    def take(count: int) -> np.ndarray:
        nonlocal position
        position += count
        if position > len(numbers):
            raise table.error(-1, f"the file ends inside a problem; it should hold {_LAYOUT}")
        return numbers[position - count : position]

    def take_count() -> int:
        (count,) = take(1)
        if count < 1 or not count.is_integer():
            raise table.error(position - 1, f"{count:g} is no count; it should hold {_LAYOUT}")
        return int(count)

    problems = []
    for _ in range(1 if _is_one_bare_problem(numbers) else take_count()):
        bins = take_count()
        line = table.lines[position - 1]
        items = take_count()
        rates, weights = take(2 * bins * items).reshape(2, bins, items)
        fields = {"rates": rates, "weights": weights, "budgets": take(bins), "k": items}
        problems.append(StoredProblem(problem_of(path, fields, k, line), line))
    if position < len(numbers):
        raise table.error(position, f"numbers go on after the last problem; keep only {_LAYOUT}")
    mend = "if it holds costs, as gapa to gape do, this is not their least sum"
    warn(path, f"the first matrix of a problem is taken for profits, and maximised; {mend}")
    return problems


def _is_one_bare_problem(numbers: np.ndarray) -> bool:
    """Whether they fit `bins items ...` with no count before them, and do not fit with one."""
    count, position = numbers[0], 1.0
    while count > 0 and position + 1 < len(numbers):
        bins, items = numbers[int(position) : int(position) + 2]
        count, position = count - 1, position + 2 + abs(bins * (2 * items + 1))
    if count == 0 and position == len(numbers):
        return False
    return len(numbers) > 2 and bool(len(numbers) == 2 + numbers[0] * (2 * numbers[1] + 1))


def _words(path: Path, text: str) -> Table:
    """The words as a table of one column, since line breaks mean nothing in this format."""
    words: list[str] = []
    lines: list[int] = []
    line, position = 1, 0
    for word in re.finditer(r"\S+", text):
        if len(words) == MAX_LINES:
            raise FileError(path, f"it has over {MAX_LINES:,} numbers, the limit; split it up")
        line += text.count("\n", position, word.start())
        position = word.end()
        words.append(word[0])
        lines.append(line)
    return Table(path, {"value": words}, lines)
