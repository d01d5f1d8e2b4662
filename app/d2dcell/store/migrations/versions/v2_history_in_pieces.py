"""Schema version 2: slots in compressed pieces, which outlive their cell until they are swept.

Documents that are read through a model need no change: the fields and parts that are new here
have defaults. Slots are served as they are stored, so each gets its new fields now.
"""

import json
import zlib
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "d2dcell_2"
down_revision = "d2dcell_1"

_NEW = {"chosen_by": "station"} | dict.fromkeys(
    ["config_etag", "placement", "offsets_db", "margins_db"]
)
_RATES = "assignments", "refined", "sum_rate_bps_hz", "upper_bound_bps_hz", "feedback_bits_total"
_SOME_SLOTS = sa.text(
    "SELECT slot, idempotency_key, document FROM slots "
    "WHERE cell = :cell AND slot > :after ORDER BY slot LIMIT 100"
)
_TOTALS = "cell = :cell AND name = 'totals'"


def upgrade() -> None:
    history = op.create_table(
        "history",
        sa.Column("uid", sa.String(32), primary_key=True),
        sa.Column("slot", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("idempotency_key", sa.String(200)),
        sa.Column("bytes_so_far", sa.BigInteger, nullable=False),
        *(sa.Column(p, sa.LargeBinary, nullable=False) for p in ("decision", "rates", "outcomes")),
        sa.UniqueConstraint("uid", "idempotency_key", name="one_grant_per_key"),
    )
    op.create_table("deleted", sa.Column("uid", sa.String(32), primary_key=True))
    connection = op.get_bind()
    for cell, uid in connection.execute(sa.text("SELECT name, uid FROM cells")).all():
        _count_cus(connection, cell, *_move_slots(connection, history, cell, uid))
    op.drop_table("slots")


def _move_slots(
    connection: sa.Connection, history: sa.Table, cell: str, uid: str
) -> tuple[int, int]:
    """Returns how many CU transmissions of these slots have an outcome, and how many succeeded."""
    after = so_far = reported = served = 0
    while some := connection.execute(_SOME_SLOTS, {"cell": cell, "after": after}).all():
        rows = []
        for after, key, document in some:
            slot = json.loads(document)
            outages = {name: slot.pop(name) for name in ("d2d_outage", "cu_outage")}
            reported += len(outages["cu_outage"] or [])
            served += (outages["cu_outage"] or []).count(False)
            rates = _packed({name: slot.pop(name) for name in _RATES})
            decision, outcomes = _packed(_NEW | slot), _packed(outages | {"self_reported": []})
            so_far += 300 + len(decision) + 3 * len(rates)
            row = uid, after, key, so_far, decision, rates, outcomes
            rows.append(dict(zip(history.c.keys(), row, strict=True)))
        connection.execute(history.insert(), rows)
    return reported, served


def _count_cus(connection: sa.Connection, cell: str, reported: int, served: int) -> None:
    """Only a slot that is kept can be corrected, so no correction takes back more than this."""
    key = {"cell": cell}
    if totals := connection.scalar(sa.text(f"SELECT document FROM parts WHERE {_TOTALS}"), key):
        document = json.dumps(json.loads(totals) | {"cus_heard": reported, "cus_served": served})
        update = sa.text(f"UPDATE parts SET document = :document WHERE {_TOTALS}")
        connection.execute(update, key | {"document": document})


def _packed(fields: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(fields, separators=(",", ":")).encode(), level=1)
