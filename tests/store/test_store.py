"""The store, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from d2dcell.runtime.records import slots
from d2dcell.runtime.records.configuration import configure, remove_pair
from d2dcell.runtime.records.intake import take_feedback
from d2dcell.store import Store
from d2dcell.store.database import Connection
from d2dcell.store.errors import Conflict, NotFound
from d2dcell_protocol import Allocation, Feedback, Outcomes
from tests.processes import station, wait_until
from tests.runtime.cells import allocate, cell_with, played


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
            assert (session.cell.totals.slots, session.cell.totals["granted"]) == pytest.approx(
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


def grant(store, allocation, name="default"):
    with store.writing(name) as session:
        session.cell, slot = slots.grant(session.cell, allocation, 0)
        session.history.append(slot, None)
    return slot


def kept(database):
    """The slots in the database, and their bytes."""
    sizes = "SELECT count(*), sum(length(decision) + length(rates) + length(outcomes)) FROM history"
    with connected(database) as connection:
        return tuple(connection.exec_driver_sql(sizes).one())


def test_history_is_small_and_bounded_in_bytes(database):
    allocation = allocate(cell_with({f"p{n}": 1 for n in range(2000)}))
    with opened(database, history_mib=0.05) as store:
        slot = [grant(store, allocation) for _ in range(30)][-1]
        count, size = kept(database)
        assert size / count < len(slot.model_dump_json()) / 10
        assert 0.04 * 2**20 < size <= 0.05 * 2**20 + size / count
        with store.reading("default") as session:
            assert list(session.history.page(0, 99, 2**30)) == list(range(31 - count, 31))
            assert len(session.history.page(0, 99, room_bytes=1)) == 1


def test_an_outcome_rewrites_only_the_outcomes(database, monkeypatch):
    statements, run = [], Connection.run
    with opened(database) as store:
        slot = grant(store, allocate(cell_with({"a": 3})))
        monkeypatch.setattr(
            Connection, "run", lambda *call: statements.append(call[1]) or run(*call)
        )
        with store.writing("default") as session:
            told = Outcomes(slot=1, d2d_outage={"a": True})
            session.cell, slot, _ = slots.record(session.cell, session.history.get(1), told)
            session.history.amend(slot)
    assert [s.split(" =")[0] for s in statements if "history" in s] == [
        "UPDATE history SET outcomes"
    ]
    with opened(database) as store, store.reading("default") as session:
        assert session.history.get(1) == slot


def test_a_deleted_cells_slots_go_a_few_at_a_time_and_never_show_in_its_successor(database):
    allocation = allocate(cell_with({"a": 3}))
    with opened(database) as store:
        with store.writing("default") as session:
            for _ in range(120):
                session.cell, slot = slots.grant(session.cell, allocation, 0)
                session.history.append(slot, None)
        store.delete("default")
        with store.writing("default", create=True) as session:
            assert session.history.page(0, 9, 2**20) == {}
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
