"""Recognising a database as ours, and bringing it up to date."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from d2dcell_protocol.notices import announced

from .database import Database


def upgrade(database: Database) -> None:
    """Creates or migrates the schema in one transaction, or refuses and touches nothing."""
    config = Config()
    location = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", location.replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.inspecting() as connection:
        _check(connection, database.name, known)
    with announced("bringing the database up to date"), database.migrating() as connection:
        _check(connection, database.name, known)  # a newer station may have got there first
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _check(connection: sa.Connection, name: str, known: set[str]) -> None:
    tables = set(sa.inspect(connection).get_table_names())
    if not tables:
        return
    if not tables >= {"alembic_version", "cells", "station"}:
        raise ValueError(
            f"{name} is not a d2dcell database, and was left as it is: give another --database"
        )
    version = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if version not in known:
        raise ValueError(
            f"{name} has schema {version}, from a newer d2dcell, and was left as it is: "
            "upgrade d2dcell, or give another --database"
        )
