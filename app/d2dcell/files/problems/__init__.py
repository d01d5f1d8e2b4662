"""Problems from a file of any of the formats, recognised by their content."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from d2dcell.files.problems.json_problems import parse_json
from d2dcell.files.problems.orlib import parse_orlib
from d2dcell.files.problems.rate_table import EXPECTED_COLUMNS, parse_rate_table
from d2dcell.files.problems.stacks import Stack, is_stack, unstack
from d2dcell.files.problems.stored_problem import StoredProblem, checked_problem, select_arrays
from d2dcell_io import FileError
from d2dcell_io.arrays import read_arrays
from d2dcell_io.messages import warn
from d2dcell_io.tables.other_formats import refuse_binary_format, refuse_text_format
from d2dcell_io.text import decode, read_bytes, suffix


def read_problems(
    path: Path, k: int | None = None, columns: Mapping[str, str] | None = None
) -> list[StoredProblem] | Stack:
    """Every problem in a file. `k` overrides the file's own, and `columns` a table's usual ones.

    The problems of a list have been checked. A stack checks each one as it is read.
    """
    problems = Stack.open(path, k)
    if problems is None:
        return _read_whole(path, k, columns or {})
    _warn_if_columns_chosen(path, columns)
    return problems


def _read_whole(path: Path, k: int | None, columns: Mapping[str, str]) -> list[StoredProblem]:
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        cause = "a .npy file holds one array; save rates, weights, budgets and k with numpy.savez"
        raise FileError(path, cause)
    if (arrays := read_arrays(path, data, partial(select_arrays, path))) is not None:
        _warn_if_columns_chosen(path, columns)
        if is_stack({name: array.shape for name, array in arrays.items()}):
            return unstack(path, arrays, k)
        return [StoredProblem(checked_problem(path, arrays, k))]

    refuse_binary_format(path, data, EXPECTED_COLUMNS)
    text = decode(path, data)
    if suffix(path) in (".json", ".jsonl") or re.match(r"\s*(\[\s*)?\{", text):
        _warn_if_columns_chosen(path, columns)
        return parse_json(path, text, k)
    if not columns and suffix(path) not in (".csv", ".tsv") and re.match(r"\s*\d+\s+\d", text):
        return parse_orlib(path, text, k)
    refuse_text_format(path, text, EXPECTED_COLUMNS)
    return [parse_rate_table(path, text, k, columns)]


def _warn_if_columns_chosen(path: Path, columns: Mapping[str, str] | None) -> None:
    if columns:
        warn(path, "--column has no effect: it is not a table")
