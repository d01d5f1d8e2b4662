"""Connections and transactions: all that differs between SQLite and PostgreSQL.

SQLAlchemy reads the URL and migrates. Everyday statements go straight to the driver, since its
layers cost several times what SQLite does.
"""

import logging
import re
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError

from .errors import Unavailable

_log = logging.getLogger("d2dcell")

_LOCK_WAIT_S = 5
_MIGRATION_LOCK = 0xD2DCE11
_FORMS = "sqlite:///cell.db or postgresql+psycopg://user:password@host/name"
_PASSWORD = re.compile(r"([^:]+://[^:/@]*:)(.*?)(@[^@/?]*(?:/[^@?]*)?(?:\?\w+=.*)?)", re.DOTALL)
_NO_PRIVILEGE = "42501"  # PostgreSQL's SQLSTATE
# A station that hangs in mid-transaction must not keep the others from a cell for ever. These are
# set in each transaction because PgBouncer refuses them at the start of a connection.
_LIMITS = (
    f"SET LOCAL lock_timeout = '{_LOCK_WAIT_S}s';"
    "SET LOCAL idle_in_transaction_session_timeout = '30s'"
)


class Connection:
    """Runs SQL that both databases know, with `?` for each value."""

    def __init__(self, driver: Any, is_sqlite: bool) -> None:
        self.driver, self.waits = driver, True
        self._placeholder = "?" if is_sqlite else "%s"
        self.for_update = "" if is_sqlite else " FOR UPDATE"  # SQLite has one writer at a time

    def run(self, sql: str, *values: object) -> Any:
        """The cursor."""
        return self.driver.execute(sql.replace("?", self._placeholder), values)

    def run_many(self, sql: str, rows: Sequence[Sequence[object]]) -> None:
        if len(rows) == 1:  # psycopg's pipeline for many costs more than it saves on one
            self.run(sql, *rows[0])
        elif rows:
            self.driver.cursor().executemany(sql.replace("?", self._placeholder), rows)

    def value(self, sql: str, *values: object) -> Any:
        """The first column of the first row, or None."""
        return next((row[0] for row in self.run(sql, *values).fetchall()), None)


