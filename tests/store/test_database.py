"""Other people's databases."""

import os
import shutil
import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import pytest

from d2dcell.runtime.operations.configuration import configure
from d2dcell.store import Store
from d2dcell.store.database import Database
from d2dcell.store.errors import Unavailable
from tests.processes import Process, free_port, wait_until

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def use(store, k):
    with store.writing("default") as session:
        session.cell = configure(session.cell, {"max_pairs_per_subchannel": k}, 0)
    with store.reading("default") as session:
        return session.cell.revision


@pytest.mark.skipif(not PGBOUNCER, reason="needs PgBouncer")
def test_stations_work_through_pgbouncer_pooling_transactions(postgres):
    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    port, direct = free_port(), postgres.new_database()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=d2dcell\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n"
        )
        Path(folder).chmod(0o755)
        user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        with Process(f"{folder}/pgbouncer.ini", program=[PGBOUNCER], user=user):
            wait_until(is_listening)
            pooled = direct.replace(f":{postgres.port}/", f":{port}/")
            with closing(Store(pooled, 1)) as store, ThreadPoolExecutor(4) as threads:
                assert max(threads.map(lambda k: use(store, k), range(4, 44))) == 40


def test_a_sql_ascii_database_works(postgres):
    database = postgres.new_database("ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    with closing(Store(database, 1)) as store:
        assert (use(store, 5), store.names()) == (1, ["default"])


def test_a_missing_privilege_is_named_at_the_start_and_later(postgres):
    postgres.execute(f"CREATE ROLE {(guest := f'guest_{uuid4().hex}')} LOGIN")
    owners = postgres.new_database()
    guests = owners.replace("d2dcell@", f"{guest}@")
    with pytest.raises(ValueError, match=r"permission denied for schema public.*GRANT"):
        Store(guests, 1)
    Store(owners, 1).close()
    with (
        closing(Database(guests)) as database,
        pytest.raises(Unavailable, match=r"permission denied for table cells\): GRANT"),
        database.transaction(writes=False) as connection,
    ):
        connection.run("SELECT * FROM cells")


@pytest.mark.parametrize("password", ["hid@den", "h@i/d?de:n", "hid%40den", "@hidden@"])
def test_a_password_is_taken_whole_and_shows_in_no_error(password):
    url = f"postgresql://user:{password}@127.0.0.1:{free_port()}/cells?application_name=a@b"
    assert Database(url)._url.password == password.replace("%40", "@")
    with pytest.raises(Unavailable, match=r"user:\*\*\*@127\.0\.0\.1") as caught:
        Store(url, 1)
    assert "den" not in str(caught.value)


def test_sqlite_syncs_fully_and_is_asked_nothing_that_version_3_34_lacks(tmp_path):
    statements = []
    with closing(Store(f"sqlite:///{tmp_path}/cell.db", 1)) as store:
        with store._database.transaction(writes=False) as connection:
            pragmas = [connection.value(f"PRAGMA {name}") for name in ("synchronous", "fullfsync")]
            connection.driver.set_trace_callback(statements.append)
        store.delete("default")
        store.sweep()
    assert pragmas == [2, 1]
    assert "DELETE FROM cells" in str(statements)
    assert "RETURNING" not in str(statements)
