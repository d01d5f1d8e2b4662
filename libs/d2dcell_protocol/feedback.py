"""The receivers' reports in both rounds: one report, a list of them, or many as columns."""

from typing import Annotated, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from .fields import (
    PER_PAIR,
    PER_SUBCHANNEL,
    Count,
    Cqi,
    Decibels,
    Name,
    PerSubchannelDb,
    Request,
    one_or_many,
    wrong_field,
)
from .units import DB_LIMIT

T = TypeVar("T")

_Cqis = Annotated[list[Cqi], PER_SUBCHANNEL]
_BackoffDb = Annotated[float, Field(ge=0, le=2 * DB_LIMIT)]
_Seconds = Annotated[float, Field(gt=0, le=1e9)]
_Bits = Annotated[float, Field(ge=0, le=1e30)]
_OneOrByPair = Annotated[
    Annotated[T, Tag("<one>")] | Annotated[list[T], PER_PAIR, Tag("<many>")],
    Discriminator(one_or_many),
]


class Feedback(Request):
    """A DRx's report on every subchannel: `cqi`, or `sinr_db` where feedback is unquantised."""

    pair: Name
    cqi: _Cqis | None = Field(default=None, description="δ_ij")
    sinr_db: PerSubchannelDb | None = Field(default=None, description="T_ij(ε_d)")
    backoff: Cqi | None = Field(
        default=None,
        description="With two rounds: the CQI levels to take off if round two is missed",
    )
    backoff_db: _BackoffDb | None = Field(default=None, description="The same, for `sinr_db`")
    slot: Count | None = Field(
        default=None, description="The report is ignored if a fresh one with a later slot is held"
    )
    ttl_s: _Seconds | None = Field(
        default=None,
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
    can_cut_power: bool = Field(
        default=False,
        description="Whether the pair obeys a grant's `power_dbm`. If not, it is only ever "
        "granted full power",
    )
    backlog_bits: _Bits | None = Field(
        default=None,
        description="The pair's buffer status, which caps its rate. Left out, it always has data",
    )
    slots_to_deadline: Count | None = Field(
        default=None,
        description="The slots, the next one included, in which its oldest packet may be sent",
    )


class _Columns(Request):
    pairs: Annotated[list[Name], PER_PAIR]

    @model_validator(mode="after")
    def _has_one_entry_for_each_pair(self) -> Self:
        count = len(self.pairs)
        if len(set(self.pairs)) < count:
            last_index = {pair: index for index, pair in enumerate(self.pairs)}
            repeated = next(p for index, p in enumerate(self.pairs) if last_index[p] != index)
            raise wrong_field(
                f"pairs/{last_index[repeated]}", f"pair {repeated} is named twice: name it once"
            )
        for name, column in vars(self).items():
            if isinstance(column, list) and len(column) != count:
                raise wrong_field(name, f"give {count} entries, one a pair, not {len(column)}")
        return self


class FeedbackColumns(_Columns):
    """Many reports at once, with the fields of `Feedback`.

    `cqi` or `sinr_db` has a row for each pair. Any other field is a list with an entry for each
    pair, or one value for them all.
    """

    cqi: Annotated[list[_Cqis], PER_PAIR] | None = None
    sinr_db: Annotated[list[PerSubchannelDb], PER_PAIR] | None = None
    backoff: _OneOrByPair[Cqi | None] = None
    backoff_db: _OneOrByPair[_BackoffDb | None] = None
    slot: _OneOrByPair[Count | None] = None
    ttl_s: _OneOrByPair[_Seconds | None] = None
    config_version: _OneOrByPair[Count | None] = None
    placement_id: _OneOrByPair[Name | None] = None
    can_cut_power: _OneOrByPair[bool] = False
    backlog_bits: _OneOrByPair[_Bits | None] = None
    slots_to_deadline: _OneOrByPair[Count | None] = None


class Refinement(Request):
    """Round two: a DRx's report on its granted subchannel, given its actual partners."""

    pair: Name
    slot: Count
    cqi: Cqi | None = None
    sinr_db: Decibels | None = None


class RefinementColumns(_Columns):
    """Round two for many pairs of one slot. `cqi` or `sinr_db` has an entry for each pair."""

    slot: Count
    cqi: Annotated[list[Cqi], PER_PAIR] | None = None
    sinr_db: Annotated[list[Decibels], PER_PAIR] | None = None


def _form(value: object) -> str:
    """Chooses the branch of a union, so that errors speak of that branch alone."""
    if isinstance(value, _Columns) or (isinstance(value, dict) and "pairs" in value):
        return "<columns>"
    return one_or_many(value)


AnyFeedback = Annotated[
    Annotated[Feedback, Tag("<one>")]
    | Annotated[list[Feedback], PER_PAIR, Tag("<many>")]
    | Annotated[FeedbackColumns, Tag("<columns>")],
    Discriminator(_form),
]
AnyRefinements = Annotated[
    Annotated[Refinement, Tag("<one>")]
    | Annotated[list[Refinement], PER_PAIR, Field(min_length=1), Tag("<many>")]
    | Annotated[RefinementColumns, Tag("<columns>")],
    Discriminator(_form),
]
