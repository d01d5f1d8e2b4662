"""The schedulers of a sweep: each algorithm under its own label, with each choice of its params."""

import json
import logging
from collections.abc import Iterator, Mapping
from enum import Enum
from math import isfinite
from pathlib import PurePath
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from d2dcell.plugins import SchedulerFactory, name_of
from d2dcell_protocol import CellConfig

from .axes import MAX_RUNS, combinations, swept_values
from .python_objects import ObjectDescription, described_object, unique_name

_log = logging.getLogger("d2dcell")

# A param whose text is longer than this is described in a row, and not written out.
_MAX_JSON_LENGTH = 200
_MAX_NAME_LENGTH = 40


class SchedulerVariant(NamedTuple):
    """A scheduler, with the `algorithm` and `params` that stand for it in a row's settings."""

    scheduler: SchedulerFactory
    algorithm: str | dict[str, str]
    params: dict[str, Any]


def scheduler_variants(algorithm: object, params: object) -> list[SchedulerVariant]:
    """Each algorithm gets the params that it takes, and runs once for each choice of those."""
    if not isinstance(params, Mapping):
        raise ValueError(f"params is {params!r:.40}: give them by name, as in params.alpha")
    if algorithm is None:
        algorithm = CellConfig().algorithm
    axes = {name: _param_values(name, given) for name, given in params.items()}
    variants = [
        variant
        for label, target in _labelled(algorithm)
        for variant in _variants_of(label, described_object(target), axes)
    ]
    for name in axes:
        if not any(name in variant.params for variant in variants):
            raise ValueError(
                f"no algorithm here takes params.{name!s:.40}, since built-ins take none and a "
                "partial keeps its own: check its spelling, or leave it out"
            )
    return variants


def _variants_of(
    label: str, target: object, axes: Mapping[str, list[Any]]
) -> Iterator[SchedulerVariant]:
    text = target if isinstance(target, str) else ObjectDescription.of(target, name_of(target))
    algorithm = text if text == label else {label: text}

    # The first variant is offered every param, and so shows which ones the algorithm takes.
    first_values = {name: described_object(values[0]) for name, values in axes.items()}
    first = SchedulerFactory.of(target, first_values, label, ignore_extra_params=True)
    if first.ignored_variables:
        _log.warning(
            "%r runs from its files, which give %s another value than it has here: to use "
            "yours, pass the function itself, or use params",
            target,
            ", ".join(first.ignored_variables),
        )
    first_params, *other_params = combinations({name: axes[name] for name in first.params})
    yield SchedulerVariant(first, algorithm, first_params)
    for params in other_params:
        arguments = {name: described_object(value) for name, value in params.items()}
        yield SchedulerVariant(SchedulerFactory.of(target, arguments, label), algorithm, params)


def _labelled(algorithm: object) -> Iterator[tuple[str, object]]:
    """Each distinct algorithm, with the user's label for it or else a unique name."""
    if isinstance(algorithm, Mapping):
        if not algorithm or not all(isinstance(label, str) and label for label in algorithm):
            raise ValueError('algorithm needs text for each label, as in {"Mine": mine}')
        yield from algorithm.items()
        return
    if isinstance(algorithm, tuple | np.ndarray):
        algorithm = list(algorithm) if isinstance(algorithm, tuple) else algorithm.tolist()
    targets = swept_values("algorithm", algorithm)
    distinct = {target if isinstance(target, str) else id(target): target for target in targets}
    taken = {target for target in targets if isinstance(target, str)}
    for target in distinct.values():
        label = target if isinstance(target, str) else unique_name(name_of(target), taken)
        taken.add(label)
        yield label, target


def _param_values(name: str, given: object) -> list[Any]:
    """A list or a range is swept. An array, a tuple or anything else is one value."""
    if isinstance(given, range):
        given = list(given[: MAX_RUNS + 1])
    values: list[Any] = []
    taken: set[str] = set()
    for value in swept_values(f"params.{name}", given if isinstance(given, list) else [given]):
        if isinstance(value, np.generic):
            value = value.item()
        if not _fits_in_a_row(value):
            label = unique_name(_name_of_param(value), taken)
            taken.add(label)
            value = ObjectDescription.of(value, label)
        values.append(value)
    return values


def _name_of_param(value: object) -> str:
    """A large object is not named by its content, so a retrained model is still the same run."""
    if isinstance(value, float | tuple | PurePath | Enum) and len(str(value)) < _MAX_NAME_LENGTH:
        return str(value)
    return name_of(value)


def _fits_in_a_row(value: object) -> bool:
    return isinstance(value, str) or (_is_json(value) and len(json.dumps(value)) < _MAX_JSON_LENGTH)


def _is_json(value: object) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    if type(value) is list:
        return all(map(_is_json, value))
    return isfinite(value) if type(value) is float else type(value) in (NoneType, bool, int, str)
