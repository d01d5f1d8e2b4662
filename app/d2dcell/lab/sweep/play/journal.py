"""The drops played so far, kept beside the output until the sweep is done."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from .records import Details, Record, Tally

_SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS drops (
        work TEXT, number INTEGER, tally TEXT, trace BLOB, PRIMARY KEY (work, number)
    );
    COMMIT;
"""


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, results: Iterable[Record]) -> None:
        with self._database:
            self._database.executemany(
                "INSERT OR REPLACE INTO drops VALUES (?, ?, ?, ?)",
                [(done.work, done.drop, json.dumps(done.tally), done.trace) for done in results],
            )

    def forget(self, works: Iterable[str]) -> None:
        with self._database:
            self._database.executemany("DELETE FROM drops WHERE work = ?", zip(works))

    def rename(self, works: Mapping[str, str]) -> None:
        with self._database:
            update = "UPDATE OR REPLACE drops SET work = ? WHERE work = ?"
            self._database.executemany(update, [(new, old) for old, new in works.items()])

    def works(self) -> set[str]:
        return {work for (work,) in self._database.execute("SELECT DISTINCT work FROM drops")}

    def drops(self, work: str, details: Details) -> set[int]:
        """Those that were played with these details."""
        query = "SELECT number FROM drops WHERE work = ?"
        if details.trace:  # 0.1.0's lack two columns
            query += " AND trace IS NOT NULL AND instr(tally, 'cus_heard')"
        if details.distributions:
            query += " AND instr(tally, 'sinr_counts')"
        return {drop for (drop,) in self._database.execute(query, (work,))}

    def tallies(self, work: str, drops: int) -> list[Tally]:
        """In the order of the drops, so that sums do not depend on which finished first."""
        query = "SELECT tally FROM drops WHERE work = ? AND number < ? ORDER BY number"
        return [json.loads(tally) for (tally,) in self._database.execute(query, (work, drops))]

    def trace(self, work: str, drop: int) -> bytes:
        query = "SELECT trace FROM drops WHERE work = ? AND number = ?"
        return bytes(self._database.execute(query, (work, drop)).fetchone()[0])


@contextmanager
def open_journal(path: Path | None = None) -> Iterator[Journal]:
    """A journal, which no other sweep can open meanwhile. With no path, it is temporary.

    It is removed if the block ends well, or if it holds nothing.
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
        journal, spent = Journal(database), False
        try:
            yield journal
            spent = True
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot write {path or 'a temporary file'}: {error}") from None
        finally:
            if path and (spent or not journal.works()):
                database.close()
                path.unlink(missing_ok=True)
