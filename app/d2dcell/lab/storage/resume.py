"""What a sweep can keep of an earlier attempt."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from d2dcell_protocol.metrics import METRICS

from ..plan.identity import without_code
from ..plan.runs import Run
from . import older_versions
from .journal import Journal
from .table_file import TableFile

_log = logging.getLogger("d2dcell")

StoredRows = dict[str, dict[str, Any]]
"""Rows from a results file, by their run's id."""


def resume(
    runs: Sequence[Run],
    results: TableFile,
    journal: Journal,
    numeric_columns: Collection[str],
    reuse: bool,
) -> StoredRows:
    """Returns the stored rows that are still valid, and leaves the valid drops in the journal.

    What a user's code gave is valid only with `reuse`, and only if no change in it can be seen.

    Raises:
        ValueError: The files belong to another sweep, or one of `numeric_columns` is damaged.
    """
    if not results.path.exists():  # Removing the results file is how to start afresh.
        journal.remove(journal.drops_keys())
        return {}

    runs_by_id = older_versions.runs_by_stored_id(runs)
    rows: StoredRows = {}
    outdated_rows = 0
    for row in results.read():
        _check_numbers(results.path, row, numeric_columns)
        run = runs_by_id[row["run"]]
        if _is_valid(row, run, reuse):
            settings = older_versions.settings_as_stored(run.settings, row.get("settings"))
            rows[run.id] = row | {"settings": settings}
        else:
            outdated_rows += 1
    outdated_keys = _prune_journal(journal, runs, results.path, reuse)

    if rows or journal.drops_keys():
        _log.info("resuming %s: %d of %d runs are done", results.path, len(rows), len(runs))
    if newer := [name for name in METRICS if any(name not in row for row in rows.values())]:
        _log.info("its rows have no %s: remove the file to compute them", ", ".join(newer))
    if (outdated_rows or outdated_keys) and reuse:
        _log.warning("your code or its data has changed, so its runs are simulated again")
    elif outdated_rows or outdated_keys:
        _log.info("runs of your own code are simulated again; --reuse would keep them")
    return rows


def _is_valid(row: Mapping[str, Any], run: Run, reuse: bool) -> bool:
    if not run.has_user_code:
        return True
    return reuse and row.get("sha256") == run.sha256 and all(n in row for n in run.user_metrics)


def _prune_journal(journal: Journal, runs: Sequence[Run], results: Path, reuse: bool) -> int:
    """Removes the drops of a user's code that are not valid, and returns how many runs had any."""
    renamed = older_versions.current_drops_keys(runs)
    current = {stored: renamed.get(stored, stored) for stored in journal.drops_keys()}
    planned = {without_code(run.drops_key) for run in runs}
    if any(without_code(key) not in planned for key in current.values()):
        raise ValueError(
            f"{results} belongs to an unfinished sweep with other settings: "
            "finish that one, remove the file, or choose another --out"
        )
    valid = {run.drops_key for run in runs if reuse or not run.has_user_code}
    outdated = [stored for stored, key in current.items() if key not in valid]
    journal.remove(outdated)
    journal.rename({stored: key for stored, key in current.items() if stored != key})
    return len(outdated)


def _check_numbers(path: Path, row: Mapping[str, Any], columns: Collection[str]) -> None:
    for name in columns:
        value = row.get(name)
        if value is None and name != "throughput_bps_hz":  # which every run has
            continue
        numbers = value if isinstance(value, list) and name.endswith("_ci95") else [value]
        if any(type(number) not in (int, float) for number in numbers):
            raise ValueError(
                f"{path}: the {name} of run {row['run']} is not a number; "
                "remove that row to simulate it again"
            )
