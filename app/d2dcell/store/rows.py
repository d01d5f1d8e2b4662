"""A cell to its rows and back, moving only what has changed.

`cells` holds its counters. `reports` and `gains` hold a JSON document for each pair, and `parts`
one for each of its other fields; a part with no row has its default. A row's `stamp` is the number
of the cell's last write to it, so a station fetches only what other stations have changed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from d2dcell_protocol import Slot

from .cell import Cell, Report
from .database import Connection

_COUNTERS = ("config_version", "revision", "inputs_revision", "last_slot")
_PARTS: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(kind)
    for name, kind in get_type_hints(Cell).items()
    if name not in {"name", "uid", "reports", "gains_db", *_COUNTERS}
}
_REPORT, _GAINS = TypeAdapter(Report), TypeAdapter(list[float])
_SELECT = f"SELECT uid, stamp, {', '.join(_COUNTERS)} FROM cells WHERE name = ?"
_INSERT = f"INSERT INTO cells (stamp, {', '.join(_COUNTERS)}, name, uid) VALUES ({'?, ' * 6}?)"
_UPDATE = f"UPDATE cells SET stamp = ?, {' = ?, '.join(_COUNTERS)} = ? WHERE name = ? AND uid = ?"


@dataclass(frozen=True)
class Stored:
    """A cell as of its write number `stamp`, with the parts that have a row and some slots."""

    cell: Cell
    stamp: int
    parts: Mapping[str, Any] = field(default_factory=dict)
    slots: Mapping[int, Slot] = field(default_factory=dict)


@dataclass(frozen=True)
class _Documents:
    """A table of named JSON documents, mirrored by a mapping."""

    table: str
    adapter: Callable[[str], TypeAdapter[Any]]

    def load(
        self, connection: Connection, cell: str, held: Mapping[str, Any], since: int
    ) -> Mapping[str, Any]:
        of_cell = f"FROM {self.table} WHERE cell = ?"
        rows = connection.run(f"SELECT name, document {of_cell} AND stamp > ?", cell, since)
        merged = {**held, **{name: self.adapter(name).validate_json(text) for name, text in rows}}
        if connection.value(f"SELECT count(*) {of_cell}", cell) == len(merged):  # none was deleted
            return merged
        return {name: merged[name] for (name,) in connection.run(f"SELECT name {of_cell}", cell)}

    def save(
        self,
        connection: Connection,
        cell: str,
        before: Mapping[str, Any],
        after: Mapping[str, Any],
        stamp: int,
    ) -> None:
        if after is before:
            return
        news = [name for name, value in after.items() if before.get(name, self) is not value]
        connection.run_many(
            f"INSERT INTO {self.table} VALUES (?, ?, ?, ?) ON CONFLICT (cell, name) "
            "DO UPDATE SET stamp = excluded.stamp, document = excluded.document",
            [(cell, n, stamp, self.adapter(n).serializer.to_json(after[n]).decode()) for n in news],
        )
        if len(before) + sum(name not in before for name in news) > len(after):
            gone = [(cell, name) for name in before.keys() - after.keys()]
            connection.run_many(f"DELETE FROM {self.table} WHERE cell = ? AND name = ?", gone)


_parts = _Documents("parts", _PARTS.__getitem__)
_reports = _Documents("reports", lambda pair: _REPORT)
_gains = _Documents("gains", lambda pair: _GAINS)


def load(connection: Connection, name: str, held: Stored | None, lock: bool) -> Stored | None:
    """The cell as the database has it, reusing whatever of `held` is still true."""
    if not (rows := connection.run(_SELECT + connection.for_update * lock, name).fetchall()):
        return None
    uid, stamp, *counters = rows[0]
    if held is None or held.cell.uid != uid or held.stamp > stamp:
        held = Stored(Cell(name, uid), stamp=-1)
    if held.stamp == stamp:
        return held
    parts = _parts.load(connection, name, held.parts, held.stamp)
    cell = replace(
        held.cell,
        reports=_reports.load(connection, name, held.cell.reports, held.stamp),
        gains_db=_gains.load(connection, name, held.cell.gains_db, held.stamp),
        **dict(zip(_COUNTERS, counters, strict=True)),
        **parts,
    )
    return Stored(cell, stamp, parts)


def save(
    connection: Connection, before: Stored | None, cell: Cell, slots: Mapping[int, Slot]
) -> Stored:
    statement = _UPDATE if before else _INSERT
    before = before or Stored(Cell(cell.name, cell.uid), stamp=0)
    stamp, parts = before.stamp + 1, {name: getattr(cell, name) for name in _PARTS}
    counters = (getattr(cell, counter) for counter in _COUNTERS)
    connection.run(statement, stamp, *counters, cell.name, cell.uid)
    _parts.save(connection, cell.name, before.parts, parts, stamp)
    _reports.save(connection, cell.name, before.cell.reports, cell.reports, stamp)
    _gains.save(connection, cell.name, before.cell.gains_db, cell.gains_db, stamp)
    return Stored(cell, stamp, parts, slots or before.slots)
