"""A cell to its rows and back, moving only what has changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_type_hints

import sqlalchemy as sa
from pydantic import TypeAdapter

from d2dcell.store.cell import Cell, Report

from . import tables

_COUNTERS = ("config_version", "revision", "inputs_revision", "last_slot")
_PARTS: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(get_type_hints(Cell)[name])
    for name in (
        "config",
        "cu_gain_db",
        "placement",
        "averages",
        "offsets_db",
        "margins_db",
        "totals",
        "layout",
    )
}
_REPORT, _GAINS = TypeAdapter(Report), TypeAdapter(list[float])


@dataclass(frozen=True)
class Stored:
    """A cell as of its write number `stamp`. `parts` holds those that have a row."""

    cell: Cell
    stamp: int
    parts: Mapping[str, Any]


class _Documents:
    """A table of named JSON documents, mirrored by a mapping. Its statements are built once."""

    def __init__(self, table: sa.Table, adapter: Callable[[str], TypeAdapter[Any]]) -> None:
        self._adapter = adapter
        of_cell = table.c.cell == sa.bindparam("of_cell")
        named = of_cell & (table.c.name == sa.bindparam("named"))
        self._since = sa.select(table.c.name, table.c.document).where(
            of_cell, table.c.stamp > sa.bindparam("since")
        )
        self._count = sa.select(sa.func.count()).select_from(table).where(of_cell)
        self._names = sa.select(table.c.name).where(of_cell)
        self._insert = table.insert().values(
            cell=sa.bindparam("of_cell"), name=sa.bindparam("named")
        )
        self._update = table.update().where(named)
        self._delete = table.delete().where(named)

    def load(
        self, connection: sa.Connection, cell: str, held: Mapping[str, Any], since: int
    ) -> Mapping[str, Any]:
        key = {"of_cell": cell}
        rows = connection.execute(self._since, {**key, "since": since}).all()
        merged = {**held, **{name: self._adapter(name).validate_json(text) for name, text in rows}}
        if connection.scalar(self._count, key) == len(merged):  # so none was deleted
            return merged
        return {name: merged[name] for name in connection.scalars(self._names, key)}

    def save(
        self,
        connection: sa.Connection,
        cell: str,
        before: Mapping[str, Any],
        after: Mapping[str, Any],
        stamp: int,
    ) -> None:
        if after is before:
            return
        added: list[dict[str, Any]] = []
        changed: list[dict[str, Any]] = []
        for name, value in after.items():
            if name not in before or before[name] is not value:
                document = self._adapter(name).dump_json(value).decode()
                row = {"of_cell": cell, "named": name, "stamp": stamp, "document": document}
                (changed if name in before else added).append(row)
        left = before.keys() - after.keys() if len(before) + len(added) > len(after) else ()
        gone = [{"of_cell": cell, "named": name} for name in left]
        for statement, rows in (self._insert, added), (self._update, changed), (self._delete, gone):
            if rows:
                connection.execute(statement, rows)


_parts = _Documents(tables.parts, _PARTS.__getitem__)
_reports = _Documents(tables.reports, lambda pair: _REPORT)
_gains = _Documents(tables.gains, lambda pair: _GAINS)

_NAMED = tables.cells.c.name == sa.bindparam("named")
_SELECT = sa.select(tables.cells).where(_NAMED)
_LOCK = _SELECT.with_for_update()
_UPDATE = tables.cells.update().where(_NAMED)


def load(connection: sa.Connection, name: str, held: Stored | None, lock: bool) -> Stored | None:
    """The cell as the database has it, reusing whatever of `held` is still true."""
    row = connection.execute(_LOCK if lock else _SELECT, {"named": name}).first()
    if row is None:
        return None
    if held is None or held.cell.uid != row.uid or held.stamp > row.stamp:
        held = Stored(Cell(name, row.uid), stamp=-1, parts={})
    if held.stamp == row.stamp:
        return held
    parts = _parts.load(connection, name, held.parts, held.stamp)
    cell = replace(
        held.cell,
        reports=_reports.load(connection, name, held.cell.reports, held.stamp),
        gains_db=_gains.load(connection, name, held.cell.gains_db, held.stamp),
        **{counter: getattr(row, counter) for counter in _COUNTERS},
        **parts,
    )
    return Stored(cell, row.stamp, parts)


def save(connection: sa.Connection, before: Stored | None, cell: Cell) -> Stored:
    counters = {counter: getattr(cell, counter) for counter in _COUNTERS}
    if before is None:
        before = Stored(Cell(cell.name, cell.uid), stamp=0, parts={})
        row = {"name": cell.name, "uid": cell.uid, "stamp": 1, **counters}
        connection.execute(tables.cells.insert(), row)
    else:
        connection.execute(_UPDATE, {"named": cell.name, "stamp": before.stamp + 1, **counters})
    stamp, parts = before.stamp + 1, {name: getattr(cell, name) for name in _PARTS}
    _parts.save(connection, cell.name, before.parts, parts, stamp)
    _reports.save(connection, cell.name, before.cell.reports, cell.reports, stamp)
    _gains.save(connection, cell.name, before.cell.gains_db, cell.gains_db, stamp)
    return Stored(cell, stamp, parts)
