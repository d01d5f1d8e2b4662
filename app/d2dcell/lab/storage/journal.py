"""The drops that are finished so far, kept beside the results file until the sweep is done."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ..drop_result import Details, DropResult, FinishedDrop
from ..plan.runs import Run

# Released versions wrote this table, so its columns keep their names: `work` is a run's
# `drops_key`, `number` is the drop's, and `tally` is a `DropResult` as JSON.
_SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS drops (
        work TEXT, number INTEGER, tally TEXT, trace BLOB, PRIMARY KEY (work, number)
    );
    COMMIT;
"""


class Journal:
    """Each drop's results and trace, under its run's `drops_key`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, drops: Iterable[FinishedDrop]) -> None:
        rows = [
            (drops_key, drop, json.dumps(result.to_dict()), trace)
            for drops_key, drop, result, trace in drops
        ]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO drops VALUES (?, ?, ?, ?)", rows)

    def drops_keys(self) -> set[str]:
        return {key for (key,) in self._database.execute("SELECT DISTINCT work FROM drops")}

    def remove(self, drops_keys: Iterable[str]) -> None:
        with self._database:
            self._database.executemany("DELETE FROM drops WHERE work = ?", zip(drops_keys))

    def rename(self, new_keys: Mapping[str, str]) -> None:
        statement = "UPDATE OR REPLACE drops SET work = ? WHERE work = ?"
        with self._database:
            self._database.executemany(statement, [(new, old) for old, new in new_keys.items()])

    def missing_drops(self, run: Run, details: Details) -> set[int]:
        """The numbers of a run's drops that it does not hold with these details."""
        held = {drop for drop, result in self._numbered_results(run) if result.has(details)}
        return set(range(run.drops)) - held

    def results(self, run: Run) -> list[DropResult]:
        """In the order of the drops, so that sums do not depend on which finished first."""
        return [result for _, result in self._numbered_results(run)]

    def trace(self, run: Run, drop: int) -> bytes:
        query = "SELECT trace FROM drops WHERE work = ? AND number = ?"
        return bytes(self._database.execute(query, (run.drops_key, drop)).fetchone()[0])

    def _numbered_results(self, run: Run) -> Iterator[tuple[int, DropResult]]:
        query = "SELECT number, tally FROM drops WHERE work = ? AND number < ? ORDER BY number"
        for drop, stored in self._database.execute(query, (run.drops_key, run.drops)):
            yield drop, DropResult.from_dict(json.loads(stored))


@contextmanager
def open_journal(path: Path | None = None) -> Iterator[Journal]:
    """A journal that no other sweep can open meanwhile. With no path, it is temporary.

    It is removed if the block ends without an exception, or if it holds nothing.
    """
    try:
        database = sqlite3.connect(path or "", timeout=0)
    except sqlite3.Error as error:
        raise ValueError(f"cannot write {path} ({error}): check --out") from None
    with closing(database):
        try:
            database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise ValueError(f"another sweep is using {path}: choose another --out") from None
            raise ValueError(f"cannot use {path} ({error}): remove it, or change --out") from None
        journal, is_finished = Journal(database), False
        try:
            yield journal
            is_finished = True
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot write {path or 'a temporary file'}: {error}") from None
        finally:
            if path and (is_finished or not journal.drops_keys()):
                database.close()
                path.unlink(missing_ok=True)
