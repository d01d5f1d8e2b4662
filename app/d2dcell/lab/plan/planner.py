"""From settings, some of them lists, to the checked runs of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from d2dcell.engine.single_run import DEFAULT_SLOTS
from d2dcell.plugins import UserFunction
from d2dcell_client.scenario import Scenario
from d2dcell_client.settings import ORIGIN, read_settings
from d2dcell_io.messages import escaped
from d2dcell_protocol.notices import announced

from .axes import CU_MIN_RATE, as_plain, grid_points, swept_values, whole_number
from .checks import check_runs
from .columns import flattened, names_a_file
from .python_objects import ObjectDescription, described_object, with_data_described
from .runs import Run
from .user_metrics import load_user_metrics
from .variants import SchedulerVariant, scheduler_variants

DEFAULT_DROPS = 20
_MAX_DROPS_OR_SLOTS = 1_000_000

ScenarioSource = str | Path | None
"""A built-in scenario's name or a TOML file. None is `paper`."""


def plan(
    scenario: ScenarioSource | Sequence[ScenarioSource] = None,
    *,
    metrics: object = None,
    **settings: Any,
) -> list[Run]:
    """A run for each distinct combination of the settings.

    Raises:
        ValueError: One of the runs could not be simulated.
    """
    return plan_runs(scenario, settings, metrics)


def plan_runs(
    scenario: ScenarioSource | Sequence[ScenarioSource],
    settings: Mapping[str, Any],
    metrics: object = None,
    default_algorithm: str | None = None,
) -> list[Run]:
    """`plan`, with the algorithm to use where neither the scenario nor the settings name one."""
    with announced("loading the algorithms and files, and checking every run"):
        user_metrics = load_user_metrics(metrics)
        runs_by_id = {
            run.id: run
            for source in swept_values("scenario", as_plain(scenario))
            for run in _runs_of(_read(source, settings, default_algorithm), user_metrics)
        }
        runs = list(runs_by_id.values())
        check_runs(runs)
    return runs


def _read(
    source: object, overrides: Mapping[str, Any], default_algorithm: str | None
) -> dict[str, Any]:
    """A scenario's settings, overridden. Its `algorithm` becomes a list of scheduler variants."""
    if not isinstance(source, ScenarioSource):
        raise ValueError(f"scenario is {source!r:.40}: give a name or a path, and settings by name")
    prepared = {}
    for name, value in overrides.items():
        if name.partition(".")[0] in ("algorithm", "params"):  # These may be any objects.
            prepared[name] = value
        else:
            prepared |= as_plain(with_data_described({name: value}))
    settings = read_settings(source, **prepared)
    algorithm, params = settings.get("algorithm", default_algorithm), settings.pop("params", {})
    return settings | {"algorithm": scheduler_variants(algorithm, params)}


def _runs_of(settings: dict[str, Any], user_metrics: Mapping[str, UserFunction]) -> Iterator[Run]:
    checked_data: dict[int, object] = {}
    try:
        for point in grid_points(settings):
            yield _run_at(point, user_metrics, checked_data)
    except ValueError as error:
        raise _explained(error, settings) from None


def _run_at(
    point: dict[str, Any], user_metrics: Mapping[str, UserFunction], checked_data: dict[int, object]
) -> Run:
    """The run of one combination of values.

    A scenario keeps a checked copy of any data in memory. `checked_data` remembers these by the
    `id` of the user's object, so that all runs share one copy.
    """
    drops = whole_number("drops", point.pop("drops", DEFAULT_DROPS), _MAX_DROPS_OR_SLOTS)
    slots = whole_number("slots", point.pop("slots", DEFAULT_SLOTS), _MAX_DROPS_OR_SLOTS)
    variant: SchedulerVariant = point.pop("algorithm")
    data = {
        column: value.value
        for column, value in flattened(point).items()
        if names_a_file(column) and isinstance(value, ObjectDescription)
    }

    def resolved(column: str, value: object) -> object:
        if isinstance(value, dict) and "." not in column:
            return {key: resolved(f"{column}.{key}", item) for key, item in value.items()}
        if column in data:
            return checked_data.get(id(data[column]), data[column])
        value = described_object(value)
        if column.endswith(".file") and isinstance(value, str | Path):
            # A cluster's workers, and whoever repeats a result, start in other folders.
            return Path(value).absolute()
        return value

    settings = {name: resolved(name, value) for name, value in point.items()}
    # The cell never sees a label, since one that read "ssa" would hold it to K = 1.
    has_label = not isinstance(variant.algorithm, str)
    settings["algorithm"] = (variant.scheduler.source or "own") if has_label else variant.algorithm
    scenario = Scenario.of(settings)
    for column, given in data.items():
        checked_data[id(given)] = attrgetter(column)(scenario)
    return Run.of(scenario, variant, user_metrics, drops, slots, data)


def _explained(error: ValueError, settings: Mapping[str, Any]) -> ValueError:
    """Adds what only a sweep knows to the message of a wrong setting."""
    message, origin = str(error), settings.get(ORIGIN)
    rates = flattened(settings).get(CU_MIN_RATE)
    if CU_MIN_RATE in message and isinstance(rates, list) and "one for each" in message:
        return ValueError(
            f"{message}. To sweep a rate that all CUs share, put each value in a list of its own, "
            "as in [[1], [2]]"
        )
    # `Scenario` names the file in its own errors, but never sees `drops`, `slots` or a sweep.
    if origin and message.partition(" is ")[0] in flattened(origin.from_file(settings)):
        return ValueError(escaped(f"{origin.path}: {message}"))
    return error
