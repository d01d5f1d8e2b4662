"""What is sent to the station, apart from the receivers' feedback."""

import hashlib
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from .feedback import AnyFeedback
from .fields import (
    MAX_COUNT,
    MAX_PAIRS,
    MAX_SUBCHANNELS,
    PER_PAIR,
    PER_SUBCHANNEL,
    AlgorithmName,
    Count,
    Decibels,
    Name,
    PerSubchannelDb,
    Request,
    one_or_many,
    wrong_field,
)
from .units import Ints

_MAX_DISTINCT_DELAYS = 20_000


def _as_a_map(schema: dict[str, Any]) -> None:
    """Client generators make `patternProperties` a class with no fields, and send it empty."""
    [(pattern, values)] = schema.pop("patternProperties").items()
    schema |= {"additionalProperties": values, "propertyNames": {"pattern": pattern}}


_BY_PAIR = Field(max_length=MAX_PAIRS, fail_fast=True, json_schema_extra=_as_a_map)


def placement_array(cus: list[int] | None) -> Ints | None:
    """A placement of the CUs, as the station's rules and the channel take it."""
    return None if cus is None else np.array(cus)


def placement_id(cus: list[int] | None) -> str | None:
    """A short name for a placement of the CUs. The fixed one has none."""
    return None if cus is None else hashlib.blake2b(str(cus).encode(), digest_size=8).hexdigest()


def _row_or_rows(value: object) -> str:
    return one_or_many(value[0] if isinstance(value, list) and value else None)


_CuGains = Annotated[
    Annotated[PerSubchannelDb, Tag("<one>")]
    | Annotated[list[PerSubchannelDb], PER_SUBCHANNEL, Tag("<many>")],
    Discriminator(_row_or_rows),
]


class Measurements(Request):
    """Gains that the base station measures. Either part alone is fine."""

    cu_gain_db: _CuGains | None = Field(
        default=None,
        description="h_bi, of CU i on subchannel i. Or, for `place_cus`, a row for each CU with "
        "its gain on every subchannel",
    )
    d2d_gain_db: Annotated[dict[Name, PerSubchannelDb], _BY_PAIR] = Field(
        default_factory=dict, description="g_bj(i), by pair"
    )


_Delay = Annotated[float, Field(ge=0, le=1e15)]
_PER_DELAY = Field(max_length=_MAX_DISTINCT_DELAYS, fail_fast=True)


class Packets(Request):
    """What became of the packets of all pairs in one slot."""

    due: Count = Field(description="The packets whose deadline fell in this slot")
    dropped: Count = Field(description="Those of them that had not been delivered whole")
    delays_ms: Annotated[list[_Delay], _PER_DELAY] = Field(
        default_factory=list, description="The delays of the packets delivered in this slot"
    )
    delay_counts: Annotated[list[Count], _PER_DELAY] = Field(
        default_factory=list, description="How many packets had each of those delays"
    )

    @model_validator(mode="after")
    def _counts_agree(self) -> Self:
        if self.dropped > self.due:
            raise wrong_field("dropped", f"only {self.due} packets were due: give at most that")
        if len(self.delay_counts) != len(self.delays_ms):
            raise wrong_field("delay_counts", f"give {len(self.delays_ms)} counts, one a delay")
        return self


class Outcomes(Request):
    """What happened in a slot. Every part is optional, and a device may send only its outage."""

    slot: Count
    d2d_outage: Annotated[dict[Name, bool], _BY_PAIR] = Field(default_factory=dict)
    cu_outage: Annotated[list[bool], PER_SUBCHANNEL] | None = Field(
        default=None, description="Of the CU on each subchannel"
    )
    cu_sinr_db: PerSubchannelDb | None = Field(
        default=None, description="The true SINR of the CU on each subchannel, for the CUs' rate"
    )
    packets: Packets | None = Field(default=None, description="For delivery and delay")
    circuit_power_mw: float | None = Field(
        default=None,
        ge=0,
        le=1e30,
        description="What a sending pair spent beside its transmit power, for energy efficiency",
    )

    def cell_wide(self) -> dict[str, Any]:
        """The parts that were given and that concern the whole cell, by name."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and name not in {"slot", "d2d_outage"}
        }


_Controller = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][ -~]{0,199}$")]
_Choice = Annotated[
    dict[Name, Annotated[int, Field(ge=-1, lt=MAX_SUBCHANNELS)] | None],
    _BY_PAIR,
]


class GrantRequest(Request):
    """A whole slot, in one commit: `outcomes`, `measurements` and `feedback`, then the grant.

    With `assignments`, the grant is a controller's choice. Without, the cell's algorithm chooses.
    """

    revision: Count | None = Field(
        default=None,
        description="Of the problem that was solved. The choice is refused if the cell has changed "
        "since. Left out, the choice is granted if it is feasible on the present reports",
    )
    assignments: _Choice | None = Field(
        default=None, description="A subchannel by pair. Null, -1 or no entry is none"
    )
    controller: _Controller | None = Field(
        default=None, description="Who chose, to be shown as the slot's `algorithm`"
    )
    measurements: Measurements | None = Field(
        default=None, description="As for `POST /measurements`"
    )
    config_etag: Name | None = Field(
        default=None, description="The grant is refused unless this is the cell's `etag`"
    )
    feedback: AnyFeedback | None = Field(default=None, description="As for `POST /feedback`")
    outcomes: Outcomes | None = Field(
        default=None, description="Of an earlier slot, as for `POST /outcomes`"
    )
    power_dbm: Annotated[dict[Name, Decibels], _BY_PAIR] | None = Field(
        default=None,
        description="With `assignments`: a transmit power by pair, at most the cell's "
        "`d2d_power_dbm`, which a pair with no entry gets",
    )

    @model_validator(mode="after")
    def _parts_belong_together(self) -> Self:
        parts_of_a_choice = self.revision, self.controller, self.power_dbm
        if self.assignments is None and parts_of_a_choice != (None, None, None):
            raise wrong_field("assignments", "give the choice, or {} to grant nobody")
        for name in "measurements", "feedback":
            if self.revision is not None and getattr(self, name) is not None:
                raise wrong_field(
                    name, f"this changes the problem: POST /{name} first, or leave out revision"
                )
        return self


class Lease(Request):
    """A fleet's claim to be the only one on a cell."""

    holder: Name = Field(description="A name that no other fleet would choose")
    about: str = Field(
        default="", pattern=r"^[ -~]{0,200}$", description="Shown to a refused fleet"
    )
    controller: _Controller | None = Field(default=None, description="Its scheduler, if any")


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
