"""Cells in and out of the database. Every method blocks, and is safe in any thread.

The table `station` has one row, which is locked to create or delete a cell. A new cell's
`config_version` starts above its `retired_version`, so a deleted one's reports stay outdated.
"""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Lock

from cachetools import LRUCache

from d2dcell_protocol import Slot
from d2dcell_protocol.fields import MAX_CELLS

from . import rows, schema
from .cell import CellState
from .database import Connection, Database
from .errors import Conflict, NotFound, Unavailable
from .history import History, Retention
from .slot_messages import slot_message
from .slot_record import SlotRecord

_RECOVERY_PROBE_BYTES = 2**19
_SWEPT_SLOTS = 50
_LIGHT_VALUES = 5_000


@dataclass
class Session:
    """One cell in one transaction. When writing, assign to `cell` to change it."""

    cell: CellState
    history: History
    is_new: bool = False

    def latest_record(self) -> SlotRecord | None:
        return self.history.get(self.cell.last_slot) if self.cell.last_slot else None

    def uncounted_records(self) -> list[SlotRecord]:
        """The latest slots, which the cell's totals do not include yet."""
        numbers = range(self.cell.totals.through + 1, self.cell.last_slot + 1)
        return list(map(self.history.get, numbers))

    def records_due_for_counting(self) -> list[SlotRecord]:
        """Those that the next grant must add to the totals, so that none is pruned uncounted."""
        uncounted = self.cell.last_slot - self.cell.totals.through
        return [] if uncounted < self.history.slots_sure_to_stay else self.uncounted_records()

    def latest(self) -> Slot | None:
        """The latest slot, as the station would answer with it."""
        record = self.latest_record()
        return None if record is None else slot_message(record)


class Store:
    def __init__(self, url: str, history_slots: int, history_mib: float = 256) -> None:
        self._database = Database(url)
        self._retention = Retention(history_slots, max(int(history_mib * 2**20), 1))
        self._cache: LRUCache[str, rows.Stored] = LRUCache(MAX_CELLS)
        self._cache_lock = Lock()
        self._has_failed = False  # a write has failed, and no probe has succeeded since
        schema.upgrade(self._database)

    def names(self) -> list[str]:
        with self._database.transaction(writes=False) as connection:
            return sorted(name for (name,) in connection.run("SELECT name FROM cells"))

    def algorithms(self) -> dict[str, str]:
        """By cell, for those that have been configured."""
        with self._database.transaction(writes=False) as connection:
            configs = connection.run("SELECT cell, document FROM parts WHERE name = 'config'")
            return {name: json.loads(document)["algorithm"] for name, document in configs}

    def last_seen(self, name: str) -> CellState | None:
        """The cell as this process last saw it, without asking the database."""
        cached = self._cached(name)
        return None if cached is None else cached.cell

    def is_light(self, name: str) -> bool:
        """Whether a transaction on this cell is little work, with no network to wait for."""
        if not (self._database.is_sqlite and (cell := self.last_seen(name))):
            return False
        pairs = max(len(cell.reports.pairs), len(cell.gains.pairs))
        return pairs * (cell.config.subchannels + 10) <= _LIGHT_VALUES

    @contextmanager
    def reading(self, name: str) -> Iterator[Session]:
        cached = self._cached(name)  # before the transaction, so that it is never the newer
        with self._database.transaction(writes=False) as connection:
            stored = rows.load(connection, name, cached, lock=False)
            if stored is None:
                raise _no_cell(name)
            if stored is not cached:
                self._keep(stored)
            yield self._session(connection, stored)

    @contextmanager
    def writing(self, name: str, create: bool = False, waits: bool = True) -> Iterator[Session]:
        """The cell, locked against every station. Leaving the block commits."""
        with self._writing(waits) as connection:
            retired = _lock_cell_names(connection) if create else 0
            stored = rows.load(connection, name, self._cached(name), lock=True)
            if stored is None and not create:
                raise _no_cell(name)
            if stored is None and connection.value("SELECT count(*) FROM cells") >= MAX_CELLS:
                raise Conflict(f"a station holds at most {MAX_CELLS} cells: delete one first")
            start = stored or rows.Stored(CellState(name, config_version=retired + 1), stamp=0)
            session = self._session(connection, start, is_new=not stored)
            yield session
            slots = session.history.flush()
            if stored is None or slots or session.cell is not stored.cell:
                stored = rows.save(connection, stored, session.cell, slots)
        self._keep(stored)

    def delete(self, name: str, check: Callable[[CellState], object] = lambda cell: None) -> None:
        """The cell goes at once, unless `check` refuses. Its slots are left to `sweep`."""
        with self._writing() as connection:
            retired = _lock_cell_names(connection)
            if (stored := rows.load(connection, name, self._cached(name), lock=True)) is None:
                raise _no_cell(name)
            check(stored.cell)
            retired = max(retired, stored.cell.config_version)
            connection.run("DELETE FROM cells WHERE name = ?", name)
            connection.run("INSERT INTO deleted VALUES (?)", stored.cell.uid)
            connection.run("UPDATE station SET retired_version = ?", retired)
        with self._cache_lock:
            self._cache.pop(name, None)

    def sweep(self) -> bool:
        """Removes a few slots of a deleted cell. False once there is nothing to do."""
        with self._writing() as connection:
            if (uid := connection.value("SELECT min(uid) FROM deleted")) is None:
                return False
            first = "SELECT min(slot) FROM history WHERE uid = ?"
            some = f"DELETE FROM history WHERE uid = ? AND slot < ({first}) + {_SWEPT_SLOTS}"
            if not connection.run(some, uid, uid).rowcount:
                connection.run("DELETE FROM deleted WHERE uid = ?", uid)
            return True

    def probe(self) -> None:
        """Commits a write. After a failure it is a large one: a full disk may take a small one."""
        size = _RECOVERY_PROBE_BYTES if self._has_failed else 8
        with self._writing() as connection:
            connection.run("UPDATE station SET probe = ?", os.urandom(size).hex())
        self._has_failed = False

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _writing(self, waits: bool = True) -> Iterator[Connection]:
        try:
            with self._database.transaction(writes=True, waits=waits) as connection:
                yield connection
        except Unavailable:
            self._has_failed = True
            raise

    def _session(
        self, connection: Connection, stored: rows.Stored, is_new: bool = False
    ) -> Session:
        history = History(connection, stored.cell, self._retention, stored.slots)
        return Session(stored.cell, history, is_new)

    def _cached(self, name: str) -> rows.Stored | None:
        with self._cache_lock:
            return self._cache.get(name)

    def _keep(self, stored: rows.Stored) -> None:
        with self._cache_lock:
            self._cache[stored.cell.name] = stored


def _lock_cell_names(connection: Connection) -> int:
    """Keeps other stations from creating or deleting cells. Returns the highest retired version."""
    return int(connection.value("SELECT retired_version FROM station" + connection.for_update))


def _no_cell(name: str) -> NotFound:
    return NotFound(f"there is no cell {name}: create it with PUT /cells/{name}")
