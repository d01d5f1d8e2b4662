"""From settings, some of them lists, to every combination of their values."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from math import prod
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from d2dcell_client.scenario import Scenario
from d2dcell_protocol import CellConfig

from .columns import MAIN_SETTINGS

MAX_RUNS = 10_000
CU_MIN_RATE = "cell.cu_min_rate_bps_hz"


def as_plain(value: Any) -> Any:
    """Ranges, tuples and NumPy's values as the lists and numbers that TOML would give."""
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_plain(item) for item in value[: MAX_RUNS + 1]]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def whole_number(name: str, value: object, maximum: int) -> int:
    value = as_plain(value)
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= maximum:
        raise ValueError(f"{name} is {value!r:.40}: give a whole number from 1 to {maximum:,}")
    return value


def grid_points(settings: Mapping[str, Any], prefix: str = "") -> Iterator[dict[str, Any]]:
    """Each combination of values. The main settings vary fastest, in the order of their columns."""
    axes: dict[str, list[Any]] = {}
    for name in sorted(settings, key=lambda name: (_column_number(name), name)):
        value = settings[name]
        if isinstance(value, dict) and not prefix:
            axes[name] = list(grid_points(value, f"{name}."))
        else:
            axes[name] = swept_values(prefix + name, value)
    return combinations(axes)


def combinations(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    count = prod(len(values) for values in axes.values())
    if count > MAX_RUNS:
        raise ValueError(f"the sweep has {count:,} runs, and the limit is {MAX_RUNS:,}: split it")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def swept_values(name: str, given: Any) -> list[Any]:
    """A setting's values. Where one value is itself a list, a sweep is a list of such lists."""
    depth = _depths_of_settings().get(name, 0)
    if isinstance(given, list) and not given and not depth:
        raise ValueError(f"{name} is an empty list: give at least one value")
    values = list(given) if _depth(given) > depth else [given]
    if name == CU_MIN_RATE:  # [[1], [2]] sweeps a rate that all CUs share
        return [rate[0] if isinstance(rate, list) and len(rate) == 1 else rate for rate in values]
    return [_nested(value, depth) for value in values]


def _nested(value: Any, depth: int) -> Any:
    """Wraps a value in lists, since `--set` cannot tell an item from a list of one."""
    while depth and value not in (None, []) and _depth(value) < depth:
        value = [value]
    return value


def _column_number(name: str) -> int:
    return MAIN_SETTINGS.index(name) if name in MAIN_SETTINGS else -1


def _depth(value: object) -> int:
    """0 for a scalar, 1 for a list, and 2 for a list of lists."""
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


@cache
def _depths_of_settings() -> dict[str, int]:
    """The depth of one value of each setting in a table, read from the setting's type."""
    tables: dict[str, type[BaseModel]] = {"cell": CellConfig}
    for table, field in Scenario.model_fields.items():
        for annotation in field.annotation, *get_args(field.annotation):
            if isinstance(annotation, type) and issubclass(annotation, BaseModel):
                tables[table] = annotation
    return {
        f"{table}.{name}": _depth_of_type(field.annotation)
        for table, model in tables.items()
        for name, field in model.model_fields.items()
    }


def _depth_of_type(annotation: object) -> int:
    inner = max(map(_depth_of_type, get_args(annotation)), default=0)
    return inner + 1 if get_origin(annotation) in (list, tuple) else inner
