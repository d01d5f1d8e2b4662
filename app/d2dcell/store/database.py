"""Connections and transactions: all that differs between SQLite and PostgreSQL."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from d2dcell.station.errors import Unavailable

_log = logging.getLogger("d2dcell")

_LOCK_WAIT_S = 5
_MIGRATION_LOCK = 0xD2DCE11
_FORMS = "sqlite:///cell.db or postgresql+psycopg://user:password@host/name"


class Database:
    def __init__(self, url: str) -> None:
        self._url = _parse(url)
        self.name = self._url.set(query={}).render_as_string(hide_password=True)
        self._is_sqlite = self._url.get_backend_name() == "sqlite"
        self._engine = _sqlite(self._url) if self._is_sqlite else _postgres(self._url)
        self._trouble: str | None = None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees one instant, and waits for no writer."""
        begin = "BEGIN" if self._is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        with self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """SQLite has one writer at a time; on PostgreSQL the caller locks rows FOR UPDATE."""
        with self._transaction("BEGIN IMMEDIATE" if self._is_sqlite else None) as connection:
            yield connection
        self._trouble = None

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        """A transaction that no other station's start-up overlaps."""
        if self._is_sqlite:
            self._use_write_ahead_log()
        with self.writing() as connection:
            if not self._is_sqlite:
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection

    @contextmanager
    def inspecting(self) -> Iterator[sa.Connection]:
        """A look at a database that may be somebody else's, leaving every byte as it was."""
        path = Path(self._url.database or "")
        # Closing an ordinary connection folds a leftover log into the file, while a read-only
        # one leaves a log behind where there was none.
        if self._is_sqlite and path.exists() and Path(f"{path}-wal").exists():
            uri = f"{path.resolve().as_uri()}?mode=ro"
            engine = sa.create_engine("sqlite://", creator=lambda: sqlite3.connect(uri, uri=True))
        else:
            engine = self._engine
        try:
            with engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            failure = ValueError if self._is_sqlite else Unavailable  # a wrong file; a server away
            raise failure(
                f"cannot use {self.name}: {_cause(error)}. Mend that, or give another --database"
            ) from None
        finally:
            engine.dispose()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str | None) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                if begin:
                    connection.exec_driver_sql(begin)
                yield connection
        except SQLAlchemyError as error:
            cause = _cause(error)
            if cause != self._trouble:
                _log.error("the database failed: %s", cause)
                self._trouble = cause
            raise Unavailable(f"the database failed ({cause}): try again") from error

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
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise ValueError(f"--database takes a URL, such as {_FORMS}") from None
    if url.drivername in {"postgres", "postgresql", "postgresql+psycopg"}:
        return url.set(drivername="postgresql+psycopg")
    if url.drivername not in {"sqlite", "sqlite+pysqlite"}:
        raise ValueError(f"{url.drivername} is not supported: use {_FORMS}")
    if url.database in {None, "", ":memory:"} or url.host or url.query:
        raise ValueError("SQLite needs a plain file: sqlite:///cell.db, or sqlite:////full/path.db")
    return url


def _sqlite(url: sa.URL) -> sa.Engine:
    # With no isolation level the driver begins nothing itself, and obeys our BEGIN.
    engine = sa.create_engine(url, connect_args={"isolation_level": None, "timeout": _LOCK_WAIT_S})

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")  # a commit is on the disk when it returns

    return engine


def _postgres(url: sa.URL) -> sa.Engine:
    # A station that hangs in mid-transaction must not keep the others from a cell for ever.
    limits = f"-c lock_timeout={_LOCK_WAIT_S}s -c idle_in_transaction_session_timeout=30s"
    defaults = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "5"}
    query = {**defaults, **url.query, "options": f"{limits} {url.query.get('options', '')}"}
    try:
        return sa.create_engine(url.set(query=query), pool_pre_ping=True)
    except ImportError:
        raise ValueError(
            "PostgreSQL needs the `postgres` extra: pip install '.[postgres]'"
        ) from None


def _cause(error: SQLAlchemyError) -> str:
    """The driver's first line. The rest may hold SQL and data."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
