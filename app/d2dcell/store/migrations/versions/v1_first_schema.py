"""Schema version 1. Released migrations never change, so this does not import the tables."""

from uuid import uuid4

import sqlalchemy as sa
from alembic import op

revision = "d2dcell_1"
down_revision = None


def upgrade() -> None:
    station = op.create_table(
        "station",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("probe", sa.Text, nullable=False),
        sa.Column("retired_version", sa.BigInteger, nullable=False),
    )
    counters = ("stamp", "config_version", "revision", "inputs_revision", "last_slot")
    cells = op.create_table(
        "cells",
        sa.Column("name", sa.String(64), primary_key=True),
        sa.Column("uid", sa.String(32), nullable=False),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in counters),
    )
    for table in "parts", "reports", "gains":
        op.create_table(
            table,
            _cell_key(),
            sa.Column("name", sa.String(64), primary_key=True),
            sa.Column("stamp", sa.BigInteger, nullable=False),
            sa.Column("document", sa.Text, nullable=False),
        )
    op.create_table(
        "slots",
        _cell_key(),
        sa.Column("slot", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("idempotency_key", sa.String(200)),
        sa.Column("document", sa.Text, nullable=False),
        sa.UniqueConstraint("cell", "idempotency_key", name="one_slot_per_key"),
    )
    op.bulk_insert(station, [{"id": 1, "probe": "", "retired_version": 0}])
    default = {"name": "default", "uid": uuid4().hex, "config_version": 1}
    op.bulk_insert(cells, [dict.fromkeys(counters, 0) | default])


def _cell_key() -> sa.Column[str]:
    cell = sa.ForeignKey("cells.name", ondelete="CASCADE")
    return sa.Column("cell", sa.String(64), cell, primary_key=True)
