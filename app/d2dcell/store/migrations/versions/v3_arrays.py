"""Schema version 3: reports, gains, the pairs' states and slots as arrays.

Released migrations never change, so this has its own copy of the stored forms.
"""

import json
import zlib
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op
from numpy.lib.format import dtype_to_descr

revision = "d2dcell_3"
down_revision = "d2dcell_2"

_HEADER = (
    *("cell", "revision", "config_version", "config_etag", "algorithm", "chosen_by", "policy"),
    *("solve_ms", "upper_bound_bps_hz", "objective", "objective_bound", "proved_optimal"),
)
_REASONS = (
    *("no_feedback", "stale_feedback", "no_measurement"),
    *("zero_rate", "over_budget", "not_selected"),
)
_SOME_SLOTS = sa.text(
    "SELECT slot, idempotency_key, bytes_so_far, decision, rates, outcomes FROM history "
    "WHERE uid = :uid AND slot > :after ORDER BY slot LIMIT 100"
)


def upgrade() -> None:
    cell_key = sa.ForeignKey("cells.name", ondelete="CASCADE")
    blocks = op.create_table(
        "blocks",
        sa.Column("cell", sa.String(64), cell_key, primary_key=True),
        sa.Column("kind", sa.String(16), primary_key=True),
        sa.Column("name", sa.String(64), primary_key=True),
        sa.Column("stamp", sa.BigInteger, nullable=False),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
    )
    slots = op.create_table(
        "slots",
        sa.Column("uid", sa.String(32), primary_key=True),
        sa.Column("slot", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("idempotency_key", sa.String(200)),
        sa.Column("bytes_so_far", sa.BigInteger, nullable=False),
        sa.Column("record", sa.LargeBinary, nullable=False),
        sa.UniqueConstraint("uid", "idempotency_key", name="one_slot_per_key"),
    )
    connection = op.get_bind()
    cells = connection.execute(sa.text("SELECT name, uid, stamp, last_slot FROM cells")).all()
    for cell, uid, stamp, last_slot in cells:
        parts = _documents(connection, "parts", cell)
        tables = {
            "reports": _report_rows(_documents(connection, "reports", cell)),
            "gains": _gain_rows(_documents(connection, "gains", cell)),
            "pair_states": _state_rows(parts.get("averages", {}), parts.get("offsets_db", {})),
        }
        for kind, (pairs, rows) in tables.items():
            if pairs:
                arrays = _packed({"pairs": pairs, "rows": rows})
                block = {"cell": cell, "kind": kind, "name": "*", "stamp": stamp, "arrays": arrays}
                connection.execute(blocks.insert(), block)
        _convert_parts(connection, cell, stamp, last_slot, parts)
        _convert_slots(connection, slots, uid)
    # The slots of deleted cells, which were waiting to be swept, go with the old table.
    for table in "reports", "gains", "history":
        op.drop_table(table)
    op.rename_table("slots", "history")


def _documents(connection: sa.Connection, table: str, cell: str) -> dict[str, Any]:
    query = sa.text(f"SELECT name, document FROM {table} WHERE cell = :cell")
    found = {name: json.loads(text) for name, text in connection.execute(query, {"cell": cell})}
    return dict(sorted(found.items()))


def _report_rows(reports: dict[str, Any]) -> tuple[list[str], Any]:
    rows: list[tuple[Any, ...]] = []
    level_type, subchannels = "f8", 0
    for report in reports.values():
        feedback = report["feedback"]
        is_quantised = feedback["cqi"] is not None
        levels = feedback["cqi" if is_quantised else "sinr_db"]
        level_type, subchannels = "u1" if is_quantised else "f8", len(levels)
        optional = feedback["backoff" if is_quantised else "backoff_db"], feedback["slot"]
        numbers = np.array([*optional, feedback.get("ttl_s"), None, None], float).tolist()
        placement_id = feedback.get("placement_id") or ""
        arrival = report["received_at_s"], report.get("after_slot", 0)
        rows.append((levels, *numbers, False, placement_id, *arrival))
    number_fields = "backoff", "slot", "ttl_s", "backlog_bits", "slots_to_deadline"
    row_type = [
        ("levels", level_type, (subchannels,)),
        *((name, "f8") for name in number_fields),
        ("can_cut_power", "?"),
        ("placement_id", "S16"),
        ("received_at_s", "f8"),
        ("after_slot", "i8"),
    ]
    return list(reports), np.array(rows, row_type)


def _gain_rows(gains: dict[str, list[float]]) -> tuple[list[str], Any]:
    subchannels = len(next(iter(gains.values()), []))
    rows = [(gain_db,) for gain_db in gains.values()]
    return list(gains), np.array(rows, [("gain_db", "f8", (subchannels,))])


def _state_rows(averages: dict[str, float], offsets_db: dict[str, float]) -> tuple[list[str], Any]:
    pairs = sorted(averages.keys() | offsets_db.keys())
    rows = [(averages.get(pair, np.nan), offsets_db.get(pair, 0.0), 0) for pair in pairs]
    row_type = [("average_rate", "f8"), ("offset_db", "f8"), ("first_slot", "i8")]
    return pairs, np.array(rows, row_type)


def _convert_parts(
    connection: sa.Connection, cell: str, stamp: int, last_slot: int, parts: dict[str, Any]
) -> None:
    replaced = "'averages', 'offsets_db', 'debts', 'totals', 'totals_after'"
    delete = sa.text(f"DELETE FROM parts WHERE cell = :cell AND name IN ({replaced})")
    connection.execute(delete, {"cell": cell})
    totals = {
        "counted": parts.get("totals", {}),
        "after": parts.get("totals_after", 0),
        "through": last_slot,
    }
    insert = sa.text("INSERT INTO parts VALUES (:cell, :name, :stamp, :document)")
    for name, value in ("totals", totals), ("outage_excess", parts.get("debts", [0.0, 0.0])):
        row = {"cell": cell, "name": name, "stamp": stamp, "document": json.dumps(value)}
        connection.execute(insert, row)


def _convert_slots(connection: sa.Connection, slots: sa.Table, uid: str) -> None:
    """Each slot keeps its `bytes_so_far`, so that none is pruned sooner than it would have been."""
    after = 0
    while some := connection.execute(_SOME_SLOTS, {"uid": uid, "after": after}).all():
        rows = []
        for after, key, bytes_so_far, *pieces in some:
            slot: dict[str, Any] = {}
            for piece in pieces:
                slot |= json.loads(zlib.decompress(piece))
            row = uid, after, key, bytes_so_far, zlib.compress(_packed(_record(slot)), level=1)
            rows.append(dict(zip(slots.c.keys(), row, strict=True)))
        connection.execute(slots.insert(), rows)


def _record(slot: dict[str, Any]) -> dict[str, Any]:
    subchannels = {each["pair"]: each["subchannel"] for each in slot["assignments"]}
    rates = {each["pair"]: each["rate_bps_hz"] for each in slot["assignments"]}
    reasons = {each["pair"]: _REASONS.index(each["reason"]) for each in slot["unassigned"]}
    pairs = sorted([*subchannels, *reasons])

    def by_pair(values: dict[str, Any], otherwise: float, kind: str) -> Any:
        return np.array([values.get(pair, otherwise) for pair in pairs], kind)

    def by_subchannel(name: str, kind: str) -> Any:
        return np.array([each[name] for each in slot["subchannels"]], kind)

    return {
        "header": {name: slot[name] for name in _HEADER} | {"max_power_dbm": None},
        "pairs": pairs,
        "subchannels": by_pair(subchannels, -1, "i8"),
        "rates": by_pair(rates, 0.0, "f8"),
        "protected": by_subchannel("cu_protected", "?"),
        "placement": None if slot["placement"] is None else np.array(slot["placement"], "i8"),
        "feedback_bits": slot["feedback_bits_total"],
        "offsets_db": None if slot["offsets_db"] is None else by_pair(slot["offsets_db"], 0, "f8"),
        "bandwidth_hz": 0.0,
        "slot_ms": 0.0,
        "reasons": by_pair(reasons, _REASONS.index("not_selected"), "i1"),
        "budgets_mw": by_subchannel("budget_mw", "f8"),
        "interference_mw": by_subchannel("interference_mw", "f8"),
        "margins_db": slot["margins_db"],
        "refined": by_pair(dict.fromkeys(slot["refined"], True), False, "?"),
        "d2d_outage": by_pair(slot["d2d_outage"], -1, "i1"),
        "self_reported": by_pair(dict.fromkeys(slot["self_reported"], True), False, "?"),
        "cell_outcomes": {} if slot["cu_outage"] is None else {"cu_outage": slot["cu_outage"]},
        "number": slot["slot"],
        "granted_at_s": slot["granted_at_s"],
    }


def _packed(values: dict[str, Any]) -> bytes:
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in values.items() if name not in arrays}
    layouts = {name: (dtype_to_descr(array.dtype), array.shape) for name, array in arrays.items()}
    head = json.dumps([plain, layouts], separators=(",", ":")).encode()
    return b"".join([head, b"\n", *(array.tobytes() for array in arrays.values())])
