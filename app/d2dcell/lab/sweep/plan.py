"""From settings, some of them lists, to the checked runs of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from d2dcell.allocation import solve
from d2dcell.engine.drop import Drop
from d2dcell_client.air.opening import open_air
from d2dcell_client.scenario import Scenario
from d2dcell_client.settings import read_settings

from .runs import MAIN_SETTINGS, Run

DEFAULT_DROPS = 20
DEFAULT_SLOTS = 100
MOST_RUNS = 10_000
_MOST_DROPS_OR_SLOTS = 1_000_000

# How many lists deep one value of these settings is. A list of such values is a sweep.
_DEPTHS = {"thresholds_db": 1, "cu_min_rate_bps_hz": 1, "cus": 1, "channels": 1}
_MEASURED_DEPTHS = _DEPTHS | {"pairs": 2}

Source = str | Path | None


def plan(scenario: Source | Sequence[Source] = None, **flags: Any) -> list[Run]:
    """Every combination of the settings, once each; or a ValueError if any could not run."""
    sources = _choices("scenario", _plain(scenario))
    points = chain.from_iterable(_points(_overridden(source, flags)) for source in sources)
    runs = list({run.id: run for run in map(_run, points)}.values())
    _rehearse(runs)
    return runs


def whole_number(name: str, value: object, most: int) -> int:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= most:
        raise ValueError(f"{name} is {value!r:.40}: give a whole number from 1 to {most:,}")
    return value


def _plain(value: Any) -> Any:
    """Ranges, tuples and NumPy's values as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value[: MOST_RUNS + 1]]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _overridden(source: Source, flags: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's settings under the flags. A table given as a flag changes only its own keys."""
    if not isinstance(source, Source):
        raise ValueError(f"scenario is {source!r:.40}: give a name or a path, and settings by name")
    return read_settings(source, **_plain(flags))


def _points(settings: Mapping[str, Any], table: str = "") -> Iterator[dict[str, Any]]:
    """The product of the lists. The main settings vary fastest, in the order of their columns."""
    depths = _MEASURED_DEPTHS if table == "measured." else _DEPTHS
    axes: dict[str, list[Any]] = {}
    for name in sorted(settings, key=lambda name: (_rank(name), name)):
        if isinstance(value := settings[name], dict) and not table:
            axes[name] = list(_points(value, f"{name}."))
        else:
            axes[name] = _choices(table + name, value, depths.get(name, 0))
    if (count := prod(map(len, axes.values()))) > MOST_RUNS:
        raise ValueError(f"the sweep has {count:,} runs, and the limit is {MOST_RUNS:,}: split it")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _rank(name: str) -> int:
    return MAIN_SETTINGS.index(name) if name in MAIN_SETTINGS else -1


def _choices(name: str, value: Any, depth: int = 0) -> list[Any]:
    if value == [] and not depth:
        raise ValueError(f"{name} is an empty list: give at least one value")
    values = list(value) if _depth(value) > depth else [value]
    if name == "cell.cu_min_rate_bps_hz":  # [[1], [2]] sweeps a rate that all subchannels share
        return [v[0] if isinstance(v, list) and len(v) == 1 else v for v in values]
    return values


def _depth(value: object) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _run(settings: dict[str, Any]) -> Run:
    drops = whole_number("drops", settings.pop("drops", DEFAULT_DROPS), _MOST_DROPS_OR_SLOTS)
    slots = whole_number("slots", settings.pop("slots", DEFAULT_SLOTS), _MOST_DROPS_OR_SLOTS)
    for name in "measured", "interference":
        # A cluster's workers, and whoever remakes a result, start in other folders.
        if isinstance(table := settings.get(name), dict) and isinstance(
            table.get("file"), str | Path
        ):
            settings[name] = table | {"file": Path(table["file"]).absolute()}
    return Run.of(Scenario.of(settings), drops, slots)


def _rehearse(runs: Sequence[Run]) -> None:
    """Meets, cheaply, the errors that only a station, an air or an algorithm can raise."""
    starts = {
        (run.air, run.config.d2d_outage, run.config.cu_outage, run.scenario.law): run
        for run in runs
    }
    for run in starts.values():
        open_air(run.scenario, run.config)
        # One emulated pair shows whether there are enough samples, at a fraction of the cost.
        lone = run.scenario.model_copy(update={"pairs": 1})
        Drop(run.scenario if run.scenario.measured else lone)
    if sizes := [run.pairs for run in runs if run.config.algorithm == "exhaustive"]:
        nothing = np.zeros((1, max(sizes)))
        solve(nothing, nothing, [0.0], 1, "exhaustive")
