"""The algorithms of a sweep: each under a label of its own, with each choice of its params."""

import json
import logging
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from math import isfinite
from pathlib import PurePath
from types import NoneType
from typing import Any

import numpy as np

from d2dcell.plugins import Scheduler, name_of
from d2dcell_protocol import CellConfig

from .axes import MOST_RUNS, choices, combinations
from .described import Described, object_of
from .runs import Entrant

_log = logging.getLogger("d2dcell")

_LONGEST_TEXT = 200


def entrants(algorithm: object, params: object) -> list[Entrant]:
    """Each algorithm gets the params that it takes, and is played once for each choice of those."""
    if not isinstance(params, Mapping):
        raise ValueError(f"params is {params!r:.40}: give them by name, as in params.alpha")
    axes = {key: _values(key, value) for key, value in params.items()}
    found = []
    for label, each in _labelled(CellConfig().algorithm if algorithm is None else algorithm):
        target = object_of(each)
        shown = target if isinstance(target, str) else Described.of(target, name_of(target))
        named = shown if shown == label else {label: shown}
        firsts = {key: object_of(values[0]) for key, values in axes.items()}
        first = Scheduler.of(target, firsts, label, spare=True)
        if first.overlooked:
            _log.warning(
                "%r runs from its files, which give %s another value than it has here: to use "
                "yours, pass the function itself, or use params",
                *(target, ", ".join(first.overlooked)),
            )
        for number, point in enumerate(combinations({key: axes[key] for key in first.params})):
            given = {key: object_of(value) for key, value in point.items()}
            scheduler = Scheduler.of(target, given, label) if number else first
            found.append(Entrant(scheduler, named, point))
    if idle := [key for key in axes if not any(key in entrant.params for entrant in found)]:
        raise ValueError(
            f"no algorithm here takes params.{idle[0]!s:.40}, since built-ins take none and a "
            "partial keeps its own: check its spelling, or leave it out"
        )
    return found


def _labelled(algorithm: object) -> Iterator[tuple[str, object]]:
    if isinstance(algorithm, Mapping):
        if not algorithm or not all(isinstance(label, str) and label for label in algorithm):
            raise ValueError('algorithm needs text for each label, as in {"Mine": mine}')
        yield from algorithm.items()
        return
    if isinstance(algorithm, tuple | np.ndarray):
        algorithm = list(algorithm) if isinstance(algorithm, tuple) else algorithm.tolist()
    listed = choices("algorithm", algorithm)
    taken = {each for each in listed if isinstance(each, str)}
    for each in {e if isinstance(e, str) else id(e): e for e in listed}.values():
        if isinstance(each, str):
            yield each, each
        else:
            taken.add(label := _unique(name_of(each), taken))
            yield label, each


def _values(key: str, value: object) -> list[Any]:
    """A list or a range sweeps. An array, a tuple or anything else is one value."""
    value = list(value[: MOST_RUNS + 1]) if isinstance(value, range) else value
    values, taken = [], set[str]()
    for each in choices(f"params.{key}", value if isinstance(value, list) else [value]):
        each = each.item() if isinstance(each, np.generic) else each
        if not (
            isinstance(each, str) or (_is_json(each) and len(json.dumps(each)) < _LONGEST_TEXT)
        ):
            # Never named by its content: a model that is trained again is the same run.
            is_small = isinstance(each, float | tuple | PurePath | Enum) and len(str(each)) < 40
            taken.add(name := _unique(str(each) if is_small else name_of(each), taken))
            each = Described.of(each, name)
        values.append(each)
    return values


def _is_json(value: object) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    if type(value) is list:
        return all(map(_is_json, value))
    return isfinite(value) if type(value) is float else type(value) in (NoneType, bool, int, str)


def _unique(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} #{number}" for number in range(2, len(taken) + 2))
    return next(n for n in numbered if n not in taken) if name in taken else name
