"""The limits, field types and base classes that every message is built from."""

import re
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from .units import DB_LIMIT

MAX_SUBCHANNELS = 275
MAX_PAIRS = 5_000
MAX_CELLS = 1_000
MAX_SAMPLES = 1_000_000
MAX_BODY_BYTES = 32 * 2**20
MAX_COUNT = 2**53 - 1  # the largest integer that every JSON reader holds exactly
LEASE_S = 4.0  # how long a fleet's lease on a cell lasts unless it is renewed
_MOST_FIELDS = 100

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$"
NAME_RULE = "a name is 1-64 of A-Z a-z 0-9 . _ : - and starts with a letter or digit"

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
AlgorithmName = Annotated[str, Field(min_length=1, max_length=200)]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Decibels = Annotated[float, Field(ge=-DB_LIMIT, le=DB_LIMIT)]
Probability = Annotated[float, Field(ge=1e-9, lt=1)]
Cqi = Annotated[int, Field(ge=0, le=255)]

# fail_fast stops a list at its first bad item, so a huge bad body costs no more than a good one.
PER_SUBCHANNEL = Field(max_length=MAX_SUBCHANNELS, fail_fast=True)
PER_PAIR = Field(max_length=MAX_PAIRS, fail_fast=True)

PerSubchannelDb = Annotated[list[Decibels], PER_SUBCHANNEL]


class Request(BaseModel):
    """Sent to the station: nothing is coerced, and an unknown field is refused."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _is_not_mostly_unknown_fields(cls, data: object) -> object:
        """Pydantic would build an error for each one, which takes seconds for a huge object."""
        if isinstance(data, dict) and len(data) > _MOST_FIELDS:
            raise ValueError(f"{len(data)} fields are far too many: see /docs for the known ones")
        return data


class Answer(BaseModel):
    """Sent by the station: unknown fields are ignored, so a client outlives a newer station."""

    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


def wrong_field(field: str, detail: str) -> PydanticCustomError:
    """An error from a rule that spans fields, which still points at the one to correct."""
    return PydanticCustomError("wrong_field", "{detail}", {"field": field, "detail": detail})


def check_name(name: str, what: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(f"{name[:80]!r} cannot name a {what}: {NAME_RULE}")
    return name


def check_token(token: str | None) -> None:
    if token and not re.fullmatch(r"[!-~]+", token):
        raise ValueError("a token is printable ASCII with no spaces: check D2DCELL_TOKEN")


def one_or_many(value: object) -> str:
    """Chooses the branch of a `T | list[T]`, so that errors speak of that branch alone."""
    return "<many>" if isinstance(value, list) else "<one>"
