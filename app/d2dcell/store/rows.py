"""A cell to its rows and back, moving only what has changed.

`cells` holds its counters, and `blocks` the blocks of its tables of pairs. `parts` holds a JSON
document for each of its other fields; a part with no row has its default. A row's `stamp` is the
number of the cell's last write to it, so a station fetches only what other stations have changed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from .cell import CellState
from .database import Connection
from .pair_table import Block, PairTable
from .slot_record import SlotRecord

_COUNTERS = ("config_version", "revision", "inputs_revision", "last_slot")
_FIELDS = get_type_hints(CellState)
_TABLES = [name for name, kind in _FIELDS.items() if kind is PairTable]
_PARTS: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(kind)
    for name, kind in _FIELDS.items()
    if name not in {"name", "uid", *_TABLES, *_COUNTERS}
}
_SELECT = f"SELECT uid, stamp, {', '.join(_COUNTERS)} FROM cells WHERE name = ?"
_INSERT = f"INSERT INTO cells (stamp, {', '.join(_COUNTERS)}, name, uid) VALUES ({'?, ' * 6}?)"
_UPDATE = f"UPDATE cells SET stamp = ?, {' = ?, '.join(_COUNTERS)} = ? WHERE name = ? AND uid = ?"
_SAVE_PART = (
    "INSERT INTO parts VALUES (?, ?, ?, ?) ON CONFLICT (cell, name) "
    "DO UPDATE SET stamp = excluded.stamp, document = excluded.document"
)
_SAVE_BLOCK = (
    "INSERT INTO blocks VALUES (?, ?, ?, ?, ?) ON CONFLICT (cell, kind, name) "
    "DO UPDATE SET stamp = excluded.stamp, arrays = excluded.arrays"
)
_OF_TABLE = "FROM blocks WHERE cell = ? AND kind = ?"


@dataclass(frozen=True)
class Stored:
    """A cell as of its write number `stamp`, with some of its latest slots."""

    cell: CellState
    stamp: int
    slots: Mapping[int, SlotRecord] = field(default_factory=dict)


def load(connection: Connection, name: str, cached: Stored | None, lock: bool) -> Stored | None:
    """The cell as the database has it, reusing whatever of `cached` is still true."""
    query = _SELECT + connection.for_update if lock else _SELECT
    if not (rows := connection.run(query, name).fetchall()):
        return None
    uid, stamp, *counters = rows[0]
    if cached is None or cached.cell.uid != uid or cached.stamp > stamp:
        cached = Stored(CellState(name, uid), stamp=-1)
    if cached.stamp == stamp:
        return cached

    changes = dict(zip(_COUNTERS, counters, strict=True))
    query = "SELECT name, document FROM parts WHERE cell = ? AND stamp > ?"
    for part, document in connection.run(query, name, cached.stamp):
        changes[part] = _PARTS[part].validate_json(document)
    for kind in _TABLES:
        changes[kind] = _load_table(connection, cached, kind)
    return Stored(cached.cell.changed(**changes), stamp)


def save(
    connection: Connection, before: Stored | None, cell: CellState, slots: Mapping[int, SlotRecord]
) -> Stored:
    """Writes what differs from `before`, which is None for a new cell."""
    statement = _UPDATE if before else _INSERT
    before = before or Stored(CellState(cell.name, cell.uid), stamp=0)
    name, stamp, old, new = cell.name, before.stamp + 1, vars(before.cell), vars(cell)
    connection.run(statement, stamp, *(new[counter] for counter in _COUNTERS), name, cell.uid)

    parts = [
        (name, part, stamp, adapter.dump_json(new[part]).decode())
        for part, adapter in _PARTS.items()
        if new[part] is not old[part]
    ]
    connection.run_many(_SAVE_PART, parts)

    saved, deleted = [], []
    for kind in _TABLES:
        if new[kind] is old[kind]:
            continue
        old_blocks, new_blocks = old[kind].blocks, new[kind].blocks
        for key, block in new_blocks.items():
            if old_blocks.get(key) is not block:
                saved.append((name, kind, key, stamp, block.to_bytes()))
        deleted += [(name, kind, key) for key in old_blocks.keys() - new_blocks.keys()]
    connection.run_many(_SAVE_BLOCK, saved)
    connection.run_many(f"DELETE {_OF_TABLE} AND name = ?", deleted)

    # The next requests will want the latest slot, and those that are not in the totals yet.
    first_wanted = min(cell.totals.through + 1, cell.last_slot)
    known = {**before.slots, **slots}
    return Stored(cell, stamp, {n: record for n, record in known.items() if n >= first_wanted})


def _load_table(connection: Connection, cached: Stored, kind: str) -> PairTable:
    table: PairTable = getattr(cached.cell, kind)
    key = cached.cell.name, kind
    rows = connection.run(f"SELECT name, arrays {_OF_TABLE} AND stamp > ?", *key, cached.stamp)
    newer = {name: Block.from_bytes(packed) for name, packed in rows}
    blocks = {**table.blocks, **newer}
    if connection.value(f"SELECT count(*) {_OF_TABLE}", *key) != len(blocks):  # some were deleted
        names = connection.run(f"SELECT name {_OF_TABLE}", *key)
        blocks = {name: blocks[name] for (name,) in names}
    elif not newer:
        return table
    return PairTable.of_blocks(blocks)