class Database:
    def __init__(self, url: str) -> None:
        self._url = _parse(url)
        self.name = self._url.set(query={}).render_as_string(hide_password=True)
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        try:
            self._engine = sa.create_engine(self._url, creator=self._connect, poolclass=sa.NullPool)
        except ImportError:
            raise ValueError(
                "PostgreSQL needs the `postgres` extra: pip install '.[postgres]'"
            ) from None
        self._driver: Any = self._engine.dialect.loaded_dbapi
        self._idle: list[Connection] = []
        self._logged_failure: str | None = None

    @contextmanager
    def transaction(self, writes: bool, waits: bool = True) -> Iterator[Connection]:
        """One that only reads sees one instant, and waits for no writer.

        Unless it `waits`, one on SQLite raises BlockingIOError where another writer has the lock.
        """
        try:
            connection = self._begin(writes, waits)
            try:
                yield connection
                connection.driver.commit()
            except self._driver.Error:
                connection.driver.close()
                raise
            except BaseException:
                with suppress(self._driver.Error):
                    connection.driver.rollback()
                self._idle.append(connection)
                raise
        except self._driver.Error as error:
            if (cause := _cause(error)) != self._logged_failure:
                _log.error("the database failed: %s", cause)
                self._logged_failure = cause
            hint = _hint(error) or "try again"
            raise Unavailable(f"the database failed ({cause}): {hint}") from error
        self._idle.append(connection)
        if writes:
            self._logged_failure = None

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        """A transaction that no other station's start-up overlaps."""
        lock = f"BEGIN; SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
        with self._starting(self._engine) as connection:
            if self.is_sqlite:
                self._use_write_ahead_log()
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else lock)
            yield connection
            connection.commit()

    @contextmanager
    def inspecting(self) -> Iterator[sa.Connection]:
        """A look at a database that may be somebody else's, leaving every byte as it was."""
        path, engine = Path(self._url.database or ""), self._engine
        # Closing an ordinary connection folds a leftover log into the file, while a read-only
        # one leaves a log behind where there was none.
        if self.is_sqlite and path.exists() and Path(f"{path}-wal").exists():
            uri = f"{path.resolve().as_uri()}?mode=ro"
            engine = sa.create_engine(
                "sqlite://", creator=lambda: sqlite3.connect(uri, uri=True), poolclass=sa.NullPool
            )
        with self._starting(engine) as connection:
            yield connection

    def close(self) -> None:
        while self._idle:
            self._idle.pop().driver.close()

    @contextmanager
    def _starting(self, engine: sa.Engine) -> Iterator[sa.Connection]:
        try:
            with engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            hint = _hint(error.orig)
            failure = ValueError if self.is_sqlite or hint else Unavailable
            raise failure(
                f"cannot use {self.name} ({_cause(error.orig)}): "
                f"{hint or 'fix that'}, or give another --database"
            ) from None

    def _connect(self) -> Any:
        """A connection that begins nothing by itself, and obeys our BEGIN."""
        if not self.is_sqlite:
            _, options = self._engine.dialect.create_connect_args(self._url)
            # Behind PgBouncer, the next transaction may not find a prepared statement.
            return self._driver.connect(**options, autocommit=True, prepare_threshold=None)
        connection = sqlite3.connect(
            self._url.database or "",
            timeout=_LOCK_WAIT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            # A commit is on the disk when it returns. On macOS, only `fullfsync` gets it there.
            for pragma in "foreign_keys = ON", "synchronous = FULL", "fullfsync = ON":
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:  # as for a file that is not a database
            connection.close()
            raise
        return connection

    def _begin(self, writes: bool, waits: bool) -> Connection:
        if self.is_sqlite:
            begin = "BEGIN IMMEDIATE" if writes else "BEGIN"
        else:
            begin = f"BEGIN ISOLATION LEVEL {'READ COMMITTED' if writes else 'REPEATABLE READ'};"
            begin += _LIMITS
        while True:
            try:
                connection, is_new = self._idle.pop(), False
            except IndexError:
                connection, is_new = Connection(self._connect(), self.is_sqlite), True
            try:
                if self.is_sqlite and connection.waits != waits:
                    timeout_ms = 1000 * _LOCK_WAIT_S if waits else 0
                    connection.run(f"PRAGMA busy_timeout = {timeout_ms}")
                    connection.waits = waits
                connection.driver.execute(begin)
                return connection
            except self._driver.Error:
                connection.driver.close()
                if not waits:
                    raise BlockingIOError from None
                if is_new or self.is_sqlite:  # else the server may just have restarted
                    raise

    def _use_write_ahead_log(self) -> None:
        """SQLite does not wait for this one lock, so stations that start at once take turns."""
        deadline = time.monotonic() + _LOCK_WAIT_S
        while True:
            try:
                with closing(sqlite3.connect(self._url.database or "")) as connection:
                    connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise ValueError(f"cannot write to {self.name}: {error}") from None
                time.sleep(0.02)


def _parse(text: str) -> sa.URL:
    # SQLAlchemy would end a password at its first `@`, and show the rest in errors as the host.
    if parts := _PASSWORD.fullmatch(text):
        text = parts[1] + quote(parts[2], safe="%") + parts[3]
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise ValueError(f"--database takes a URL, such as {_FORMS}") from None
    if url.drivername in {"postgres", "postgresql", "postgresql+psycopg"}:
        timeouts = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "5"}
        # With no encoding named, a SQL_ASCII database would answer in bytes.
        query = {**timeouts, "client_encoding": "utf8", **url.query}
        return url.set(drivername="postgresql+psycopg", query=query)
    if url.drivername not in {"sqlite", "sqlite+pysqlite"}:
        raise ValueError(f"{url.drivername} is not supported: use {_FORMS}")
    if url.database in {None, "", ":memory:"} or url.host or url.query:
        raise ValueError("SQLite needs a plain file: sqlite:///cell.db, or sqlite:////full/path.db")
    return url


def _cause(error: object) -> str:
    """The driver's first line. The rest may hold SQL and data."""
    return str(error).strip().partition("\n")[0]


def _hint(error: object) -> str | None:
    """The fix for an error that waiting will not put right."""
    lacks_privilege = getattr(error, "sqlstate", None) == _NO_PRIVILEGE
    return "GRANT the station's database user that privilege" if lacks_privilege else None
