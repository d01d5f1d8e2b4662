"""What is sent to the station."""

import hashlib
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from .fields import (
    MAX_COUNT,
    MAX_PAIRS,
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
from .units import DB_LIMIT

_PerSubchannelDb = Annotated[list[Decibels], PER_SUBCHANNEL]
_BY_PAIR = Field(
    max_length=MAX_PAIRS, fail_fast=True, json_schema_extra={"additionalProperties": False}
)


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
        default=None, description="The report is ignored if the one held has a later slot"
    )
    config_version: Count | None = Field(
        default=None, description="The report is refused unless this is the cell's"
    )
    placement_id: Name | None = Field(
        default=None,
        description="The `id` of the placement of the CUs that it was measured under; "
        "left out while CU i is on subchannel i. The report is refused unless that is the cell's",
    )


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
    """Positions, for display only: the scheduler never reads them."""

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
