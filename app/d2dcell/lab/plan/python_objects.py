"""Python objects among the settings: functions, arrays and tables. A row describes each as text."""

import re
from collections.abc import Collection, Mapping
from pathlib import PurePath
from typing import Any, Self

from d2dcell.plugins import name_of

from .columns import names_a_file

_DESCRIPTION = re.compile(r"<Python .*>", re.DOTALL)


class ObjectDescription(str):
    """Text such as `<Python my_scheduler>`, which still holds the object for `simulate`."""

    value: object

    @classmethod
    def of(cls, value: object, name: str) -> Self:
        description = cls(f"<Python {name}>")
        description.value = value
        return description

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A copy is plain text, so that rows can be pickled whatever they describe."""
        return str, (str(self),)


def described_object(value: object) -> object:
    """The object that a description stands for. Any other value is returned as it is."""
    if isinstance(value, ObjectDescription):
        return value.value
    if isinstance(value, str) and _DESCRIPTION.fullmatch(value):
        raise ValueError(f"{value!r:.60} only describes an object: give the object in its place")
    return value


def with_data_described(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Replaces data that stands in for a file with its description.

    An array would otherwise be taken for the values of a sweep, and a dict of columns for a table
    of settings.
    """
    described = {}
    for name, value in settings.items():
        is_mapping = isinstance(value, Mapping)
        is_short_form = not prefix and (
            name == "gains" or (name == "interference" and not is_mapping)
        )
        if names_a_file(prefix + name) or is_short_form:
            described[name] = _data_described(value)
        elif is_mapping and not prefix:
            described[name] = with_data_described(value, f"{name}.")
        else:
            described[name] = value
    return described


def _data_described(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_data_described(item) for item in value]
    if value is None or isinstance(value, str | PurePath | int | float):
        return value
    return ObjectDescription.of(value, name_of(value))


def unique_name(name: str, taken: Collection[str]) -> str:
    """`name`, or else `name #2`, `name #3` and so on."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} #{number}"
    return candidate
