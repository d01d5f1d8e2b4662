"""Which run each run is compared with, and in which metrics."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from d2dcell_protocol.metrics import METRICS

from .axes import as_plain
from .columns import column_of, flattened, format_setting, names_a_file, printable
from .python_objects import ObjectDescription
from .runs import Run, swept_settings


class Comparisons(NamedTuple):
    """The comparisons of a sweep, each paired by drop.

    Attributes:
        baselines: By a run's id, the run that it is compared with.
        metrics: Those whose differences are wanted, beside the ratio of the throughputs.
        were_requested: False if there are baselines only because algorithms are swept.
    """

    baselines: Mapping[str, Run]
    metrics: Sequence[str] = ()
    were_requested: bool = False

    @classmethod
    def of(
        cls,
        runs: Sequence[Run],
        baseline: Mapping[str, Any] | None,
        compare: str | Iterable[str] | None = None,
    ) -> Self:
        """From `simulate`'s arguments of these names."""
        baselines, metrics = find_baselines(runs, baseline), _checked_metrics(runs, compare)
        if metrics and not baselines:
            raise ValueError(
                "compare needs a baseline: sweep several algorithms, or name a swept value, "
                'as in baseline={"rounds": 1} or --baseline rounds=1'
            )
        return cls(baselines, metrics, were_requested=baseline is not None or bool(metrics))


def find_baselines(runs: Sequence[Run], baseline: Mapping[str, Any] | None) -> dict[str, Run]:
    """By a run's id, the run that has the baseline's values and otherwise the same settings.

    By default the baseline is the first of several algorithms. With one algorithm there is none.
    """
    if baseline is None:
        has_several = "algorithm" in swept_settings(runs)
        baseline = {"algorithm": runs[0].columns["algorithm"]} if has_several else {}
    if not isinstance(baseline, Mapping):
        raise ValueError(f'baseline is {baseline!r:.40}: name a setting, as {{"algorithm": "rpa"}}')
    if not baseline:
        return {}
    candidates = list(runs)
    for spelling, value in flattened(baseline).items():
        candidates = _runs_with(candidates, column_of(spelling), value)

    # A run must agree with its baseline in whatever tells the candidates apart. It cannot agree in
    # a param that it lacks. All runs are then compared with that param's first value, which keeps
    # their ratios on one scale.
    names = [
        name
        for name in swept_settings(candidates)
        if not name.startswith("params.") or all(name in run.columns for run in runs)
    ]

    def key(run: Run) -> str:
        return repr([run.columns.get(name) for name in names])

    first_by_key = {key(run): run for run in reversed(candidates)}
    return {run.id: first_by_key[key(run)] for run in runs if key(run) in first_by_key}


def _runs_with(runs: Sequence[Run], name: str, wanted: object) -> list[Run]:
    if name == "bits" and wanted is None:
        wanted = "inf"
    found = [run for run in runs if _matches(name, run.columns.get(name), wanted)]
    if name == "algorithm" and not found:
        found = [run for run in runs if _matches(name, _algorithm_behind_label(run), wanted)]
    if found:
        return found

    values = {format_setting(name, run.columns[name]): None for run in runs if name in run.columns}
    hint = f"give one of {', '.join(values)}" if values else "name a setting that is swept"
    if not values and (swept := swept_settings(runs)):
        hint += f", such as {swept[-1]}"
    raise ValueError(
        f"no run has the baseline's {printable(name)} = {format_setting(name, wanted):.60}: {hint}"
    )


def _algorithm_behind_label(run: Run) -> object:
    algorithm = run.variant.algorithm
    return algorithm[run.scheduler.name] if isinstance(algorithm, dict) else None


def _matches(name: str, value: object, wanted: Any) -> bool:
    if isinstance(value, ObjectDescription):
        return value.value is wanted or str(value) == str(wanted)
    if names_a_file(name):
        return isinstance(wanted, str | Path) and value == str(Path(wanted).absolute())
    return bool(value == as_plain(wanted) or str(value) == str(wanted))


def _checked_metrics(runs: Sequence[Run], compare: Any) -> list[str]:
    if compare is None:
        return []
    names = (
        list(compare) if isinstance(compare, Iterable) and type(compare) is not str else [compare]
    )
    known = [*METRICS, *runs[0].user_metrics]
    for name in names:
        if name not in known:
            raise ValueError(f"cannot compare {name!r:.40}: choose from {', '.join(known)}")
    return list(dict.fromkeys(names))
