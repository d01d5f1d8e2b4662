"""The tables of a scenario that name measured files."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from d2dcell_protocol.fields import Decibels, Request

File = Annotated[Path, Field(strict=False)]


class Interference(Request):
    """The `[interference]` table: measured samples, in place of the neighbour cells."""

    file: File
    column: str | None = None
    at: Literal["both", "station", "devices"] = "both"


class Measured(Request):
    """The `[measured]` table: link gains from a file, in place of the geometry."""

    file: File
    tx_power_dbm: Decibels = 0.0
    # Tuples, because a world is a cache key; not strict, because TOML gives lists.
    station: str | int | None = None
    cus: tuple[str | int, ...] = Field(default=(), strict=False)
    pairs: tuple[Annotated[tuple[str | int, str | int], Field(strict=False)], ...] = Field(
        default=(), strict=False
    )
    channels: tuple[str | int, ...] = Field(default=(), strict=False)
