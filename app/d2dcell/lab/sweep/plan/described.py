"""A Python object among a row's settings."""

import re
from typing import Self

_DESCRIPTION = re.compile(r"<Python .*>", re.DOTALL)


class Described(str):
    """Text to JSON and to a table, and still the object to `simulate`."""

    value: object

    @classmethod
    def of(cls, value: object, name: str) -> Self:
        described = cls(f"<Python {name}>")
        described.value = value
        return described

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def object_of(value: object) -> object:
    """What a description stands for; anything else stands for itself."""
    if isinstance(value, Described):
        return value.value
    if isinstance(value, str) and _DESCRIPTION.fullmatch(value):
        raise ValueError(f"{value!r:.60} only describes an object: give the object in its place")
    return value
