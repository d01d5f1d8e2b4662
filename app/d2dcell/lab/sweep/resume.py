"""What a sweep can keep of an earlier attempt."""

import logging
from collections.abc import Sequence
from typing import Any

from .output import Output
from .plan.runs import Run
from .play.journal import Journal

_log = logging.getLogger("d2dcell")


def resume(
    runs: Sequence[Run], results: Output, journal: Journal, figures: Sequence[str], reuse: bool
) -> dict[str, dict[str, Any]]:
    """The stored rows that still hold, by run. The journal is left with the drops that do.

    What a user's code gave holds only with `reuse`, and only if no change in it can be seen.
    A row whose `figures` are missing or are not numbers is refused.
    """
    if not results.path.exists():
        journal.forget(journal.works())  # Removing the output is how to start afresh.
    by_id = {run.former[0]: run for run in runs} | {run.id: run for run in runs}
    needed = [name for name in figures if not name.startswith("cu_served")]  # 0.1.0 had none
    rows, outdated = {}, False
    for row in results.read():
        if lacking := [name for name in needed if name not in row]:
            raise ValueError(f"{results.path} has no {lacking[0]}: choose another --out")
        if spoilt := [name for name in figures if not _is_figure(name, row.get(name))]:
            raise ValueError(
                f"{results.path}: the {spoilt[0]} of run {row['run']} is not a number; "
                "remove that row to play it again"
            )
        run = by_id[row["run"]]
        if not run.is_own or (reuse and row.get("sha256") == run.sha256):
            rows[run.id] = row
        else:
            outdated = True

    renamed = {run.former[1]: run.work for run in runs}
    begun = {work: renamed.get(work, work) for work in journal.works()}
    if {_stem(work) for work in begun.values()} - {_stem(run.work) for run in runs}:
        raise ValueError(
            f"{results.path} belongs to an unfinished sweep with other settings: "
            "finish that one, remove the file, or choose another --out"
        )
    holding = {run.work for run in runs if reuse or not run.is_own}
    journal.forget(stale := {old for old, work in begun.items() if work not in holding})
    journal.rename({old: work for old, work in begun.items() if old != work})

    if rows or len(begun) > len(stale):
        _log.info("resuming %s: %d of %d runs are done", results.path, len(rows), len(runs))
    if (outdated or stale) and reuse:
        _log.warning("your code or its data has changed, so its runs are played again")
    elif outdated or stale:
        _log.info("your own code's runs are played again; --reuse would keep them")
    return rows


def _is_figure(name: str, value: object) -> bool:
    if value is None:
        return name != "throughput_bps_hz"
    numbers = value if isinstance(value, list) and name.endswith("_ci95") else [value]
    return all(type(number) in (int, float) for number in numbers)


def _stem(work: str) -> str:
    return work.partition(".")[0]
