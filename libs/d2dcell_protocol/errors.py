"""Pydantic's validation errors, worded briefly and without echoing the input."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from pydantic import ValidationError

from .answers import FieldError
from .fields import NAME_PATTERN, NAME_RULE

_BRANCHES = {"<one>", "<many>", "<columns>", "[key]"}
_MOST_ERRORS = 10
_LONGEST_KEY = 80
_LONGEST_DETAIL = 300


def field_errors(errors: Iterable[Mapping[str, Any]], data: object) -> list[FieldError]:
    """The first few errors in `data`, each with a JSON pointer to its field."""
    found = []
    for error in islice(errors, _MOST_ERRORS):
        pointer, pair = _locate(error, data)
        detail = _detail(error) if pair is None else about_pair(pair, _detail(error))
        found.append(FieldError(pointer=pointer, detail=detail))
    return found


def about_pair(pair: str, detail: str) -> str:
    """An error in a column says whose entry it is, since the pointer has only an index."""
    return f"{detail} (pair {pair})"


def describe(error: ValidationError, data: object) -> str:
    """One line that names each wrong setting, as `cell.noise_dbm: ...`."""
    return "; ".join(
        f"{found.pointer[1:].replace('/', '.')}: {found.detail}".removeprefix(": ")
        for found in field_errors(error.errors(include_url=False), data)
    )


def escape(key: object) -> str:
    """A key as one step of a JSON pointer (RFC 6901)."""
    return str(key)[:_LONGEST_KEY].replace("~", "~0").replace("/", "~1")


def _locate(error: Mapping[str, Any], data: Any) -> tuple[str, str | None]:
    """The error's JSON pointer and, if it is in a column, the pair whose entry it is.

    Pydantic's location also names the branches of unions. Only the steps that the data has count.
    """
    location: Sequence[str | int] = error["loc"]
    steps: list[str] = []
    pairs: Any = None
    pair = None
    for before, step in pairwise([None, *location]):
        if step == "<columns>" and isinstance(data, dict):
            pairs = data.get("pairs")
        if step in _BRANCHES or before == "bs_interference":  # the data may have such a key too
            continue
        keys = (
            range(len(data)) if isinstance(data, list) else data if isinstance(data, dict) else ()
        )
        if step in keys:
            steps.append(escape(step))
            data = data[step]
            if isinstance(step, int) and isinstance(pairs, list):
                pair, pairs = _valid_name(pairs, step), None
    if error["type"] == "missing" and location:
        steps.append(escape(location[-1]))
    elif error["type"] == "wrong_field":
        steps.append(error["ctx"]["field"])
    elif error["type"].startswith("union_tag"):
        steps.append("kind")
    return "".join(f"/{step}" for step in steps), pair


def _valid_name(pairs: list[object], index: int) -> str | None:
    name = pairs[index] if index < len(pairs) else None
    return name if isinstance(name, str) and re.fullmatch(NAME_PATTERN, name) else None


def _detail(error: Mapping[str, Any]) -> str:
    context = error.get("ctx", {})
    if error["type"] == "extra_forbidden":
        return "unknown field: remove it, or check its spelling"
    if error["type"] in {"model_type", "model_attributes_type"}:
        return "Input should be an object"
    if error["type"].startswith("union_tag"):
        return "kind should be 'none', 'lognormal' or 'samples'"
    if context.get("pattern") == NAME_PATTERN:
        return NAME_RULE
    return str(error["msg"]).removeprefix("Value error, ")[:_LONGEST_DETAIL]
