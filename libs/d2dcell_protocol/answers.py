"""What the station answers."""

from typing import Literal

from pydantic import ConfigDict, Field

from .config import CellInfo, Policy
from .fields import Answer
from .requests import Outcomes, Packets

SOLVE_TIMEOUT = "urn:d2dcell:solve-timeout"  # the `type` of that problem
CELL_BUSY = "urn:d2dcell:cell-busy"

Reason = Literal[
    "no_feedback", "stale_feedback", "no_measurement", "zero_rate", "over_budget", "not_selected"
]

_PLACEMENT = "The CU on each subchannel; null while CU i is on subchannel i"


class Placement(Answer):
    """Where the station has put its CUs."""

    cus: list[int] | None = Field(description=_PLACEMENT)
    id: str | None = Field(description="What a report gives as its `placement_id`")


class Assignment(Answer):
    pair: str
    subchannel: int
    rate_bps_hz: float = Field(description="Safe to send at; at 0 the pair stays silent")
    power_dbm: float | None = Field(
        default=None,
        description="The power to send at. It is below the cell's `d2d_power_dbm` only for a pair "
        "that reported `can_cut_power`. Null, in a slot stored before 0.3.0, means full power",
    )


class Unassigned(Answer):
    pair: str
    reason: Reason


class Subchannel(Answer):
    subchannel: int
    pairs: list[str]
    budget_mw: float | None = Field(
        description="b_i; null if it is lifted, or while the CU's gain is unknown"
    )
    interference_mw: float = Field(description="Σ w_ij over the granted pairs, at their powers")
    cu_protected: bool = Field(
        description="Whether b_i > 0. If not, the subchannel is closed, unless its budget is lifted"
    )
    budget_lifted: bool = Field(
        default=False, description="Whether `release_below` or `protect_cus` has lifted its budget"
    )


class Allocation(Answer):
    """Who would send where, on the present reports."""

    cell: str
    revision: int
    config_version: int
    config_etag: str | None = Field(default=None, description="The cell's `etag` at the time")
    algorithm: str = Field(description="Or the name that a controller gave")
    chosen_by: Literal["station", "controller"] = "station"
    policy: Policy
    solve_ms: float
    feedback_bits_total: int | None = Field(description="Null when feedback is unquantised")
    sum_rate_bps_hz: float
    upper_bound_bps_hz: float | None = Field(
        description="No allocation's sum rate is higher. Null where the algorithm proves no "
        "bound, under `proportional_fair`, and once round two has changed the rates"
    )
    objective: float = Field(
        description="What the algorithm maximised: the sum of round one's rates at the granted "
        "powers, each divided by its pair's average under `proportional_fair`"
    )
    objective_bound: float | None = Field(description="No allocation's objective is higher")
    proved_optimal: bool
    assignments: list[Assignment]
    unassigned: list[Unassigned]
    subchannels: list[Subchannel]
    placement: list[int] | None = Field(default=None, description=_PLACEMENT)
    offsets_db: dict[str, float] | None = Field(
        default=None, description="With `outer_loop`: what it took off each granted pair's SINR"
    )
    margins_db: list[float] | None = Field(
        default=None, description="With `outer_loop`: what it took off each CU's gain, by CU"
    )
    max_power_dbm: float | None = Field(
        default=None, description="The cell's `d2d_power_dbm` at the time"
    )


class Slot(Allocation):
    """A numbered grant, and what has been reported about it since."""

    slot: int
    granted_at_s: float = Field(description="Unix time")
    refined: list[str] = Field(default_factory=list, description="Pairs that reported in round two")
    d2d_outage: dict[str, bool] = Field(default_factory=dict)
    cu_outage: list[bool] | None = None
    self_reported: list[str] = Field(
        default_factory=list, description="Pairs whose outage only their device has reported"
    )
    cu_sinr_db: list[float] | None = Field(default=None, description="By subchannel")
    packets: Packets | None = None
    circuit_power_mw: float | None = None
    sums: dict[str, float] | None = Field(
        default=None,
        description="With `sums=true`: this slot's part of each numerator and denominator that "
        "`GET /stats/metrics` names",
    )

    def with_outcomes(self, outcomes: Outcomes) -> "Slot":
        """This slot once the station has taken those outcomes from the operator."""
        d2d_outage = self.d2d_outage | outcomes.d2d_outage
        return self.model_copy(update={"d2d_outage": d2d_outage, **outcomes.cell_wide()})


class CompactSlot(Answer):
    """A numbered grant as columns, with an entry for each pair that has a subchannel."""

    slot: int
    pairs: list[str]
    subchannels: list[int]
    rates_bps_hz: list[float] = Field(description="Safe to send at; at 0 the pair stays silent")
    power_dbm: list[float] = Field(description="The power to send at")


class LastSlot(Answer):
    """The slot before, by column."""

    subchannel: list[int] = Field(description="-1 for none")
    rate: list[float] = Field(description="In bps/Hz")
    outage: list[bool] = Field(description="Also false where no outcome has been reported")


class KnownPositions(Answer):
    """Rows of metres east and north of the station, with nulls where `/layout` has none."""

    cus: list[list[float | None]] = Field(description="By subchannel")
    dtxs: list[list[float | None]] = Field(description="By column")
    drxs: list[list[float | None]] = Field(description="By column")


