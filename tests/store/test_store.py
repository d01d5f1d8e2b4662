"""The store, on SQLite and on PostgreSQL."""

import math
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from d2dcell.runtime.records import slots
from d2dcell.runtime.records.configuration import configure, remove_pair
from d2dcell.runtime.records.intake import take_feedback
from d2dcell.station.errors import Conflict, NotFound
from d2dcell.store import Store
from d2dcell_protocol import Allocation, Feedback
from tests.runtime.cells import played


def opened(database, history_slots=100):
    return closing(Store(database, history_slots))


@contextmanager
def connected(database):
    engine = sa.create_engine(database)
    with engine.begin() as connection:
        yield connection
    engine.dispose()


def cell_of(store, name="default"):
    with store.reading(name) as session:
        return session.cell


def report(store, pair, cqi=1):
    with store.writing("default") as session:
        session.cell, _ = take_feedback(session.cell, Feedback(pair=pair, cqi=[cqi] * 10), 0)


def test_a_cell_comes_back_whole(database):
    cell, slot = played()
    with opened(database) as store:
        store.delete("default")
        with store.writing("default", create=True) as session:
            session.cell = cell
    with opened(database) as store:
        assert cell_of(store) == cell
        with store.writing("default") as session:
            session.history.append(slot, "key")
        with store.reading("default") as session:
            assert session.history.granted_under("key") == session.history.get(3) == slot


def test_each_store_sees_the_others_changes_at_once(database):
    with opened(database) as one, opened(database) as other:
        report(one, "a")
        report(other, "b")
        assert cell_of(one).pairs == {"a", "b"}
        with other.writing("default") as session:
            session.cell = remove_pair(session.cell, "a")
        report(other, "c")
        report(other, "b", cqi=3)
        assert {p: r.feedback.cqi[0] for p, r in cell_of(one).reports.items()} == {"b": 3, "c": 1}
        other.delete("default")
        with other.writing("default", create=True):
            pass
        assert cell_of(one).pairs == set()


def test_concurrent_writers_lose_no_update(database):
    with opened(database) as one, opened(database) as other, ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda n: report((one, other)[n % 2], f"p{n}"), range(60)))
        assert (len(cell_of(one).pairs), cell_of(other).revision) == (60, 60)


def test_a_failed_transaction_leaves_nothing_in_the_database_or_the_cache(database):
    def fail(store):
        with store.writing("default") as session:
            session.cell = configure(session.cell, {"subchannels": 3})
            session.history.append(played()[1], None)
            raise KeyError

    with opened(database) as store:
        with pytest.raises(KeyError):
            fail(store)
        with store.reading("default") as session:
            assert (session.cell.config.subchannels, session.history.page(0, 9, 2**20)) == (10, {})


def test_totals_outlive_the_history(database):
    allocation = played()[1]
    fields = {k: v for k, v in allocation if k not in {"slot", "granted_at_s"}}
    with opened(database, history_slots=3) as store:
        for _ in range(10):
            with store.writing("default") as session:
                session.cell, slot = slots.grant(session.cell, Allocation(**fields), 0)
                session.history.append(slot, None)
        with store.reading("default") as session:
            assert list(session.history.page(0, 100, 2**20)) == [8, 9, 10]
            assert (session.cell.totals.slots, session.cell.totals.granted) == pytest.approx(
                (10, 10 * allocation.sum_rate_bps_hz)
            )
            with pytest.raises(NotFound, match="3 slots kept"):
                session.history.get(7)


def test_a_station_holds_at_most_a_thousand_cells(database):
    with opened(database) as store:
        with connected(database) as connection:
            insert = sa.text("INSERT INTO cells VALUES (:name, :name, 0, 1, 0, 0, 0)")
            connection.execute(insert, [{"name": f"c{n}"} for n in range(999)])
        with pytest.raises(Conflict, match="1000 cells"), store.writing("more", create=True):
            pass


@pytest.mark.parametrize(
    ("ours", "statement", "message"),
    [
        (True, "UPDATE alembic_version SET version_num = 'd2dcell_999'", "newer d2dcell"),
        (False, "CREATE TABLE thesis (chapter TEXT)", "not a d2dcell database"),
    ],
)
def test_a_newer_or_foreign_database_is_refused_untouched(
    database, tmp_path, ours, statement, message
):
    def contents():
        with connected(database) as connection:
            names = sa.inspect(connection).get_table_names()
        return names, {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    if ours:
        Store(database, 1).close()
    with connected(database) as connection:
        connection.exec_driver_sql(statement)
    before = contents()
    with pytest.raises(ValueError, match=message):
        Store(database, 1)
    assert contents() == before


def test_a_file_that_is_no_database_is_refused_untouched(tmp_path):
    (tmp_path / "notes.txt").write_text("my notes\n" * 100)
    with pytest.raises(ValueError, match="not a database"):
        Store(f"sqlite:///{tmp_path}/notes.txt", 1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my notes\n" * 100]


@pytest.mark.parametrize(
    "url", ["cell.db", "sqlite://", "mysql://u:secret@h/d", "sqlite:///no/x.db"]
)
def test_a_wrong_url_is_told_its_mend(url):
    with pytest.raises(ValueError, match="sqlite:///") as caught:
        Store(url, 1)
    assert "secret" not in str(caught.value)


def test_a_database_of_schema_version_one_opens_whole(database):
    """The dumps never change. Each holds a cell after one refined slot."""
    kind = sa.make_url(database).get_backend_name()
    dump = Path(__file__).with_name(f"schema-1.{kind}.sql").read_text()
    if kind == "sqlite":
        with closing(sqlite3.connect(sa.make_url(database).database)) as connection:
            connection.executescript(dump)
    else:
        with connected(database) as connection:
            connection.connection.execute(dump)

    with opened(database) as store, store.reading("lab") as session:
        cell, slot = session.cell, session.history.granted_under("first")
        assert store.names() == ["default", "lab"]
    rate = math.log2(101)
    assert (cell.config.subchannels, cell.config.policy) == (2, "proportional_fair")
    assert cell.config.bs_interference.samples_dbm == [-110 - n for n in range(9)]
    assert (cell.cu_gain_db, cell.gains_db) == ([-80, -140], {"a": [-120, -121], "b": [-122, -123]})
    assert cell.reports["a"].feedback == Feedback(pair="a", cqi=[2, 1], backoff=1, slot=1)
    assert cell.layout.pairs["a"].drx_m == [3, 4]
    assert (cell.last_slot, slot.refined, slot.d2d_outage) == (1, ["a"], {"a": False})
    assert (slot.sum_rate_bps_hz, cell.totals.delivered) == pytest.approx((rate, rate))
    assert cell.averages["a"] == pytest.approx(0.99 * math.log2(1 + 10**0.4) + 0.01 * rate)
