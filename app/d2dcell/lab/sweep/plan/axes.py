"""From settings, some of them lists, to the points of their product."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from math import prod
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from d2dcell_client.scenario import Scenario
from d2dcell_protocol import CellConfig

from .runs import MAIN_SETTINGS

MOST_RUNS = 10_000


def plain(value: Any) -> Any:
    """Ranges, tuples and NumPy's values as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value[: MOST_RUNS + 1]]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def whole_number(name: str, value: object, most: int) -> int:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= most:
        raise ValueError(f"{name} is {value!r:.40}: give a whole number from 1 to {most:,}")
    return value


def points(settings: Mapping[str, Any], table: str = "") -> Iterator[dict[str, Any]]:
    """The main settings vary fastest, in the order of their columns."""
    axes: dict[str, list[Any]] = {}
    for name in sorted(settings, key=lambda name: (_rank(name), name)):
        if isinstance(value := settings[name], dict) and not table:
            axes[name] = list(points(value, f"{name}."))
        else:
            axes[name] = choices(table + name, value)
    return combinations(axes)


def combinations(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    if (count := prod(map(len, axes.values()))) > MOST_RUNS:
        raise ValueError(f"the sweep has {count:,} runs, and the limit is {MOST_RUNS:,}: split it")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def choices(name: str, value: Any) -> list[Any]:
    """A setting's values. Where one value is itself a list, a sweep is a list of those."""
    depth = _depths().get(name, 0)
    if isinstance(value, list) and not (value or depth):
        raise ValueError(f"{name} is an empty list: give at least one value")
    values = list(value) if _depth(value) > depth else [value]
    if name == "cell.cu_min_rate_bps_hz":  # [[1], [2]] sweeps a rate that all subchannels share
        return [v[0] if isinstance(v, list) and len(v) == 1 else v for v in values]
    return [_nested(each, depth) for each in values]


def _nested(value: Any, depth: int) -> Any:
    """`--set` cannot tell one item from a list of one."""
    while depth and value not in (None, []) and _depth(value) < depth:
        value = [value]
    return value


def _rank(name: str) -> int:
    return MAIN_SETTINGS.index(name) if name in MAIN_SETTINGS else -1


def _depth(value: object) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


@cache
def _depths() -> dict[str, int]:
    """How many lists deep one value of each table's settings is, by their types."""
    tables: dict[str, type[BaseModel]] = {"cell": CellConfig}
    for table, field in Scenario.model_fields.items():
        for kind in field.annotation, *get_args(field.annotation):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                tables[table] = kind
    return {
        f"{table}.{name}": _depth_of_type(field.annotation)
        for table, model in tables.items()
        for name, field in model.model_fields.items()
    }


def _depth_of_type(kind: object) -> int:
    inner = max(map(_depth_of_type, get_args(kind)), default=0)
    return inner + (get_origin(kind) in (list, tuple))
