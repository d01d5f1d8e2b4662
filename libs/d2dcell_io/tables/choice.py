"""Which column is meant: by its usual names, or as the user chooses. Doubt lists the candidates."""

import re
from collections.abc import Iterable, Sequence

from d2dcell_io.cells import heading, without_unit
from d2dcell_io.text import quoted

_RANGE = re.compile(r"([0-9]{1,9})(?:\s*(-)\s*([0-9]{1,9})?)?")
_MOST_LISTED = 24


def named(headings: Sequence[str], names: Iterable[str], rarer: Iterable[str] = ()) -> list[int]:
    """The places of the headings among `names`; or else, units aside, among those or `rarer`."""
    usual = set(map(heading, names)) - {""}
    if found := [at for at, name in enumerate(headings) if heading(name) in usual]:
        return found
    known = usual | set(map(heading, rarer))
    return [
        at
        for at, name in enumerate(headings)
        if heading(name) in known or heading(without_unit(name)) in known
    ]


def is_numbered(choice: str) -> bool:
    """Whether a choice is a number or a range, and so needs no header."""
    return bool(_RANGE.fullmatch(choice.strip()))


def chosen(choice: str, headings: Sequence[str], width: int) -> list[int]:
    """The places that a name, a number from 1 or a range such as `7-` stands for, if any."""
    span = _RANGE.fullmatch(choice.strip())
    if not span:
        exact = [at for at, name in enumerate(headings) if name == choice]
        return exact or named(headings, [choice])
    if choice in headings:
        return [headings.index(choice)]
    first = int(span[1])
    last = int(span[3] or width) if span[2] else first
    return list(range(first - 1, last)) if 1 <= first <= last <= width else []


def described(places: Sequence[int], headings: Sequence[str]) -> str:
    """`column 4 ('noise')`, or `columns 7-11`."""
    if len(places) > 1:
        return f"columns {places[0] + 1}-{places[-1] + 1}"
    (at,) = places
    return f"column {at + 1}" + (f" ({quoted(headings[at])})" if headings else "")


def listed(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> str:
    """Every column's number, with its heading or else its first value."""
    names = headings or [cells[0] if cells else "" for cells in columns]
    items = [f"{at} {quoted(name)}" for at, name in enumerate(names, start=1)]
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED - 1 : -1] = ["..."]
    return f"{'the columns are' if headings else 'the columns start with'} {', '.join(items)}"
