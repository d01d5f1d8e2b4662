"""Every version of the schema opens whole. The dumps never change."""

import json
import math
import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import psycopg
import pytest
import sqlalchemy as sa

from d2dcell.runtime.operations.feedback import take_feedback
from d2dcell.runtime.operations.slots import take_outcomes, take_refinements
from d2dcell.store import Store
from d2dcell.store.slot_messages import slot_message
from d2dcell.store.slot_record import NOT_REPORTED
from d2dcell_protocol import Feedback, Outcomes, Refinement
from tests.release.compare import assert_holds
from tests.runtime.cells import pairs_by_name


def restore(database, version):
    kind, _, path = database.partition(":///")
    kind = "sqlite" if path else "postgresql"
    dump = Path(__file__).with_name(f"schema-{version}.{kind}.sql").read_text()
    if path:
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(dump)
    else:
        with psycopg.connect(database.replace("+psycopg", "")) as connection:
            connection.execute(dump)


def restored(database, version):
    restore(database, version)
    return closing(Store(database, 100))


def test_version_one_opens_whole(database):
    """It holds a cell after one refined slot."""
    with restored(database, 1) as store, store.reading("lab") as session:
        cell, slot = session.cell, slot_message(session.history.granted_under("first"))
        assert store.names() == ["default", "lab"]
    rate, (a, b) = math.log2(101), pairs_by_name(cell).values()
    assert (cell.config.subchannels, cell.config.policy) == (2, "proportional_fair")
    assert cell.config.bs_interference.samples_dbm == [-110 - n for n in range(9)]
    assert (cell.cu_gain_db, a.gain_db, b.gain_db) == ([-80, -140], [-120, -121], [-122, -123])
    assert (a.cqi, a.backoff, a.slot, a.can_cut_power, b.cqi) == ([2, 1], 1, 1, False, None)
    assert cell.layout.pairs["a"].drx_m == [3, 4]
    assert (cell.last_slot, slot.refined, slot.d2d_outage) == (1, ["a"], {"a": False})
    assert (slot.sum_rate_bps_hz, cell.totals.counted["delivered"]) == pytest.approx((rate, rate))
    assert a.average_rate_bps_hz == pytest.approx(0.99 * math.log2(1 + 10**0.4) + 0.01 * rate)


def test_correcting_a_slot_of_version_one_leaves_true_totals(database):
    with restored(database, 1) as store, store.reading("lab") as session:
        cell, record = session.cell, session.latest_record()
    assert cell.totals.summary(cell.pairs).cu_served == 0.5
    outcomes = Outcomes(slot=1, d2d_outage={"a": True}, cu_outage=[True, True])
    cell, record, _ = take_outcomes(cell, record, outcomes)
    totals = cell.totals.counted
    assert (totals.slots, totals["cus_heard"], totals["cus_served"]) == (1, 2, 0)
    assert (totals["delivered"], totals["delivered_bits"], totals["energy_j"]) == (0, 0, 0)


def test_refining_a_slot_of_version_one_invents_no_power(database):
    with restored(database, 1) as store, store.reading("lab") as session:
        cell, record = session.cell, session.latest_record()
    silent = record.grant._replace(rates=np.zeros(2))
    record = replace(record, grant=silent, d2d_outage=np.full(2, NOT_REPORTED, np.int8))
    cell, record = take_refinements(cell, record, Refinement(pair="a", slot=1, cqi=3))
    assert record.grant.rates[0] == pytest.approx(math.log2(101))
    assert cell.totals.summary(cell.pairs).d2d_power_mw is None


def test_version_two_opens_whole(database):
    """It holds a cell with every option on, a controller's third slot, and a deleted cell's."""
    with restored(database, 2) as store:
        with store.reading("lab") as session:
            cell, slot = session.cell, slot_message(session.history.granted_under("third"))
        assert [store.sweep(), store.sweep()] == [True, False]
    a, b = pairs_by_name(cell).values()
    assert (cell.cu_gain_db, cell.placement) == ([[-140, -80], [-80, -140]], [1, 0])
    assert (a.offset_db, b.offset_db, cell.margins_db) == (-1.5, 6, [0, 4])
    assert (cell.outage_excess, cell.totals.after, cell.totals.through) == ((2, 1), 1, 3)
    assert cell.totals.counted["cus_heard"] == 4
    assert (cell.controller, cell.lease[0].holder) == ("mine", "fleet")
    assert (a.ttl_s, a.stale, cell.report_rows(["a"])["after_slot"]) == (60, False, 2)
    assert (slot.chosen_by, slot.algorithm, slot.placement) == ("controller", "mine", [1, 0])
    assert (slot.refined, slot.d2d_outage, slot.self_reported) == (["a"], {"a": True}, ["a"])

    cell, _ = take_feedback(cell, Feedback(pair="c", cqi=[1, 0], placement_id=cell.placement_id), 0)
    assert [info.cqi for info in pairs_by_name(cell).values()] == [[2, 3], [2, 3], [1, 0]]


def test_every_slot_of_version_two_keeps_every_field(database):
    restore(database, 2)
    engine = sa.create_engine(database, poolclass=sa.NullPool)
    query = "SELECT decision, rates, outcomes FROM history JOIN cells USING (uid) ORDER BY slot"
    with engine.connect() as connection:
        rows = connection.exec_driver_sql(query).all()
    with closing(Store(database, 100)) as store, store.reading("lab") as session:
        slots = [slot_message(record).model_dump() for record in session.history.page(0, 9, 999)]
    assert len(slots) == 3
    for slot, pieces in zip(slots, rows, strict=True):
        for piece in pieces:
            assert_holds(slot, json.loads(zlib.decompress(piece)), rel=1e-15)


def test_version_three_opens_whole(database):
    """It holds a cell with every option on, a pair with a queue, and a cut in its fourth slot."""
    with restored(database, 3) as store, store.reading("default") as session:
        cell, slot = session.cell, slot_message(session.history.granted_under("cut"))
        stats = cell.totals.including(session.uncounted_records()).summary(cell.pairs)
    a, b = pairs_by_name(cell).values()
    assert (a.cqi, a.backlog_bits, a.gain_db) == ([2, 3], None, [-120, -120])
    assert (b.can_cut_power, b.backlog_bits, b.offset_db) == (True, 500, 6)
    assert [(each.pair, each.power_dbm) for each in slot.assignments] == [("a", 0), ("b", -3)]
    assert (stats.slots, stats.packet_delivery, stats.delay_p95_ms) == (4, 0.5, 3)
    assert stats.cu_rate_bps_hz == pytest.approx(math.log2(1 + 10**-0.3) + math.log2(11))
