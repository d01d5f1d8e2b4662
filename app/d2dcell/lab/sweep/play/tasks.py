"""A worker's job: play one drop of some runs."""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from d2dcell.allocation import AlgorithmError
from d2dcell.engine.engine import Engine
from d2dcell.plugins import located
from d2dcell.version import __version__

from ..plan.runs import Run, digests, swept
from .records import Details, Record, Recorder

SOFTWARE = "d2dcell {} on Python {}.{}".format(__version__, *sys.version_info)
# Few enough that an interruption loses seconds; enough that an air's statistics, which a second
# worker would compute again, are a small part of it.
_SLOTS_PER_TASK = 5_000
_MOST_SIDE_BY_SIDE = 64


@dataclass(frozen=True)
class Task:
    """Teams of runs, in turn. Those of a team share an air, and so are played side by side."""

    teams: Sequence[Sequence[Run]]
    drop: int
    details: Details
    swept: Sequence[str] = ()
    software: str = SOFTWARE


def tasks_for(
    runs: Sequence[Run], missing: Mapping[str, set[int]], details: Details, workers: int
) -> Iterator[Task]:
    """The missing drops of each run's work, so packed that what runs share is computed once."""
    names, enough_for_all = swept(runs), ceil(sum(map(len, missing.values())) / workers)
    for group in _grouped(runs, lambda run: run.ground):
        size = max(1, min(_SLOTS_PER_TASK // max(run.slots for run in group), enough_for_all))
        airs, abreast = _grouped(group, lambda run: run.air), min(size, _MOST_SIDE_BY_SIDE)
        for drop in range(max(run.drops for run in group)):
            teams: list[Sequence[Run]] = []
            for air in airs:
                wanted = [run for run in air if drop in missing[run.work]]
                for team in (wanted[i : i + abreast] for i in range(0, len(wanted), abreast)):
                    if len(team) + sum(map(len, teams)) > size:
                        yield Task(teams, drop, details, names)
                        teams = []
                    teams.append(team)
            if teams:
                yield Task(teams, drop, details, names)


def play(task: Task) -> list[Record]:
    if task.software != SOFTWARE:
        raise ValueError(f"a worker has {SOFTWARE}: install {task.software} on them all")
    return [record for team in task.teams for record in _play(team, task)]


def _play(team: Sequence[Run], task: Task) -> list[Record]:
    for name, digest in digests(team[0].scenario).items():
        if digest != team[0].sha256.get(name):
            raise ValueError(
                f"a worker's copy of the {name} file is not what the sweep started with: "
                "make them the same, and leave them so while it runs"
            )
    players, slot = [], 0
    try:
        for run in team:
            algorithm = run.scheduler.start(run.scenario.seed, task.drop)
            cell = Engine(run.scenario, task.drop, run.slots)
            players.append((run, algorithm, cell, Recorder(cell, task.details)))
        for slot in range(1, 1 + max(run.slots for run in team)):
            for run, algorithm, cell, recorder in players:
                if slot <= run.slots:
                    recorder.add(cell.step(cell.decide(algorithm)))
    except AlgorithmError as error:
        where = f"drop {task.drop}, " + (f"slot {slot}" if slot else "before its first slot")
        others = (name for name in task.swept if name != "algorithm" and name in run.flat)
        if settings := ", ".join(f"{name} = {run.flat[name]!r}" for name in others):
            where += f", with {settings}"
        raise located(error, where) from error.__cause__
    return [recorder.record(run.work, task.drop) for run, _, _, recorder in players]


def _grouped(runs: Iterable[Run], key: Callable[[Run], Hashable]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return list(groups.values())
