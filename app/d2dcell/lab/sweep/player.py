"""Sharing a sweep's drops out among the workers."""

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterator, Mapping, Sequence
from math import ceil

from d2dcell import __version__

from .journal import Journal
from .progress import show_progress
from .runs import Run
from .tasks import Task
from .workers import hire

# Small enough that an interruption loses seconds; large enough that an air's statistics,
# which a second worker would compute again, are a small part of it.
_SLOTS_PER_TASK = 2_000


def play_runs(
    runs: Sequence[Run],
    journal: Journal,
    *,
    traced: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    label: str | None = None,
) -> Generator[Run, None, None]:
    """Plays the drops that the journal lacks, and gives each run, in order, once it is whole."""
    longest = {run.work: run for run in sorted(runs, key=lambda run: run.drops)}
    missing = {
        work: set(range(run.drops)) - journal.drops(work, traced) for work, run in longest.items()
    }
    total = sum(map(len, missing.values()))
    with hire(workers, cluster, total) as hired, show_progress(label, total) as advance:
        to_play = [longest[work] for work in dict.fromkeys(run.work for run in runs)]
        results = hired.play(_tasks(to_play, missing, traced, hired.count))
        for run in runs:
            while missing[run.work]:
                journal.add(played := next(results))
                for done in played:
                    missing[done.work].remove(done.drop)
                advance(len(played))
            yield run


def _tasks(
    runs: Sequence[Run], missing: Mapping[str, set[int]], traced: bool, workers: int
) -> Iterator[Task]:
    by_air: defaultdict[Hashable, list[Run]] = defaultdict(list)
    for run in runs:
        by_air[run.air].append(run)
    enough_for_all = ceil(sum(map(len, missing.values())) / workers)
    for group in by_air.values():
        size = max(1, min(_SLOTS_PER_TASK // max(run.slots for run in group), enough_for_all))
        for drop in range(max(run.drops for run in group)):
            wanted = [run for run in group if drop in missing[run.work]]
            for start in range(0, len(wanted), size):
                yield Task(wanted[start : start + size], drop, traced, __version__)
