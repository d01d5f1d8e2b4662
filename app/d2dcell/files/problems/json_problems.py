"""Problems as JSON with the fields of `POST /solve`: one object, a list, or JSON Lines."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from d2dcell.files.problems.stored_problem import ARRAYS, StoredProblem, checked_problem
from d2dcell_io import FileError
from d2dcell_io.messages import quoted
from d2dcell_protocol import BareProblem

_FIELDS = tuple(BareProblem.model_fields)
_NOT_BLANK = re.compile(r"\S")


def parse_json(path: Path, text: str, k: int | None) -> list[StoredProblem]:
    """Every problem in `text`, which was read from `path`."""
    problems = [
        _problem(path, fields, k, line)
        for line, value in _values(path, text)
        for fields in (value if isinstance(value, list) else [value])
    ]
    if not problems:
        raise FileError(path, "it is empty; save it again")
    return problems


def _values(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """Each JSON value in turn, with the line on which it starts."""
    decoder = json.JSONDecoder(object_pairs_hook=_object_without_repeats)
    line, start, end = 1, 0, 0
    while found := _NOT_BLANK.search(text, end):
        line += text.count("\n", start, found.start())
        start = found.start()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"not JSON at column {error.colno} ({error.msg})"
            fix = "look for a stray comma, a comment or an unclosed bracket"
            raise FileError(path, f"{cause}; {fix}", error.lineno) from None
        except RecursionError:
            raise FileError(path, "lists are nested too deeply; a matrix has two", line) from None
        except ValueError as error:
            raise FileError(path, str(error), line) from None
        yield line, value


def _object_without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in members:
        if name in fields:
            raise ValueError(f"{quoted(name)} is given twice; keep one")
        fields[name] = value
    return fields


def _problem(path: Path, fields: Any, k: int | None, line: int) -> StoredProblem:
    if not isinstance(fields, dict):
        raise FileError(path, 'a problem is an object: {"rates": ..., "weights": ..., ...}', line)
    for name in fields:
        if name not in _FIELDS:
            cause = f"unknown field {quoted(name)}; the fields are {', '.join(_FIELDS)}"
            raise FileError(path, cause, line)
    algorithm = fields.get("algorithm")
    if not isinstance(algorithm, str | None):
        raise FileError(path, 'algorithm is not a name; write one like "rpa"', line)
    try:
        arrays = {name: _array(name, fields[name]) for name in ARRAYS if name in fields}
    except ValueError as error:
        raise FileError(path, str(error), line) from None
    return StoredProblem(checked_problem(path, fields | arrays, k, line), line, algorithm)


def _array(name: str, value: Any) -> np.ndarray:
    _check_numbers(name, value, depth=2)
    try:
        return np.array(value, dtype=float)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length; give each pair a value") from None
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float; check its unit") from None


def _check_numbers(place: str, value: Any, depth: int) -> None:
    """NumPy would take true, null and "3" for numbers."""
    if isinstance(value, list) and depth:
        if not set(map(type, value)) <= {int, float}:
            for index, item in enumerate(value):
                _check_numbers(f"{place}[{index}]", item, depth - 1)
    elif type(value) not in (int, float):
        found = "nested too deeply" if isinstance(value, list | dict) else json.dumps(value)[:40]
        raise ValueError(f"{place} is {found}; write a number there, without quotes")
