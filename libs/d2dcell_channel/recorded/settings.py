"""The tables of a scenario that name measured files."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from d2dcell_io.cells import heading
from d2dcell_io.sources import Source, as_source
from d2dcell_protocol.fields import Decibels, Request, wrong_field


def _source(value: object) -> Source:
    if isinstance(value, list | tuple):
        raise ValueError("give one path, or in Python a DataFrame, a dict of columns or an array")
    return as_source(value)


def _column(value: object) -> object:
    """TOML gives a column's number as a number, and a flag as text."""
    return str(value) if type(value) is int else value


def _marks(value: object) -> object:
    """One mark or several, each with one spelling: a number, or else the word in the file."""
    return tuple(map(_mark, value if isinstance(value, list | tuple) else [value]))


def _mark(value: object) -> object:
    if type(value) in (str, int, float):
        with suppress(ValueError):
            if math.isfinite(number := float(str(value))):
                return number
        return str(value)
    return value


def _spelled_as(*units: str) -> BeforeValidator:
    spellings = {heading(unit): unit for unit in units}
    return BeforeValidator(lambda unit: spellings.get(heading(str(unit)), unit))


File = Annotated[
    Source,
    PlainValidator(_source, json_schema_input_type=Path),
    PlainSerializer(str, return_type=str, when_used="json"),
]
Column = Annotated[str, BeforeValidator(_column)]
Marks = Annotated[tuple[float | str, ...], BeforeValidator(_marks)]
# Tuples, because a world is a cache key; not strict, because TOML gives lists.
CuNodes = Annotated[
    tuple[str | int, ...],
    Field(strict=False, description="A CU's node per subchannel; a short list is repeated"),
]
PairNodes = Annotated[
    tuple[Annotated[tuple[str | int, str | int], Field(strict=False)], ...],
    Field(strict=False, description="Each pair's transmitter and receiver"),
]
PowerUnit = Literal["dBm", "dBW", "mW", "W", "dBm/Hz", "W/Hz"]
GainUnit = Literal["dB", "path_loss", "linear", "dBm", "dBW", "mW", "W"]


class Recorded(Request):
    """What the tables that name a file of measurements share."""

    file: File = Field(description="The file; a relative path starts beside the scenario file")
    missing: Marks | None = Field(
        default=None, description="Numbers or words that stand for no reading, such as 127"
    )
    real: Marks | None = Field(
        default=None, description="Values that look like a logger's marks, but were measured"
    )

    @model_validator(mode="before")
    @classmethod
    def _names_its_file(cls, data: object) -> object:
        if isinstance(data, dict) and "file" not in data and cls.model_fields["file"].is_required():
            raise ValueError(
                "these settings describe a file: name it too, by its flag or as `file`"
            )
        return data

    @model_validator(mode="after")
    def _a_mark_means_one_thing(self) -> Self:
        if set(self.missing or ()) & set(self.real or ()):
            raise wrong_field("real", "a value is declared both missing and real: keep one")
        return self


class Interference(Recorded):
    """The `[interference]` table: measured samples, in place of the neighbour cells."""

    column: Column | None = Field(
        default=None,
        description="The samples' column: a name, a number from 1, or a range such as 7-9 or 7-",
    )
    unit: Annotated[PowerUnit, _spelled_as(*get_args(PowerUnit))] | None = Field(
        default=None, description="The samples' unit; by default the one in the file, or dBm"
    )
    bandwidth_hz: float | None = Field(
        default=None, gt=0, le=1e12, description="A subchannel's width, for a unit per Hz"
    )
    at: Literal["both", "station", "devices"] = Field(
        default="both", description="Who hears the recording; the others hear the neighbour cells"
    )


class Measured(Recorded):
    """The `[measured]` table: link gains from a file, in place of the geometry."""

    column: Column | None = Field(
        default=None, description="The gains' column: a name, or a number from 1"
    )
    source_column: Column | None = Field(default=None, description="The senders' column")
    destination_column: Column | None = Field(default=None, description="The receivers' column")
    channel_column: Column | None = Field(
        default=None, description="The channels' column; `none` lets each gain serve all channels"
    )
    time_column: Column | None = Field(
        default=None, description="The times' column; `none` takes the rows' order"
    )
    unit: Annotated[GainUnit, _spelled_as(*get_args(GainUnit))] | None = Field(
        default=None,
        description="Gains in dB, path_loss in dB, linear ratios of power, or the unit of powers "
        "received; by default what the heading says, or dB",
    )
    tx_power_dbm: Decibels = Field(
        default=0.0, description="The power sent, if the file holds powers received"
    )
    station: str | int | None = Field(default=None, description="The base station's node")
    cus: CuNodes = ()
    pairs: PairNodes = ()
    channels: tuple[str | int, ...] = Field(
        default=(), strict=False, description="The file's channel for each subchannel"
    )
    separate_drops: bool | None = Field(
        default=None,
        description="Gives each drop its own snapshots: drop d replays those from d × `slots` on. "
        "By default every drop replays the same ones",
    )
