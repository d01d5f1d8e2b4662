"""A cell's slots, within one transaction."""

import sqlalchemy as sa

from d2dcell.station.errors import NotFound
from d2dcell_protocol import Slot

from .tables import slots

_PAGE_BYTES = 4 * 2**20

_OF_CELL = slots.c.cell == sa.bindparam("of_cell")
_NUMBER = sa.bindparam("number", type_=sa.BigInteger)
_DOCUMENTS = sa.select(slots.c.document).where(_OF_CELL)
_BY_NUMBER = _DOCUMENTS.where(slots.c.slot == _NUMBER)
_BY_KEY = _DOCUMENTS.where(slots.c.idempotency_key == sa.bindparam("key"))
_UPDATE = slots.update().where(_OF_CELL, slots.c.slot == _NUMBER)
_PRUNE = slots.delete().where(_OF_CELL, slots.c.slot <= _NUMBER)


class History:
    """Keeps the latest `retention` slots. Changes to a slot are written once, by `flush`."""

    def __init__(self, connection: sa.Connection, cell: str, retention: int) -> None:
        self._connection, self._cell, self._retention = connection, cell, retention
        self._amended: dict[int, Slot] = {}

    def get(self, number: int) -> Slot:
        if number in self._amended:
            return self._amended[number]
        document = self._connection.scalar(_BY_NUMBER, {"of_cell": self._cell, "number": number})
        if document is None:
            raise NotFound(
                f"cell {self._cell} has no slot {number}: it is not granted yet, "
                f"or older than the {self._retention} slots kept"
            )
        return Slot.model_validate_json(document)

    def granted_under(self, key: str) -> Slot | None:
        document = self._connection.scalar(_BY_KEY, {"of_cell": self._cell, "key": key})
        return None if document is None else Slot.model_validate_json(document)

    def after(self, number: int, limit: int) -> list[Slot]:
        """Up to `limit` slots in order; fewer if they are large."""
        later = sa.and_(slots.c.cell == self._cell, slots.c.slot > number)
        sizes = sa.select(slots.c.slot, sa.func.length(slots.c.document)).where(later)
        last, room = number, _PAGE_BYTES
        for slot, size in self._connection.execute(sizes.order_by(slots.c.slot).limit(limit)).all():
            if room > 0:
                last, room = slot, room - size
        page = sa.select(slots.c.document).where(later, slots.c.slot <= last).order_by(slots.c.slot)
        return [Slot.model_validate_json(document) for document in self._connection.scalars(page)]

    def append(self, slot: Slot, key: str | None) -> None:
        row = {"cell": self._cell, "slot": slot.slot, "idempotency_key": key}
        self._connection.execute(slots.insert(), row | {"document": slot.model_dump_json()})
        expired = slot.slot - self._retention
        self._connection.execute(_PRUNE, {"of_cell": self._cell, "number": expired})

    def amend(self, slot: Slot) -> None:
        self._amended[slot.slot] = slot

    def flush(self) -> None:
        for number, slot in self._amended.items():
            row = {"of_cell": self._cell, "number": number, "document": slot.model_dump_json()}
            self._connection.execute(_UPDATE, row)
