"""Which run each run is compared with."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..sweep.plan.axes import plain
from ..sweep.plan.described import Described
from ..sweep.plan.runs import Run, column_of, flattened, swept
from .labels import shown


def baselines_of(runs: Sequence[Run], baseline: Mapping[str, Any] | None) -> dict[str, Run]:
    """By a run's id, the run that has the baseline's values and otherwise the same settings.

    By default the baseline is the first of several algorithms, and else there is none.
    """
    if baseline is None:
        baseline = {"algorithm": runs[0].flat["algorithm"]} if "algorithm" in swept(runs) else {}
    if not isinstance(baseline, Mapping):
        raise ValueError(f'baseline is {baseline!r:.40}: name a setting, as {{"algorithm": "rpa"}}')
    if not baseline:
        return {}
    candidates = list(runs)
    for spelling, value in flattened(baseline).items():
        name = column_of(spelling)
        value = "inf" if name == "bits" and value is None else value
        matching = [run for run in candidates if _is(run.flat.get(name), name, value)]
        if name == "algorithm" and not matching:  # not by its label
            matching = [run for run in candidates if _is(_labelled(run), name, value)]
        if not matching:
            raise ValueError(_no_such(candidates, name, value))
        candidates = matching

    # Only what tells the candidates apart need agree. A param that some run lacks cannot, so all
    # are compared with its first value, and the ratios stay on one scale.
    names = [
        name
        for name in swept(candidates)
        if not name.startswith("params.") or all(name in run.flat for run in runs)
    ]

    def key(run: Run) -> str:
        return repr([run.flat.get(name) for name in names])

    by_key = {key(run): run for run in reversed(candidates)}
    return {run.id: by_key[key(run)] for run in runs if key(run) in by_key}


def _labelled(run: Run) -> object:
    algorithm = run.settings["algorithm"]
    return algorithm[run.scheduler.name] if isinstance(algorithm, dict) else None


def _is(value: object, name: str, wanted: Any) -> bool:
    if isinstance(value, Described):
        return value.value is wanted or value == str(wanted)
    if name.endswith(".file") and isinstance(wanted, str | Path):
        wanted = Path(wanted).absolute()
    return bool(value == plain(wanted) or str(value) == str(wanted))


def _no_such(candidates: Sequence[Run], name: str, value: object) -> str:
    values = dict.fromkeys(shown(name, run.flat[name]) for run in candidates if name in run.flat)
    mend = f"give one of {', '.join(values)}" if values else "name a setting that is swept"
    if not values and (names := swept(candidates)):
        mend += f", such as {names[-1]}"
    return f"no run has the baseline's {shown('', name)} = {shown(name, value):.60}: {mend}"
