"""Generalised assignment problems as in OR-Library's gap1 to gap12.

The number of problems comes first, unless there is one. Each has `bins items`, the profits, the
weights and the capacities. Bins are subchannels, items are pairs, and there is no limit K.
Other files in this format, such as gapa, hold costs, and nothing in them says so.
"""

import re
from pathlib import Path

import numpy as np

from d2dcell.files.problems.stored_problem import StoredProblem, checked_problem
from d2dcell_io import FileError, Table
from d2dcell_io.messages import warn
from d2dcell_io.tables.detection import MAX_LINES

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
            raise table.error(position - 1, f"{count:g} is not a count; it should hold {_LAYOUT}")
        return int(count)

    problems = []
    problem_count = 1 if _is_one_uncounted_problem(numbers) else take_count()
    for _ in range(problem_count):
        bins = take_count()
        line = table.lines[position - 1]
        items = take_count()
        rates, weights = take(2 * bins * items).reshape(2, bins, items)
        fields = {"rates": rates, "weights": weights, "budgets": take(bins), "k": items}
        problems.append(StoredProblem(checked_problem(path, fields, k, line), line))
    if position < len(numbers):
        raise table.error(position, f"numbers go on after the last problem; keep only {_LAYOUT}")
    fix = "if it holds costs, as gapa to gape do, this is not their least sum"
    warn(path, f"the first matrix of a problem is taken for profits, and maximised; {fix}")
    return problems


def _is_one_uncounted_problem(numbers: np.ndarray) -> bool:
    """Whether they fit `bins items ...` with no count before them, and do not fit with one."""
    remaining, position = numbers[0], 1.0
    while remaining > 0 and position + 1 < len(numbers):
        bins, items = numbers[int(position) : int(position) + 2]
        position += _problem_length(bins, items)
        remaining -= 1
    if remaining == 0 and position == len(numbers):
        return False
    return len(numbers) > 2 and len(numbers) == _problem_length(*numbers[:2])


def _problem_length(bins: float, items: float) -> float:
    """How many numbers a problem takes: its size, two matrices and the capacities."""
    return float(2 + abs(bins * (2 * items + 1)))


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
