"""A worker's task: one drop of some runs, grouped so that what they share is computed once."""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

from d2dcell.allocation import AlgorithmError
from d2dcell.engine.engine import Engine
from d2dcell.plugins import located
from d2dcell.version import __version__

from ..drop_result import Details, FinishedDrop
from ..plan.runs import Run, file_digests, swept_settings
from ..plan.sharing import channel_key, neighbours_key
from .recorder import DropRecorder, MetricError

SOFTWARE = "d2dcell {} on Python {}.{}".format(__version__, *sys.version_info)
# Few enough that an interruption loses only seconds. Enough that the interference statistics,
# which a second worker would compute again, are a small part of a task.
_SLOTS_PER_TASK = 5_000
_MAX_RUNS_PER_BATCH = 64


@dataclass(frozen=True)
class Task:
    """One drop of some runs.

    Attributes:
        batches: They run one after another. The runs of a batch share a channel, so they step
            through the slots together and each slot's fading is drawn once.
        swept: The settings that tell the runs apart, for messages.
        software: What the worker must have installed.
    """

    batches: Sequence[Sequence[Run]]
    drop: int
    details: Details
    swept: Sequence[str] = ()
    software: str = SOFTWARE


def split_into_tasks(
    runs: Sequence[Run], missing: Mapping[str, set[int]], details: Details, workers: int
) -> Iterator[Task]:
    """The tasks that simulate the `missing` drops, which are given by `drops_key`."""
    swept = swept_settings(runs)
    drops_per_worker = ceil(sum(len(drops) for drops in missing.values()) / workers)
    for group in _grouped(runs, neighbours_key):
        slots = max(run.slots for run in group)
        runs_per_task = max(1, min(_SLOTS_PER_TASK // slots, drops_per_worker))
        # A channel reuses the samples of the last one opened, if that had a smaller K.
        by_k = sorted(group, key=lambda run: run.config.max_pairs_per_subchannel)
        by_channel = _grouped(by_k, channel_key)
        for drop in range(max(run.drops for run in group)):
            wanted = [
                [run for run in same if drop in missing[run.drops_key]] for same in by_channel
            ]
            for batches in _packed(wanted, runs_per_task):
                yield Task(batches, drop, details, swept)


def _grouped(runs: Iterable[Run], key: Callable[[Run], Hashable]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return list(groups.values())


def _packed(by_channel: Iterable[list[Run]], runs_per_task: int) -> Iterator[list[list[Run]]]:
    """Cuts the runs of each channel into batches, and yields the batches of each task."""
    runs_per_batch = min(runs_per_task, _MAX_RUNS_PER_BATCH)
    batches: list[list[Run]] = []
    for runs in by_channel:
        for start in range(0, len(runs), runs_per_batch):
            batch = runs[start : start + runs_per_batch]
            if len(batch) + sum(map(len, batches)) > runs_per_task:
                yield batches
                batches = []
            batches.append(batch)
    if batches:
        yield batches


def run_task(task: Task) -> list[FinishedDrop]:
    """What a worker calls."""
    if task.software != SOFTWARE:
        raise ValueError(f"a worker has {SOFTWARE}: install {task.software} on them all")
    return [finished for batch in task.batches for finished in _run_batch(batch, task)]


def try_first_slot(run: Run) -> None:
    """Raises whatever a run's first slot would."""
    run_task(Task([[replace(run, slots=1)]], drop=0, details=Details()))


def _run_batch(batch: Sequence[Run], task: Task) -> list[FinishedDrop]:
    _check_files(batch[0])
    started = []
    slot = 0
    try:
        for run in batch:
            algorithm = run.scheduler.start(run.scenario.seed, task.drop)
            engine = Engine(run.scenario, task.drop, run.slots)
            started.append(
                (run, algorithm, engine, DropRecorder(run, task.drop, engine, task.details))
            )
        for slot in range(1, max(run.slots for run in batch) + 1):
            for run, algorithm, engine, recorder in started:
                if slot <= run.slots:
                    recorder.add(engine.step(engine.decide(algorithm)))
    except AlgorithmError as error:
        swept = [name for name in task.swept if name != "algorithm"]  # the error names that
        raise located(error, _place(run, task.drop, slot, swept)) from error.__cause__
    except MetricError as error:
        place = _place(run, task.drop, slot, task.swept)
        raise ValueError(f"in {place}, {error}") from error.__cause__
    return [recorder.finish() for *_, recorder in started]


def _check_files(run: Run) -> None:
    for name, digest in file_digests(run.scenario).items():
        if digest != run.sha256.get(name):
            raise ValueError(
                f"a worker's copy of the {name} file is not what the sweep started with: "
                "make them the same, and leave them so while it runs"
            )


def _place(run: Run, drop: int, slot: int, swept: Iterable[str]) -> str:
    """Where in the sweep an error arose."""
    place = f"drop {drop}, slot {slot}" if slot else f"drop {drop}, before its first slot"
    settings = [f"{name} = {run.columns[name]!r}" for name in swept if name in run.columns]
    return f"{place}, with {', '.join(settings)}" if settings else place
