"""A scenario's `[interference]` and `[measured]` tables, and the field types that name a file."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from d2dcell_io.cells import heading_key
from d2dcell_io.sources import Source, as_source
from d2dcell_protocol.fields import Decibels, Request, wrong_field


def _as_source(value: object) -> Source:
    if isinstance(value, list | tuple):
        raise ValueError("give one path, or in Python a DataFrame, a dict of columns or an array")
    return as_source(value)


def _as_column(value: object) -> object:
    """TOML gives a column's number as a number, and a flag gives it as text."""
    return str(value) if type(value) is int else value


def _as_codes(value: object) -> object:
    """One missing-value code or several."""
    codes = value if isinstance(value, list | tuple) else [value]
    return tuple(map(_as_code, codes))


def _as_code(value: object) -> object:
    """A code has one spelling: a float if it is a finite number, and otherwise the word."""
    if type(value) not in (str, int, float):
        return value
    with suppress(ValueError):
        if math.isfinite(number := float(str(value))):
            return number
    return str(value)


def _in_any_spelling(*units: str) -> BeforeValidator:
    by_key = {heading_key(unit): unit for unit in units}
    return BeforeValidator(lambda unit: by_key.get(heading_key(str(unit)), unit))


File = Annotated[
    Source,
    PlainValidator(_as_source, json_schema_input_type=Path),
    PlainSerializer(str, return_type=str, when_used="json"),
]
Column = Annotated[str, BeforeValidator(_as_column)]
MissingCodes = Annotated[tuple[float | str, ...], BeforeValidator(_as_codes)]
# These are tuples because settings are cache keys, and are not strict because TOML gives lists.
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


class MeasurementFile(Request):
    """The keys that `[interference]` and `[measured]` share."""

    file: File = Field(
        description="The file; a relative path starts beside the scenario file. In Python it may "
        "be a DataFrame, a dict of columns or an array"
    )
    missing: MissingCodes | None = Field(
        default=None,
        description="Missing-value codes: numbers or words that stand for no reading, such as 127",
    )
    real: MissingCodes | None = Field(
        default=None, description="Values that look like missing-value codes, but were measured"
    )

    @model_validator(mode="before")
    @classmethod
    def _names_its_file(cls, data: object) -> object:
        if isinstance(data, dict) and "file" not in data:
            raise ValueError(
                "these settings describe a file: name it too, by its flag or as `file`"
            )
        return data

    @model_validator(mode="after")
    def _no_code_is_also_real(self) -> Self:
        if set(self.missing or ()) & set(self.real or ()):
            raise wrong_field("real", "a value is declared both missing and real: keep one")
        return self


class Interference(MeasurementFile):
    """The `[interference]` table: measured samples, in place of the neighbour cells."""

    column: Column | None = Field(
        default=None,
        description="The samples' column: a name, a number from 1, or a range such as 7-9 or 7-",
    )
    unit: Annotated[PowerUnit, _in_any_spelling(*get_args(PowerUnit))] | None = Field(
        default=None, description="The samples' unit; by default the one in the file, or dBm"
    )
    bandwidth_hz: float | None = Field(
        default=None, gt=0, le=1e12, description="A subchannel's width, for a unit per Hz"
    )
    at: Literal["both", "station", "devices"] = Field(
        default="both",
        description="Which receivers get the recorded interference; the others get that of the "
        "neighbour cells",
    )


class Measured(MeasurementFile):
    """The `[measured]` table: link gains from a file, in place of the geometry."""

    column: Column | None = Field(
        default=None, description="The gains' column: a name, or a number from 1"
    )
    source_column: Column | None = Field(default=None, description="The transmitters' column")
    destination_column: Column | None = Field(default=None, description="The receivers' column")
    channel_column: Column | None = Field(
        default=None, description="The channels' column; `none` lets each gain serve all channels"
    )
    time_column: Column | None = Field(
        default=None, description="The times' column; `none` takes the rows' order"
    )
    unit: Annotated[GainUnit, _in_any_spelling(*get_args(GainUnit))] | None = Field(
        default=None,
        description="Gains in dB, path_loss in dB, linear ratios of power, or the unit of received "
        "powers; by default what the heading says, or dB",
    )
    tx_power_dbm: Decibels = Field(
        default=0.0, description="The transmit power, if the file holds received powers"
    )
    station: str | int | None = Field(default=None, description="The base station's node")
    cus: CuNodes = ()
    pairs: PairNodes = ()
    channels: tuple[str | int, ...] = Field(
        default=(), strict=False, description="The file's channel for each subchannel"
    )
    separate_drops: bool | None = Field(
        default=None,
        description="Gives each drop its own snapshots: drop d replays those from d × `slots` on, "
        "and too few are refused. By default every drop replays the same ones",
    )
