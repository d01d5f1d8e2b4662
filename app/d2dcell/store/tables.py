"""The schema. A change here needs a migration; documents are JSON text on every database.

A row's `stamp` is the number of the cell's last write to it, so a station can fetch only
what other stations have changed.
"""

from sqlalchemy import (
    BigInteger,
    Column,
    ForeignKey,
    Integer,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()


def _cell_key() -> Column[str]:
    return Column(
        "cell", String(64), ForeignKey("cells.name", ondelete="CASCADE"), primary_key=True
    )


def _documents(name: str) -> Table:
    return Table(
        name,
        metadata,
        _cell_key(),
        Column("name", String(64), primary_key=True),
        Column("stamp", BigInteger, nullable=False),
        Column("document", Text, nullable=False),
    )


# One row: locked to create or delete a cell, and written to by the health check.
station = Table(
    "station",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("probe", Text, nullable=False),
    # A new cell's config_version starts above this, so a deleted one's reports stay outdated.
    Column("retired_version", BigInteger, nullable=False),
)

cells = Table(
    "cells",
    metadata,
    Column("name", String(64), primary_key=True),
    Column("uid", String(32), nullable=False),
    Column("stamp", BigInteger, nullable=False),
    Column("config_version", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("inputs_revision", BigInteger, nullable=False),
    Column("last_slot", BigInteger, nullable=False),
)

# A cell's configuration, CU gains, averages, totals and layout, which change at their own pace.
parts = _documents("parts")
reports = _documents("reports")  # by pair
gains = _documents("gains")  # by pair

slots = Table(
    "slots",
    metadata,
    _cell_key(),
    Column("slot", BigInteger, primary_key=True, autoincrement=False),
    Column("idempotency_key", String(200)),
    Column("document", Text, nullable=False),
    UniqueConstraint("cell", "idempotency_key", name="one_slot_per_key"),
)
