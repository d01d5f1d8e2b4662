"""Every version of the schema opens whole. The dumps never change."""

import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from d2dcell.runtime.records import slots
from d2dcell.store import Store
from d2dcell_protocol import Feedback, Outcomes, Slot


def restored(database, version):
    kind, _, path = database.partition(":///")
    kind = "sqlite" if path else "postgresql"
    dump = Path(__file__).with_name(f"schema-{version}.{kind}.sql").read_text()
    if path:
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(dump)
    else:
        with psycopg.connect(database.replace("+psycopg", "")) as connection:
            connection.execute(dump)
    return closing(Store(database, 100))


def test_version_one_opens_whole(database):
    """It holds a cell after one refined slot."""
    with restored(database, 1) as store, store.reading("lab") as session:
        cell, slot = session.cell, session.history.granted_under("first")
        assert store.names() == ["default", "lab"]
    rate = math.log2(101)
    assert (cell.config.subchannels, cell.config.policy) == (2, "proportional_fair")
    assert cell.config.bs_interference.samples_dbm == [-110 - n for n in range(9)]
    assert (cell.cu_gain_db, cell.gains_db) == ([-80, -140], {"a": [-120, -121], "b": [-122, -123]})
    assert cell.reports["a"].feedback == Feedback(pair="a", cqi=[2, 1], backoff=1, slot=1)
    assert cell.layout.pairs["a"].drx_m == [3, 4]
    assert (cell.last_slot, slot.refined, slot.d2d_outage) == (1, ["a"], {"a": False})
    assert (slot.sum_rate_bps_hz, cell.totals["delivered"]) == pytest.approx((rate, rate))
    assert cell.averages["a"] == pytest.approx(0.99 * math.log2(1 + 10**0.4) + 0.01 * rate)


def test_a_slot_of_version_one_has_every_field_and_its_correction_leaves_true_totals(database):
    with restored(database, 1) as store, store.writing("lab") as session:
        assert json.loads(session.history.document(1)).keys() == Slot.model_fields.keys()
        slot, totals = session.history.get(1), session.cell.totals
        assert (slot.cu_outage, totals["cus_heard"], totals["cus_served"]) == ([False, True], 2, 1)
        cell, _, _ = slots.record(session.cell, slot, Outcomes(slot=1, cu_outage=[True, True]))
        assert (cell.totals["cus_heard"], cell.totals["cus_served"]) == (2, 0)


def test_version_two_opens_whole(database):
    """It holds a cell with every option on, a controller's third slot, and a deleted cell's."""
    with restored(database, 2) as store:
        with store.reading("lab") as session:
            cell, slot = session.cell, session.history.granted_under("third")
            assert json.loads(session.history.document(3)).keys() == Slot.model_fields.keys()
        assert store.sweep()
    assert (cell.cu_gain_db, cell.placement) == ([[-140, -80], [-80, -140]], [1, 0])
    assert (cell.offsets_db, cell.margins_db) == ({"a": -1.5, "b": 6}, [0, 4])
    assert (cell.debts, cell.totals_after, cell.totals["cus_heard"]) == ((2, 1), 1, 4)
    assert (cell.controller, cell.lease[0].holder) == ("mine", "fleet")
    assert (cell.reports["a"].feedback.ttl_s, cell.reports["a"].after_slot) == (60, 2)
    assert (slot.chosen_by, slot.algorithm, slot.placement) == ("controller", "mine", [1, 0])
    assert (slot.refined, slot.d2d_outage, slot.self_reported) == (["a"], {"a": True}, ["a"])
