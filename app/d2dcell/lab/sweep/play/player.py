"""Playing the drops that a journal lacks, and showing how far that has come."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ..plan.runs import Run
from .journal import Journal
from .records import Details, Tally
from .tasks import play, tasks_for
from .workers import Crew

_PLAIN_EVERY_S = 10.0


@contextmanager
def playing(
    runs: Sequence[Run], journal: Journal, crew: Crew, details: Details, label: str | None
) -> Iterator[Callable[[Run], list[Tally]]]:
    """Gives a function that waits until one of the runs is whole, and gives its drops.

    With a `label`, progress is shown on stderr.
    """
    longest: dict[str, Run] = {}
    for run in runs:
        longest[run.work] = max(run, longest.get(run.work, run), key=lambda run: run.drops)
    missing = {
        work: set(range(run.drops)) - journal.drops(work, details) for work, run in longest.items()
    }
    total = sum(map(len, missing.values()))
    with progress(label, total) as advance, crew.hired(total) as workers:
        tasks = tasks_for(list(longest.values()), missing, details, workers.count)
        results = workers.map(play, tasks)

        def finish(run: Run) -> list[Tally]:
            while missing[run.work]:
                journal.add(records := next(results))
                for record in records:
                    missing[record.work].remove(record.drop)
                advance(len(records))
            return journal.tallies(run.work, run.drops)

        yield finish


@contextmanager
def progress(label: str | None, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that counts drops: on a bar for a terminal, and now and then for a log."""
    if label and total and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        console = Console(stderr=True, soft_wrap=True)
        with Progress(*columns, "drops", console=console, transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda drops: bar.advance(task, drops)
        return
    done, due = 0, time.monotonic()

    def advance(drops: int) -> None:
        nonlocal done, due
        done += drops
        if label and total and (time.monotonic() >= due or done == total):
            print(f"{label}: {done}/{total} drops", file=sys.stderr, flush=True)
            due = time.monotonic() + _PLAIN_EVERY_S

    advance(0)
    yield advance
