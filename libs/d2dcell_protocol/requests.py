"""What is sent to the station."""

import hashlib
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from .fields import (
    MAX_COUNT,
    MAX_PAIRS,
    MAX_SUBCHANNELS,
    PER_PAIR,
    PER_SUBCHANNEL,
    AlgorithmName,
    Count,
    Cqi,
    Decibels,
    Name,
    Request,
    one_or_many,
    wrong_field,
)
from .units import DB_LIMIT, Ints

_PerSubchannelDb = Annotated[list[Decibels], PER_SUBCHANNEL]


def _as_a_map(schema: dict[str, Any]) -> None:
    """Client generators make `patternProperties` a class with no fields, and send it empty."""
    [(pattern, values)] = schema.pop("patternProperties").items()
    schema |= {"additionalProperties": values, "propertyNames": {"pattern": pattern}}


_BY_PAIR = Field(max_length=MAX_PAIRS, fail_fast=True, json_schema_extra=_as_a_map)


class Feedback(Request):
    """A DRx's report on every subchannel: `cqi`, or `sinr_db` where feedback is unquantised."""

    pair: Name
    cqi: Annotated[list[Cqi], PER_SUBCHANNEL] | None = Field(default=None, description="δ_ij")
    sinr_db: _PerSubchannelDb | None = Field(default=None, description="T_ij(ε_d)")
    backoff: Cqi | None = Field(
        default=None,
        description="With two rounds: the CQI levels to take off if round two is missed",
    )
    backoff_db: float | None = Field(
        default=None, ge=0, le=2 * DB_LIMIT, description="The same, for `sinr_db`"
    )
    slot: Count | None = Field(
        default=None, description="The report is ignored if a fresh one with a later slot is held"
    )
    ttl_s: float | None = Field(
        default=None,
        gt=0,
        le=1e9,
        description="How long the report holds, if that is less than the cell's `report_ttl_s`",
    )
    config_version: Count | None = Field(
        default=None, description="The report is refused unless this is the cell's"
    )
    placement_id: Name | None = Field(
        default=None,
        description="The `id` of the placement of the CUs that it was measured under; "
        "left out while CU i is on subchannel i. The report is refused unless that is the cell's",
    )


def placement_array(cus: list[int] | None) -> Ints | None:
    """A placement of the CUs, as the station's rules and the air take it."""
    return None if cus is None else np.array(cus)


def placement_id(cus: list[int] | None) -> str | None:
    """A short name for a placement of the CUs. The fixed one has none."""
    return None if cus is None else hashlib.blake2b(str(cus).encode(), digest_size=8).hexdigest()


class Refinement(Request):
    """Round two: a DRx's report on its granted subchannel, given its actual partners."""

    pair: Name
    slot: Count
    cqi: Cqi | None = None
    sinr_db: Decibels | None = None


FeedbackOrList = Annotated[
    Annotated[Feedback, Tag("<one>")] | Annotated[list[Feedback], PER_PAIR, Tag("<many>")],
    Discriminator(one_or_many),
]
RefinementOrList = Annotated[
    Annotated[Refinement, Tag("<one>")]
    | Annotated[list[Refinement], PER_PAIR, Field(min_length=1), Tag("<many>")],
    Discriminator(one_or_many),
]


def _row_or_rows(value: object) -> str:
    return one_or_many(value[0] if isinstance(value, list) and value else None)


_CuGains = Annotated[
    Annotated[_PerSubchannelDb, Tag("<one>")]
    | Annotated[list[_PerSubchannelDb], PER_SUBCHANNEL, Tag("<many>")],
    Discriminator(_row_or_rows),
]


class Measurements(Request):
    """Gains that the base station measures. Either part alone is fine."""

    cu_gain_db: _CuGains | None = Field(
        default=None,
        description="h_bi, of CU i on subchannel i. Or, for `place_cus`, a row for each CU with "
        "its gain on every subchannel",
    )
    d2d_gain_db: Annotated[dict[Name, _PerSubchannelDb], _BY_PAIR] = Field(
        default_factory=dict, description="g_bj(i), by pair"
    )


