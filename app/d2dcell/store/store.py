"""Cells in and out of the database. Every method blocks, and is safe in any thread."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Lock

import sqlalchemy as sa
from cachetools import LRUCache

from d2dcell.station.errors import Conflict, NotFound, Unavailable
from d2dcell.store.cell import Cell
from d2dcell_protocol.fields import MAX_CELLS

from . import rows, schema, tables
from .database import Database
from .history import History

_CACHED_CELLS = 64
_RECOVERY_PROBE_BYTES = 2**19


@dataclass
class Session:
    """One cell in one transaction. When writing, assign to `cell` to change it."""

    cell: Cell
    history: History
    is_new: bool = False


class Store:
    def __init__(self, url: str, history_slots: int) -> None:
        self._database = Database(url)
        self._history_slots = history_slots
        self._cache: LRUCache[str, rows.Stored] = LRUCache(_CACHED_CELLS)
        self._cache_lock = Lock()
        self._in_doubt = False  # a write has failed, and no probe has succeeded since
        try:
            schema.upgrade(self._database)
        except BaseException:
            self.close()
            raise

    def names(self) -> list[str]:
        with self._database.reading() as connection:
            return sorted(connection.scalars(sa.select(tables.cells.c.name)))

    @contextmanager
    def reading(self, name: str) -> Iterator[Session]:
        held = self._held(name)  # before the transaction, so that it is never the newer
        with self._database.reading() as connection:
            stored = rows.load(connection, name, held, lock=False)
            if stored is None:
                raise _no_cell(name)
            if stored is not held:
                self._hold(stored)
            yield Session(stored.cell, History(connection, name, self._history_slots))

    @contextmanager
    def writing(self, name: str, create: bool = False) -> Iterator[Session]:
        """The cell, locked against every station. Leaving the block commits."""
        with self._writing() as connection:
            retired = _lock_cell_names(connection) if create else 0
            stored = rows.load(connection, name, self._held(name), lock=True)
            if stored is None:
                if not create:
                    raise _no_cell(name)
                _check_room(connection)
            cell = stored.cell if stored else Cell(name, config_version=retired + 1)
            history = History(connection, name, self._history_slots)
            session = Session(cell, history, is_new=not stored)
            yield session
            history.flush()
            if stored is None or session.cell is not stored.cell:
                stored = rows.save(connection, stored, session.cell)
        self._hold(stored)

    def delete(self, name: str) -> None:
        with self._writing() as connection:
            retired, cells = _lock_cell_names(connection), tables.cells
            deletion = cells.delete().where(cells.c.name == name).returning(cells.c.config_version)
            if (version := connection.scalar(deletion)) is None:
                raise _no_cell(name)
            connection.execute(
                tables.station.update().values(retired_version=max(retired, version))
            )

    def probe(self) -> None:
        """Commits a write. After a failure it is a large one: a full disk may take a small one."""
        size = _RECOVERY_PROBE_BYTES if self._in_doubt else 8
        with self._writing() as connection:
            connection.execute(tables.station.update().values(probe=os.urandom(size).hex()))
        self._in_doubt = False

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        try:
            with self._database.writing() as connection:
                yield connection
        except Unavailable:
            self._in_doubt = True
            raise

    def _held(self, name: str) -> rows.Stored | None:
        with self._cache_lock:
            return self._cache.get(name)

    def _hold(self, stored: rows.Stored) -> None:
        with self._cache_lock:
            self._cache[stored.cell.name] = stored


def _lock_cell_names(connection: sa.Connection) -> int:
    """Keeps other stations from creating or deleting cells. Gives the highest retired version."""
    locking = sa.select(tables.station.c.retired_version).with_for_update()
    return int(connection.execute(locking).scalar_one())


def _no_cell(name: str) -> NotFound:
    return NotFound(f"there is no cell {name}: create it with PUT /cells/{name}")


def _check_room(connection: sa.Connection) -> None:
    if connection.execute(sa.select(sa.func.count(tables.cells.c.name))).scalar_one() >= MAX_CELLS:
        raise Conflict(f"a station holds at most {MAX_CELLS} cells: delete one first")