class Context(Answer):
    """What a scheduler may want to know beside the numbers."""

    slot: int = Field(description="The number of the next grant")
    unheard: list[str] = Field(description="Pairs that have yet to report for it")
    last: LastSlot | None
    positions_m: KnownPositions | None


class CellProblem(Answer):
    """A cell's present problem. Matrices have a row per subchannel and a column per pair.

    `context` and the fields after it are given only with `context=true`.
    """

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    rates: list[list[float]] = Field(
        description="C_ij in bps/Hz, capped by the pair's backlog, and divided by its average "
        "under `proportional_fair`"
    )
    weights: list[list[float]] = Field(description="w_ij, in mW")
    budgets: list[float] = Field(
        description="b_i, in mW. At 0 or less the subchannel is closed. A lifted one is 1e30"
    )
    k: int
    pairs: list[str] = Field(description="The columns: those with a fresh report and gains")
    revision: int = Field(description="Send it back to grant a choice only on this problem")
    context: Context | None = None
    budget_lifted: list[bool] | None = Field(default=None, description="By subchannel")
    reported_rates: list[list[float]] | None = Field(
        default=None, description="C_ij before any weighting or cap"
    )
    max_power_dbm: float | None = Field(
        default=None, description="The pairs' full power, for which `rates` and `weights` hold"
    )
    cu_power_dbm: float | None = None
    noise_dbm: float | None = None
    can_cut_power: list[bool] | None = Field(
        default=None, description="By column: whether the pair may be given less than full power"
    )
    backlog_bits: list[float | None] | None = Field(
        default=None, description="By column, if any pair reports one. Null: it always has data"
    )
    slots_to_deadline: list[int | None] | None = Field(
        default=None, description="By column, beside `backlog_bits`. Null: it has no deadline"
    )
    rate_caps: list[float | None] | None = Field(
        default=None, description="By column, beside `backlog_bits`: the rate that would empty it"
    )
    fairness_weights: list[float] | None = Field(
        default=None, description="By column, under `proportional_fair`: 1 over its average rate"
    )
    seed: int | None = Field(default=None, description="The cell's `random_seed`")


class SlotPage(Answer):
    slots: list[Slot]
    next_after: int | None = Field(description="The next page's `after`; null on the last page")


class Ignored(Answer):
    pair: str
    reason: str


class Receipt(Answer):
    """What was committed."""

    accepted: int
    ignored: list[Ignored] = Field(default_factory=list)
    revision: int
    config_version: int
    placement: Placement | None = Field(
        default=None, description="With `place_cus`, in the answer to measurements"
    )


class PairInfo(Answer):
    """What the station holds of a pair. A field is null until it has been sent."""

    pair: str
    cqi: list[int] | None = None
    sinr_db: list[float] | None = None
    backoff: int | None = None
    backoff_db: float | None = None
    slot: int | None = None
    ttl_s: float | None = None
    reported_at_s: float | None = Field(default=None, description="Unix time")
    stale: bool = False
    rates_bps_hz: list[float] | None = Field(default=None, description="C_ij")
    gain_db: list[float] | None = Field(default=None, description="g_bj(i)")
    average_rate_bps_hz: float | None = None
    offset_db: float | None = Field(
        default=None, description="What `outer_loop` takes off its SINR; below 0, it adds"
    )
    can_cut_power: bool = False
    backlog_bits: float | None = None
    slots_to_deadline: int | None = None


class Snapshot(Answer):
    """A cell at one instant, so that its reports and its allocation belong together."""

    config: CellInfo = Field(description="Without `bs_interference`, which can be large")
    cu_gain_db: list[float] | None = Field(description="Of the CU on each subchannel")
    pairs: list[PairInfo]
    allocation: Slot | Allocation = Field(
        description="The latest grant if nothing was reported since, else the present allocation"
    )
    controller: str | None = Field(
        default=None,
        description="Who chooses in place of `config.algorithm`. Nothing is then solved: "
        "this is its latest grant, with the reports that it was made from",
    )
    reports_are_newer: bool = Field(
        default=False, description="Those reports are no longer known, and these are the present"
    )


class Solution(Answer):
    assignment: list[int | None] = Field(description="A subchannel per pair, or null")
    sum_rate: float
    upper_bound: float | None
    proved_optimal: bool
    algorithm: str
    solve_ms: float


class AlgorithmInfo(Answer):
    name: str
    summary: str
    guarantee: float | None = Field(description="The share of the optimum it is proved to reach")
    built_in: bool = Field(default=False, description="False for a user's own")
    loading: bool = Field(
        default=False, description="Whether a solver is importing or compiling it at this moment"
    )


class MetricInfo(Answer):
    """One of the metrics of `GET /stats`."""

    name: str
    label: str = Field(description="A short heading")
    title: str = Field(description="Its name on a plot's axis, without the unit")
    unit: str = Field(description="A metric in `%` is given as a share from 0 to 1")
    decimals: int = Field(description="How many to show")
    description: str
    numerator: str | None = Field(description="Its key in a slot's `sums`, if it is a ratio")
    denominator: str | None
    needs_traffic: bool = Field(description="Whether it is null until packets are reported")


class Health(Answer):
    status: Literal["ok"] = "ok"
    version: str


class FieldError(Answer):
    pointer: str = Field(description="A JSON pointer into the body, or a parameter's name")
    detail: str


class ProblemDetails(Answer):
    """Every error's body (RFC 9457)."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = Field(default_factory=list)
