"""A cell's slots, within one transaction.

A slot is stored as three compressed JSON objects, which change at different times: an outcome
rewrites only the last. Joined as text they are the slot's document, so readers parse nothing.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic_core import to_json

from d2dcell.store.errors import NotFound
from d2dcell_protocol import Slot

from .cell import Cell
from .database import Connection

_RATES = {"assignments", "refined", "sum_rate_bps_hz", "upper_bound_bps_hz", "feedback_bits_total"}
_OUTCOMES = {"d2d_outage", "cu_outage", "self_reported"}
_PIECES = {
    "decision": Slot.model_fields.keys() - _RATES - _OUTCOMES,
    "rates": _RATES,
    "outcomes": _OUTCOMES,
}
_SELECT = "SELECT slot, decision, rates, outcomes FROM history WHERE uid = ? AND "
_PRUNE = (
    "DELETE FROM history WHERE uid = ? AND slot = (SELECT min(slot) FROM history WHERE uid = ?) "
    "AND (slot <= ? OR bytes_so_far <= ?)"
)
_MOST_PRUNED = 256  # by one grant, so that a lowered limit stalls nobody
_ROW_BYTES = 300  # its keys, and their indexes


class Retention(NamedTuple):
    slots: int
    bytes: int


class History:
    """Keeps the latest slots. Changes to a slot are written once, by `flush`."""

    def __init__(
        self, connection: Connection, cell: Cell, retention: Retention, known: Mapping[int, Slot]
    ) -> None:
        self._connection, self._retention = connection, retention
        self._name, self._uid = cell.name, cell.uid
        self._stored = dict(known)
        self._written: dict[int, Slot] = {}

    def get(self, number: int) -> Slot:
        if number not in self._stored:
            self._stored[number] = Slot.model_validate_json(self.document(number))
        return self._written.get(number) or self._stored[number]

    def document(self, number: int) -> bytes:
        for _, *pieces in self._connection.run(_SELECT + "slot = ?", self._uid, number).fetchall():
            return _joined(pieces)
        raise NotFound(
            f"cell {self._name} has no slot {number}: it is not granted yet, or older than the "
            f"{self._retention.slots} slots kept, or the {self._retention.bytes / 2**20:g} MiB"
        )

    def granted_under(self, key: str) -> Slot | None:
        finding = "SELECT slot FROM history WHERE uid = ? AND idempotency_key = ?"
        number = self._connection.value(finding, self._uid, key)
        return None if number is None else self.get(number)

    def page(self, after: int, limit: int, room_bytes: int) -> dict[int, bytes]:
        """The documents of up to `limit` slots in order, until the room is filled."""
        page: dict[int, bytes] = {}
        while len(page) < limit:
            some = min(limit - len(page), len(page) + 1)  # at most twice what is needed
            query = _SELECT + "slot > ? ORDER BY slot LIMIT ?"
            rows = self._connection.run(query, self._uid, after, some).fetchall()
            for after, *pieces in rows:
                page[after] = _joined(pieces)
                if (room_bytes := room_bytes - len(page[after])) <= 0:
                    return page
            if len(rows) < some:
                break
        return page

    def append(self, slot: Slot, key: str | None) -> None:
        connection, uid, number = self._connection, self._uid, slot.slot
        decision, rates, outcomes = (_packed(slot, piece) for piece in _PIECES)
        before = "SELECT bytes_so_far FROM history WHERE uid = ? AND slot = ?"
        # What is yet to be heard of each granted pair is allowed twice the room of its grant.
        size = _ROW_BYTES + len(decision) + 3 * len(rates)
        so_far = (connection.value(before, uid, number - 1) or 0) + size
        row = uid, number, key, so_far, decision, rates, outcomes
        connection.run("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?)", *row)
        self._stored[number] = self._written[number] = slot
        expired = number - self._retention.slots, so_far - self._retention.bytes
        if max(expired) > 0:
            self._stored = {n: self._stored[n] for n in self._written}
            for _ in range(_MOST_PRUNED):
                if not connection.run(_PRUNE, uid, uid, *expired).rowcount:
                    break

    def amend(self, slot: Slot) -> None:
        self._written[slot.slot] = slot

    def flush(self) -> dict[int, Slot]:
        """Gives the latest slot that was written, as it now is: it is likely to be wanted next."""
        for number, slot in self._written.items():
            now, before = vars(slot), vars(self._stored[number])
            for piece, fields in _PIECES.items():
                if any(now[field] is not before[field] for field in fields):
                    update = f"UPDATE history SET {piece} = ? WHERE uid = ? AND slot = ?"
                    self._connection.run(update, _packed(slot, piece), self._uid, number)
        return dict(sorted(self._written.items())[-1:])


def _packed(slot: Slot, piece: str) -> bytes:
    packer = zlib.compressobj(level=1, wbits=12, memLevel=4)  # larger tables take long to clear
    return packer.compress(to_json(slot, include=_PIECES[piece])) + packer.flush()


def _joined(pieces: Sequence[bytes]) -> bytes:
    return b"{%b}" % b",".join(zlib.decompress(piece)[1:-1] for piece in pieces)
