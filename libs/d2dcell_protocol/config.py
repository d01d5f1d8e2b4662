"""A cell's configuration, which the station enforces and the devices follow."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from .fields import (
    MAX_PAIRS,
    MAX_SUBCHANNELS,
    PER_SUBCHANNEL,
    AlgorithmName,
    Count,
    Decibels,
    Probability,
    Request,
    one_or_many,
    wrong_field,
)
from .interference import InterferenceDistribution, NoInterference, Samples, quantile_rank
from .quantiser import TABLE_I_DB, Quantiser
from .units import Floats, Ints, from_db

Policy = Literal["max_rate", "proportional_fair"]

_Rate = Annotated[float, Field(ge=1e-6, le=100)]
_Rates = Annotated[
    Annotated[_Rate, Tag("<one>")] | Annotated[list[_Rate], PER_SUBCHANNEL, Tag("<many>")],
    Discriminator(one_or_many),
]
_Thresholds = Annotated[list[Decibels], Field(max_length=255, fail_fast=True)]
# List each new field here, so that a stored cell keeps its `etag` when the station is upgraded.
_IN_DIGEST_IF_SET = ("protect_cus", "release_below", "bandwidth_hz", "slot_ms", "random_seed")


class CellFields(Request):
    """The fields of a configuration, each checked alone."""

    subchannels: int = Field(
        default=10, ge=1, le=MAX_SUBCHANNELS, description="The subchannels, each with one CU, N"
    )
    max_pairs_per_subchannel: int = Field(
        default=3, ge=1, le=MAX_PAIRS, description="The most pairs that share a subchannel, K"
    )
    feedback_bits: int | None = Field(
        default=2, ge=1, le=8, description="The bits in a CQI, q; null is unquantised"
    )
    thresholds_db: _Thresholds | None = Field(
        default=None,
        description="The 2^q − 1 rising SINRs that CQIs stand for. Null is the paper's: "
        "12 dB for q = 1; 4, 12 and 20 for q = 2; and 0, 2, ..., 28 for q = 4",
    )
    d2d_outage: Probability = Field(
        default=0.1, description="The outage probability allowed to a pair, ε_d"
    )
    cu_outage: Probability = Field(
        default=0.1, description="The outage probability allowed to a CU, ε_c"
    )
    cu_power_dbm: Decibels = Field(default=10.0, description="A CU's transmit power, P_c")
    d2d_power_dbm: Decibels = Field(default=0.0, description="A pair's transmit power, P_d")
    noise_dbm: Decibels = Field(default=-114.0, description="The noise on a subchannel, σ²")
    cu_min_rate_bps_hz: _Rates = Field(
        default=1.0, description="The rate guaranteed to a CU, R_min; or a list, with one for each"
    )
    bs_interference: InterferenceDistribution = Field(
        default_factory=NoInterference,
        description="The distribution of the interference at the station from other cells, I_BS",
    )
    algorithm: AlgorithmName = Field(default="rpa", description="One of `GET /algorithms`")
    policy: Policy = Field(
        default="max_rate",
        description="Maximise the sum rate, or the sum of each rate over its pair's average",
    )
    fairness_window_slots: int = Field(
        default=100, ge=1, le=1_000_000, description="The slots that a pair's average rate covers"
    )
    feedback_rounds: int = Field(
        default=1, ge=1, le=2, description="With 2, granted pairs report again on their partners"
    )
    report_ttl_s: float | None = Field(
        default=None, gt=0, le=1e9, description="Older reports are stale; null keeps them for ever"
    )
    place_cus: bool = Field(
        default=False, description="The station chooses each CU's subchannel, from all their gains"
    )
    outer_loop: bool = Field(
        default=False,
        description="Outer-loop link adaptation: the station corrects rates and budgets from the "
        "outcomes",
    )
    protect_cus: bool = Field(
        default=True,
        description="False lifts every CU's interference budget. Their outage is still counted",
    )
    release_below: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="A closed subchannel is opened, with no budget, if its CU's chance of "
        "reaching R_min even alone is below this. That CU stays unprotected",
    )
    bandwidth_hz: float = Field(
        default=180_000.0,
        ge=1,
        le=1e10,
        description="The width of a subchannel, which turns rates into bits. It does not change "
        "`noise_dbm`",
    )
    slot_ms: float = Field(default=1.0, ge=1e-3, le=60_000, description="The length of a slot")
    random_seed: Count = Field(
        default=0,
        description="Seeds the `random` algorithm. Emulated devices derive it from their own seed",
    )


class CellConfig(CellFields):
    """Every field is optional, and the defaults are the paper's."""

    @model_validator(mode="after")
    def _thresholds_fit_the_bits(self) -> Self:
        bits, given = self.feedback_bits, self.thresholds_db
        if bits is None:
            if given is not None:
                raise wrong_field("thresholds_db", "unquantised feedback has none: set it to null")
        elif given is None:
            if bits not in TABLE_I_DB:
                raise wrong_field(
                    "thresholds_db",
                    f"Table I covers 1, 2 and 4 bits: for {bits}, give {2**bits - 1} rising values",
                )
        elif len(given) != 2**bits - 1:
            raise wrong_field(
                "thresholds_db", f"{bits} bits need {2**bits - 1} values, not {len(given)}"
            )
        elif any(low >= high for low, high in pairwise(given)):
            raise wrong_field("thresholds_db", "each value must be above the one before")
        return self

    @model_validator(mode="after")
    def _cu_guarantee_is_computable(self) -> Self:
        rates = self.cu_min_rate_bps_hz
        if isinstance(rates, list) and len(rates) != self.subchannels:
            raise wrong_field(
                "cu_min_rate_bps_hz",
                f"give one rate, or one for each of {self.subchannels} subchannels",
            )
        if isinstance(self.bs_interference, Samples):
            try:
                quantile_rank(len(self.bs_interference.samples_dbm), self.cu_outage)
            except ValueError as error:
                raise wrong_field("bs_interference/samples_dbm", str(error)) from None
        return self

    def changed(self, changes: Mapping[str, Any]) -> "CellConfig":
        """This configuration with some fields replaced, validated as a whole."""
        return CellConfig.model_validate({**self.settings(), **changes})

    def settings(self) -> dict[str, Any]:
        """The configurable fields by name, without what a subclass adds."""
        return {name: getattr(self, name) for name in CellConfig.model_fields}

    def thresholds(self) -> list[float] | None:
        """The thresholds in force, in dB; None when feedback is unquantised."""
        if self.feedback_bits is None:
            return None
        return self.thresholds_db or TABLE_I_DB[self.feedback_bits]

    def cqi_meaning(self) -> tuple[object, ...]:
        """The settings that a report's outage limit depends on. If they change, it is void."""
        return (
            self.subchannels,
            self.max_pairs_per_subchannel,
            self.thresholds(),
            self.d2d_outage,
            self.cu_power_dbm,
            self.d2d_power_dbm,
            self.noise_dbm,
            self.feedback_rounds,
        )

    @cached_property
    def digest(self) -> str:
        """Part of a cell's `etag`."""
        fields = type(self).model_fields
        unused = {name for name in _IN_DIGEST_IF_SET if getattr(self, name) == fields[name].default}
        text = self.model_dump_json(exclude=unused)
        return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()

    @cached_property
    def quantiser(self) -> Quantiser | None:
        thresholds = self.thresholds()
        return None if thresholds is None else Quantiser(thresholds)

    @cached_property
    def cu_power_mw(self) -> float:
        return float(from_db(self.cu_power_dbm))

    @cached_property
    def d2d_power_mw(self) -> float:
        return float(from_db(self.d2d_power_dbm))

    @cached_property
    def noise_mw(self) -> float:
        return float(from_db(self.noise_dbm))

    @property
    def bits_per_bps_hz(self) -> float:
        """The bits that one subchannel carries in one slot at a rate of 1 bps/Hz."""
        return self.bandwidth_hz * self.slot_ms / 1000

    @property
    def cu_min_rates(self) -> Floats:
        """R_min of each CU."""
        return np.full(self.subchannels, self.cu_min_rate_bps_hz, float)

    def min_rates_on_subchannels(self, placement: Ints | None) -> Floats | float:
        """R_min of the CU on each subchannel, or one number if all CUs have the same."""
        if not isinstance(self.cu_min_rate_bps_hz, list):
            return self.cu_min_rate_bps_hz
        return self.cu_min_rates if placement is None else self.cu_min_rates[placement]

    @cached_property
    def bs_interference_mw(self) -> float:
        """F_BS⁻¹(1 − ε_c) of (9)."""
        return self.bs_interference.quantile_mw(self.cu_outage)

    @cached_property
    def release_threshold_mw(self) -> float:
        """F_BS⁻¹(`release_below`). A CU that can bear less than this has less than that chance."""
        return self.bs_interference.lower_quantile_mw(self.release_below)


class CellInfo(CellConfig):
    """A cell's configuration as the station reports it."""

    model_config = ConfigDict(extra="ignore")

    cell: str
    uid: str = Field(description="Tells this cell from an earlier one of the same name")
    config_version: int = Field(description="Rises whenever the meaning of a CQI changes")
    effective_thresholds_db: list[float] | None = Field(description="The thresholds in force")
    etag: str | None = Field(default=None, description="Changes with any of this; also the ETag")
