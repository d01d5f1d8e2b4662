"""Problems from a file of any of the formats, told apart by content."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from d2dcell.files.problems.json_problems import parse_json
from d2dcell.files.problems.orlib import parse_orlib
from d2dcell.files.problems.rate_table import parse_rate_table
from d2dcell.files.problems.stacks import Stack, is_stack, unstack
from d2dcell.files.problems.stored import StoredProblem, problem_of, wanted_arrays
from d2dcell_io import FileError
from d2dcell_io.arrays import read_arrays
from d2dcell_io.text import decode, read_bytes, suffix, warn


def read_problems(
    path: Path, k: int | None = None, columns: Mapping[str, str] | None = None
) -> list[StoredProblem] | Stack:
    """Every problem in a file. `k` overrides the file's own, and `columns` a table's usual ones.

    A list has been checked, and a stack checks each problem as it comes.
    """
    problems = Stack.open(path, k)
    if problems is None:
        return _read_whole(path, k, columns or {})
    _ignore(path, columns)
    return problems


def _read_whole(path: Path, k: int | None, columns: Mapping[str, str]) -> list[StoredProblem]:
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        cause = "a .npy file holds one array; save rates, weights, budgets and k with numpy.savez"
        raise FileError(path, cause)
    if (arrays := read_arrays(path, data, partial(wanted_arrays, path))) is not None:
        _ignore(path, columns)
        if is_stack({name: array.shape for name, array in arrays.items()}):
            return unstack(path, arrays, k)
        return [StoredProblem(problem_of(path, arrays, k))]

    text = decode(path, data)
    if suffix(path) in (".json", ".jsonl") or re.match(r"\s*(\[\s*)?\{", text):
        _ignore(path, columns)
        return parse_json(path, text, k)
    if not columns and suffix(path) not in (".csv", ".tsv") and re.match(r"\s*\d+\s+\d", text):
        return parse_orlib(path, text, k)
    return [parse_rate_table(path, text, k, columns)]


def _ignore(path: Path, columns: Mapping[str, str] | None) -> None:
    if columns:
        warn(path, "--column has no effect: it is not a table")
