"""A cell's slots, within one transaction."""

import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .cell import CellState
from .database import Connection
from .errors import NotFound
from .slot_record import SlotRecord

_SELECT = "SELECT record FROM history WHERE uid = ? AND "
_PRUNE = (
    "DELETE FROM history WHERE uid = ? AND slot = (SELECT min(slot) FROM history WHERE uid = ?) "
    "AND (slot <= ? OR bytes_so_far <= ?)"
)
_MOST_PRUNED = 256  # by one grant, so that a lowered limit stalls nobody
_ROW_BYTES = 500  # a row's keys, their indexes, and the packets that are yet to be reported
_OUTCOME_BYTES_PER_SUBCHANNEL = 26
_LARGEST_SLOT_BYTES = 2**20  # 5,000 pairs with the longest names, uncompressed, are about half
_FEW_SLOTS = 16
_COMPRESS_FROM_BYTES = 8192  # below this, compressing costs more time than the disk saves


class Retention(NamedTuple):
    slots: int
    bytes: int


class History:
    """Keeps the latest slots. Changes to a slot are written once, by `flush`.

    Args:
        known: Slots that are known to be stored as they are given here.
    """

    def __init__(
        self,
        connection: Connection,
        cell: CellState,
        retention: Retention,
        known: Mapping[int, SlotRecord],
    ) -> None:
        self._connection, self._retention = connection, retention
        self._name, self._uid = cell.name, cell.uid
        self._stored = dict(known)
        self._written: dict[int, SlotRecord] = {}

    @property
    def slots_sure_to_stay(self) -> int:
        """A few of the latest slots that no limit would prune, however large they are."""
        by_size = self._retention.bytes // _LARGEST_SLOT_BYTES
        return max(min(self._retention.slots, by_size, _FEW_SLOTS), 1)

    def get(self, number: int) -> SlotRecord:
        if record := self._written.get(number) or self._stored.get(number):
            return record
        stored = self._connection.value(_SELECT + "slot = ?", self._uid, number)
        if stored is None:
            raise NotFound(
                f"cell {self._name} has no slot {number}: it is not granted yet, or older than "
                f"the {self._retention.slots} slots kept, or the "
                f"{self._retention.bytes / 2**20:g} MiB"
            )
        self._stored[number] = _decoded(stored)
        return self._stored[number]

    def granted_under(self, key: str) -> SlotRecord | None:
        """The slot that was granted under this idempotency key, if it is still kept."""
        query = "SELECT slot FROM history WHERE uid = ? AND idempotency_key = ?"
        number = self._connection.value(query, self._uid, key)
        return None if number is None else self.get(number)

    def page(self, after: int, limit: int, max_entries: int) -> list[SlotRecord]:
        """Up to `limit` slots in order, ending once they have so many pairs and subchannels."""
        page: list[SlotRecord] = []
        while len(page) < limit:
            count = min(limit - len(page), len(page) + 1)  # at most twice what is needed
            query = _SELECT + "slot > ? ORDER BY slot LIMIT ?"
            rows = self._connection.run(query, self._uid, after, count).fetchall()
            for (stored,) in rows:
                record = _decoded(stored)
                page.append(record)
                after = record.number
                max_entries -= len(record.grant.pairs) + len(record.budgets_mw)
                if max_entries <= 0:
                    return page
            if len(rows) < count:
                break
        return page

    def append(self, record: SlotRecord, key: str | None) -> None:
        connection, uid, number = self._connection, self._uid, record.number
        stored = _encoded(record)
        size = len(stored) + _ROW_BYTES + _OUTCOME_BYTES_PER_SUBCHANNEL * len(record.budgets_mw)
        query = "SELECT bytes_so_far FROM history WHERE uid = ? AND slot = ?"
        bytes_so_far = (connection.value(query, uid, number - 1) or 0) + size
        row = uid, number, key, bytes_so_far, stored
        connection.run("INSERT INTO history VALUES (?, ?, ?, ?, ?)", *row)
        self._stored[number] = self._written[number] = record

        expired_slot = number - self._retention.slots
        expired_bytes = bytes_so_far - self._retention.bytes
        if expired_slot > 0 or expired_bytes > 0:
            self._stored = {written: self._stored[written] for written in self._written}
            for _ in range(_MOST_PRUNED):
                if not connection.run(_PRUNE, uid, uid, expired_slot, expired_bytes).rowcount:
                    break

    def amend(self, record: SlotRecord) -> None:
        """Replaces a slot that `get` has given."""
        self._written[record.number] = record

    def flush(self) -> dict[int, SlotRecord]:
        """Writes the changes, and returns the slots that were written, by number."""
        for number, record in self._written.items():
            if record is not self._stored[number]:
                update = "UPDATE history SET record = ? WHERE uid = ? AND slot = ?"
                self._connection.run(update, _encoded(record), self._uid, number)
        return self._written


def _encoded(record: SlotRecord) -> bytes:
    packed = record.to_bytes()
    level = 0 if len(packed) < _COMPRESS_FROM_BYTES else 1
    compressor = zlib.compressobj(level, wbits=12, memLevel=4)  # larger tables take long to clear
    return compressor.compress(packed) + compressor.flush()


@lru_cache(maxsize=8)  # every reader of the events gets the same record, and so the same message
def _decoded(stored: bytes) -> SlotRecord:
    return SlotRecord.from_bytes(zlib.decompress(stored))