_Controller = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][ -~]{0,199}$")]
_Choice = Annotated[
    dict[Name, Annotated[int, Field(ge=-1, lt=MAX_SUBCHANNELS)] | None],
    _BY_PAIR,
]


class GrantRequest(Request):
    """With `assignments`, a controller's choice. Without, the cell's algorithm chooses."""

    revision: Count | None = Field(default=None, description="Of the problem that was solved")
    assignments: _Choice | None = Field(
        default=None, description="A subchannel by pair. Null, -1 or no entry is none"
    )
    controller: _Controller | None = Field(
        default=None, description="Who chose, to be shown as the slot's `algorithm`"
    )
    measurements: Measurements | None = Field(
        default=None, description="Taken first, in the same commit, where the station chooses"
    )
    config_etag: Name | None = Field(
        default=None, description="The grant is refused unless this is the cell's `etag`"
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.assignments is None:
            if (self.revision, self.controller) != (None, None):
                raise wrong_field("assignments", "give the choice, or {} to grant nobody")
        elif self.revision is None:
            raise wrong_field("revision", "give that of the problem from GET /problem")
        elif self.measurements is not None:
            raise wrong_field("measurements", "they change the problem: POST /measurements first")
        return self


class Lease(Request):
    """A fleet's claim to be the only one on a cell."""

    holder: Name = Field(description="A name that no other fleet would choose")
    about: str = Field(default="", pattern=r"^[ -~]{0,200}$", description="Told to the next comer")
    controller: _Controller | None = Field(default=None, description="If it brings its own")


class Outcomes(Request):
    """Which of a slot's transmissions were in outage. Either part alone is fine."""

    slot: Count
    d2d_outage: Annotated[dict[Name, bool], _BY_PAIR] = Field(default_factory=dict)
    cu_outage: Annotated[list[bool], PER_SUBCHANNEL] | None = Field(
        default=None, description="Of the CU on each subchannel"
    )


_Point = Annotated[
    list[Annotated[float, Field(ge=-1e9, le=1e9)]],
    Field(min_length=2, max_length=2, description="Metres east and north of the station"),
]


class PairPosition(Request):
    dtx_m: _Point
    drx_m: _Point


class Layout(Request):
    """Positions, for the map and for users' schedulers. No built-in algorithm reads them."""

    radius_m: float | None = Field(default=None, gt=0, le=1e9)
    cus_m: Annotated[list[_Point], PER_SUBCHANNEL] = Field(default_factory=list)
    pairs: Annotated[dict[Name, PairPosition], _BY_PAIR] = Field(default_factory=dict)
    emulated: Annotated[list[Name], PER_PAIR] = Field(
        default_factory=list,
        description="The pairs of the emulated devices, which the next such devices replace",
    )


_Matrix = Annotated[list[Annotated[list[Annotated[float, Field(ge=0)]], PER_PAIR]], PER_SUBCHANNEL]


class BareProblem(Request):
    """Problem P of (10)-(14). Matrices have a row per subchannel and a column per pair."""

    rates: _Matrix = Field(description="C_ij")
    weights: _Matrix = Field(description="w_ij")
    budgets: Annotated[list[float], PER_SUBCHANNEL] = Field(description="b_i, in the unit of w")
    k: int = Field(ge=1, le=MAX_COUNT)
    algorithm: AlgorithmName = "rpa"
    time_limit_s: float | None = Field(default=None, gt=0, le=1e9, description="For `exact`")

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        if not self.rates:
            raise wrong_field("rates", "give a row for each subchannel, and at least one")
        rows, columns = len(self.rates), len(self.rates[0])
        for name, values in ("weights", self.weights), ("budgets", self.budgets):
            if len(values) != rows:
                raise wrong_field(name, f"rates has {rows} subchannels, but this has {len(values)}")
        for name, matrix in ("rates", self.rates), ("weights", self.weights):
            for index, row in enumerate(matrix):
                if len(row) != columns:
                    detail = f"give {columns} values, as in the first row of rates, not {len(row)}"
                    raise wrong_field(f"{name}/{index}", detail)
        return self
