"""From settings, some of them lists, to the checked runs of a sweep."""

from collections.abc import Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from d2dcell.allocation import solve
from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_client.scenario import Scenario
from d2dcell_client.settings import ORIGIN, read_settings
from d2dcell_io.text import shown
from d2dcell_protocol.notices import announced

from .axes import choices, plain, points, whole_number
from .described import object_of
from .entrants import entrants
from .runs import Entrant, Run, flattened, has_given_nodes

DEFAULT_DROPS = 20
DEFAULT_SLOTS = 100
_MOST_DROPS_OR_SLOTS = 1_000_000

Source = str | Path | None


def plan(scenario: Source | Sequence[Source] = None, **flags: Any) -> list[Run]:
    """Every combination of the settings, once each; or a ValueError if any could not run."""
    return planned(scenario, flags)


def planned(
    scenario: Source | Sequence[Source], flags: Mapping[str, Any], algorithm: str | None = None
) -> list[Run]:
    """The same, with an `algorithm` for where neither the scenario nor a flag names one."""
    with announced("loading the algorithms and files, and checking every run"):
        sources = choices("scenario", plain(scenario))
        sweeps = (_runs(source, flags, algorithm) for source in sources)
        runs = list({run.id: run for sweep in sweeps for run in sweep}.values())
        _rehearse(runs)
    return runs


def _runs(source: Source, flags: Mapping[str, Any], algorithm: str | None) -> list[Run]:
    if not isinstance(source, Source):
        raise ValueError(f"scenario is {source!r:.40}: give a name or a path, and settings by name")
    users = {name for name in flags if name.partition(".")[0] in ("algorithm", "params")}
    settings = read_settings(source, **{n: v if n in users else plain(v) for n, v in flags.items()})
    settings["algorithm"] = entrants(
        settings.get("algorithm", algorithm), settings.pop("params", {})
    )
    try:
        return list(map(_run, points(settings)))
    except ValueError as error:  # `Scenario` names the file in its own
        name, origin = str(error).partition(" is ")[0], settings.get(ORIGIN)
        if origin and name in flattened(origin.own(settings)):
            raise ValueError(shown(f"{origin.path}: {error}")) from None
        raise


def _run(settings: dict[str, Any]) -> Run:
    drops = whole_number("drops", settings.pop("drops", DEFAULT_DROPS), _MOST_DROPS_OR_SLOTS)
    slots = whole_number("slots", settings.pop("slots", DEFAULT_SLOTS), _MOST_DROPS_OR_SLOTS)
    for name, table in settings.items():
        if isinstance(table, dict):
            settings[name] = table = {key: object_of(value) for key, value in table.items()}
            # A cluster's workers, and whoever remakes a result, start in other folders.
            if isinstance(table.get("file"), str | Path):
                table["file"] = Path(table["file"]).absolute()
    entrant: Entrant = settings["algorithm"]
    # The cell never sees a label: one that read "ssa" would hold it to K = 1.
    is_text = isinstance(entrant.algorithm, str)
    settings["algorithm"] = entrant.algorithm if is_text else entrant.scheduler.source or "own"
    return Run.of(Scenario.of(settings), entrant, drops, slots)


def _rehearse(runs: Sequence[Run]) -> None:
    """Meets, cheaply, the errors that only a station, an air or an algorithm can raise."""
    starts = {
        (run.air, run.config.d2d_outage, run.config.cu_outage, run.scenario.law): run
        for run in sorted(runs, key=lambda run: run.slots)
    }
    for run in starts.values():
        scenario, config = run.scenario, run.config
        open_channel(scenario, config).check_slots(run.slots)
        if not has_given_nodes(scenario):
            # One pair shows whether there are enough samples, and needs no more than enough.
            lone, enough = {"pairs": 1}, ceil(1 / min(config.d2d_outage, config.cu_outage)) + 1
            if not scenario.interference:
                lone["samples"] = min(scenario.samples, enough)
            scenario = scenario.model_copy(update=lone)
        Engine(scenario)
    if sizes := [run.pairs for run in runs if run.config.algorithm == "exhaustive"]:
        nothing = np.zeros((1, max(sizes)))
        solve(nothing, nothing, [0.0], 1, "exhaustive")
