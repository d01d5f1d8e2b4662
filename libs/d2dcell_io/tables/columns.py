"""Finding a column by its usual names or by the user's choice, and naming columns in messages."""

import re
from collections.abc import Iterable, Sequence

from d2dcell_io.cells import heading_key, without_unit
from d2dcell_io.messages import quoted

_NUMBER_OR_RANGE = re.compile(r"(?P<first>[0-9]{1,9})(?:\s*(?P<dash>-)\s*(?P<last>[0-9]{1,9})?)?")
_MOST_LISTED = 24


def named(headings: Sequence[str], names: Iterable[str], rarer: Iterable[str] = ()) -> list[int]:
    """The indices of the headings that are among `names`.

    If there is none, units in brackets are ignored and the `rarer` names count too.
    """
    usual = set(map(heading_key, names)) - {""}
    if found := [index for index, name in enumerate(headings) if heading_key(name) in usual]:
        return found
    known = usual | set(map(heading_key, rarer))
    return [
        index
        for index, name in enumerate(headings)
        if heading_key(name) in known or heading_key(without_unit(name)) in known
    ]


def is_numbered(choice: str) -> bool:
    """Whether a choice is a number or a range, and so needs no header."""
    return bool(_NUMBER_OR_RANGE.fullmatch(choice.strip()))


def chosen(choice: str, headings: Sequence[str], width: int) -> list[int]:
    """The indices that a name, a number from 1 or a range such as `7-` stands for, if any."""
    numbers = _NUMBER_OR_RANGE.fullmatch(choice.strip())
    if not numbers:
        exact = [index for index, name in enumerate(headings) if name == choice]
        return exact or named(headings, [choice])
    if choice in headings:
        return [headings.index(choice)]
    first = int(numbers["first"])
    last = int(numbers["last"] or width) if numbers["dash"] else first
    return list(range(first - 1, last)) if 1 <= first <= last <= width else []


def described(indices: Sequence[int], headings: Sequence[str]) -> str:
    """`column 4 ('noise')`, or `columns 7-11`."""
    if len(indices) > 1:
        return f"columns {indices[0] + 1}-{indices[-1] + 1}"
    (index,) = indices
    if not headings:
        return f"column {index + 1}"
    return f"column {index + 1} ({quoted(headings[index])})"


def listed(headings: Sequence[str], preview: Sequence[Sequence[str]]) -> str:
    """Every column's number, with its heading or else its first value."""
    names = headings or [cells[0] if cells else "" for cells in preview]
    items = [f"{number} {quoted(name)}" for number, name in enumerate(names, start=1)]
    return f"{'the columns are' if headings else 'the columns start with'} {abridged(items)}"


def abridged(items: Sequence[str]) -> str:
    """The items with commas between them. A long list keeps its start and its last item."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], "...", items[-1]]
    return ", ".join(items)
