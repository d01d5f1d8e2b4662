"""Simulates the drops that the journal lacks."""

from collections.abc import Generator, Sequence

from ..drop_result import Details, DropResult
from ..plan.runs import Run
from ..storage.journal import Journal
from .progress import show_progress
from .tasks import run_task, split_into_tasks
from .workers import WorkerPool


def simulate_drops(
    requests: Sequence[Sequence[Run]],
    journal: Journal,
    pool: WorkerPool,
    details: Details,
    progress_label: str | None = None,
) -> Generator[dict[str, list[DropResult]]]:
    """For each request in turn, yields the drops of its runs by run id, as soon as all are there.

    The workers stop when the generator ends or is closed.
    """
    # Of runs that share their drops, only the one with the most is simulated.
    longest: dict[str, Run] = {}
    for request in requests:
        for run in request:
            if run.drops_key not in longest or run.drops > longest[run.drops_key].drops:
                longest[run.drops_key] = run
    missing = {key: journal.missing_drops(run, details) for key, run in longest.items()}
    total = sum(len(drops) for drops in missing.values())

    with show_progress(progress_label, total) as advance, pool.start(total) as workers:
        tasks = split_into_tasks(list(longest.values()), missing, details, workers.count)
        finished_tasks = workers.map(run_task, tasks)
        for request in requests:
            while any(missing[run.drops_key] for run in request):
                finished = next(finished_tasks)
                journal.add(finished)
                for drop in finished:
                    missing[drop.drops_key].remove(drop.drop)
                advance(len(finished))
            yield {run.id: journal.results(run) for run in request}
