"""The store, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import pytest
import sqlalchemy as sa

from d2dcell.runtime.operations.configuration import configure, remove_pair
from d2dcell.runtime.operations.feedback import take_feedback
from d2dcell.runtime.operations.slots import grant_slot
from d2dcell.store import Store
from d2dcell.store.database import Connection
from d2dcell.store.errors import Conflict, NotFound
from d2dcell.store.pair_table import PairTable
from d2dcell.store.slot_messages import slot_message
from d2dcell_protocol import Feedback, FeedbackColumns
from tests.processes import station, wait_until
from tests.runtime.cells import cell_with, cell_with_everything, pairs_by_name


def opened(database, history_slots=100, history_mib=1):
    return closing(Store(database, history_slots, history_mib))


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


def report_all(store, pairs, cqi=1):
    columns = FeedbackColumns(pairs=pairs, cqi=[[cqi] * 10] * len(pairs))
    with store.writing("default") as session:
        session.cell, _ = take_feedback(session.cell, columns, 0)


def grant(store, allocation, times=1):
    with store.writing("default") as session:
        for _ in range(times):
            to_count = session.records_due_for_counting()
            session.cell, record = grant_slot(session.cell, allocation, to_count, 0)
            session.history.append(record, None)
    return slot_message(record)


def numbers_kept(session, max_entries=10**9):
    return [record.number for record in session.history.page(0, 1000, max_entries)]


def test_a_cell_and_its_slot_come_back_whole(database):
    def plain_fields(state):
        return {name: v for name, v in vars(state).items() if not isinstance(v, PairTable)}

    cell = cell_with_everything()
    with opened(database) as store:
        store.delete("default")
        with store.writing("default", create=True) as session:
            session.cell = cell.state
        with store.writing("default") as session:
            session.history.append(cell.latest(), "key")
    with opened(database) as store, store.reading("default") as session:
        assert plain_fields(session.cell) == plain_fields(cell.state)
        assert pairs_by_name(session.cell) == cell.pairs()
        assert session.latest() == slot_message(cell.latest())
        assert session.history.granted_under("key").grant.rate_caps.tolist() == [np.inf, 500 / 180]


def test_each_store_sees_the_others_changes_at_once(database):
    with opened(database) as one, opened(database) as other:
        report(one, "a")
        report(other, "b")
        assert cell_of(one).pairs == ("a", "b")
        with other.writing("default") as session:
            session.cell = remove_pair(session.cell, "a")
        report(other, "c")
        report(other, "b", cqi=3)
        assert {p: info.cqi[0] for p, info in pairs_by_name(cell_of(one)).items()} == {
            "b": 3,
            "c": 1,
        }
        report_all(other, ["b", "c"], cqi=2)
        assert [info.cqi[0] for info in pairs_by_name(cell_of(one)).values()] == [2, 2]
        other.delete("default")
        with other.writing("default", create=True):
            pass
        assert cell_of(one).pairs == ()


def test_concurrent_writers_lose_no_update(database):
    with opened(database) as one, opened(database) as other, ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda n: report((one, other)[n % 2], f"p{n}"), range(60)))
        assert (len(cell_of(one).pairs), cell_of(other).revision) == (60, 60)


def test_a_failed_transaction_leaves_nothing_in_the_database_or_the_cache(database):
    def fail(store):
        with store.writing("default") as session:
            session.cell = configure(session.cell, {"subchannels": 3}, 0)
            session.history.append(cell_with_everything().latest(), None)
            raise KeyError

    with opened(database) as store:
        with pytest.raises(KeyError):
            fail(store)
        with store.reading("default") as session:
            assert (session.cell.config.subchannels, numbers_kept(session)) == (10, [])


@pytest.mark.parametrize("history_mib", [1, 256])
def test_totals_outlive_the_history_also_when_its_limit_is_lowered(database, history_mib):
    allocation = cell_with({"a": 3}).solve()
    with opened(database, history_mib=history_mib) as store:
        grant(store, allocation, times=5)
    with opened(database, history_slots=3, history_mib=history_mib) as store:
        for _ in range(5):
            slot = grant(store, allocation)
        with store.reading("default") as session:
            assert numbers_kept(session) == [8, 9, 10]
            totals = session.cell.totals.including(session.uncounted_records()).counted
            assert (totals.slots, totals["granted"]) == pytest.approx(
                (10, 10 * slot.sum_rate_bps_hz)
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
def test_a_wrong_url_gets_the_right_form(url):
    with pytest.raises(ValueError, match="sqlite:///") as caught:
        Store(url, 1)
    assert "secret" not in str(caught.value)


def kept(database):
    """The slots in the database, and their bytes."""
    sizes = "SELECT count(*), sum(length(record)) FROM history"
    with connected(database) as connection:
        return tuple(connection.exec_driver_sql(sizes).one())


def test_history_is_small_and_bounded_in_bytes(database):
    allocation = cell_with({f"p{n}": 1 for n in range(2000)}).solve()
    with opened(database, history_mib=0.05) as store:
        slot = [grant(store, allocation) for _ in range(30)][-1]
        count, size = kept(database)
        assert size / count < len(slot.model_dump_json()) / 10
        assert 0.04 * 2**20 < size <= 0.05 * 2**20 + size / count
        with store.reading("default") as session:
            assert numbers_kept(session) == list(range(31 - count, 31))
            assert len(numbers_kept(session, max_entries=1)) == 1


def test_columns_are_one_row_and_a_single_report_does_not_rewrite_it(database, monkeypatch):
    written, run_many = [], Connection.run_many

    def recording(connection, sql, rows):
        written.extend(len(row[-1]) for row in rows if sql.startswith("INSERT INTO blocks"))
        run_many(connection, sql, rows)

    monkeypatch.setattr(Connection, "run_many", recording)
    with opened(database) as store:
        report_all(store, [f"p{n}" for n in range(1000)])
        report(store, "p7", cqi=2)
    columns_bytes, single_bytes = written
    assert single_bytes < columns_bytes / 100


def test_a_deleted_cells_slots_go_a_few_at_a_time_and_never_show_in_its_successor(database):
    allocation = cell_with({"a": 3}).solve()
    with opened(database) as store:
        grant(store, allocation, times=120)
        store.delete("default")
        with store.writing("default", create=True) as session:
            assert numbers_kept(session) == []
        grant(store, allocation)
        store.sweep()
        assert 1 < kept(database)[0] < 121
    with station(database=database):  # whoever starts next carries on
        wait_until(lambda: kept(database)[0] == 1)


def test_hundreds_of_active_cells_all_stay_in_memory(tmp_path):
    with opened(f"sqlite:///{tmp_path}/cell.db") as store:
        with connected(f"sqlite:///{tmp_path}/cell.db") as connection:
            insert = sa.text("INSERT INTO cells VALUES (:name, :name, 0, 1, 0, 0, 0)")
            connection.execute(insert, [{"name": f"c{n}"} for n in range(999)])
        cells = [cell_of(store, name) for name in store.names()]
        assert all(cell_of(store, cell.name) is cell for cell in cells)
