"""Pydantic's validation errors, told briefly and without echoing the input."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from pydantic import ValidationError

from .answers import FieldError
from .fields import NAME_PATTERN, NAME_RULE

_BRANCHES = {"<one>", "<many>", "[key]"}
_MOST_ERRORS = 10
_LONGEST_KEY = 80
_LONGEST_DETAIL = 300


def field_errors(errors: Iterable[Mapping[str, Any]], data: object) -> list[FieldError]:
    """The first few errors in `data`, each with a JSON pointer to its field."""
    return [
        FieldError(pointer=_pointer(error, data), detail=_detail(error))
        for error in islice(errors, _MOST_ERRORS)
    ]


def describe(error: ValidationError, data: object) -> str:
    """One line that names each wrong setting, as `cell.noise_dbm: ...`."""
    return "; ".join(
        f"{found.pointer[1:].replace('/', '.')}: {found.detail}".removeprefix(": ")
        for found in field_errors(error.errors(include_url=False), data)
    )


def escape(key: object) -> str:
    """A key as one step of a JSON pointer (RFC 6901)."""
    return str(key)[:_LONGEST_KEY].replace("~", "~0").replace("/", "~1")


def _pointer(error: Mapping[str, Any], data: Any) -> str:
    """Pydantic's location also names union branches: keep the steps that the data has."""
    location: Sequence[str | int] = error["loc"]
    steps = []
    for before, step in pairwise([None, *location]):
        if step in _BRANCHES or before == "bs_interference":  # the data may have such a key too
            continue
        keys = (
            range(len(data)) if isinstance(data, list) else data if isinstance(data, dict) else ()
        )
        if step in keys:
            steps.append(escape(step))
            data = data[step]
    if error["type"] == "missing" and location:
        steps.append(escape(location[-1]))
    elif error["type"] == "wrong_field":
        steps.append(error["ctx"]["field"])
    elif error["type"].startswith("union_tag"):
        steps.append("kind")
    return "".join(f"/{step}" for step in steps)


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
