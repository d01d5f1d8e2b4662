"""A scenario: the world that the devices live in, and the cell that they ask for."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from d2dcell_protocol import CellConfig
from d2dcell_protocol.config import Policy
from d2dcell_protocol.errors import describe
from d2dcell_protocol.fields import (
    MAX_PAIRS,
    MAX_SAMPLES,
    MAX_SUBCHANNELS,
    AlgorithmName,
    Count,
    Request,
    wrong_field,
)

from .air.motion.table import Motion
from .air.propagation import Geometry
from .air.recorded.tables import Interference, Measured
from .receivers import Law
from .settings import CELL_FIELDS, respelled


def _bits(value: object) -> object:
    """Flags give text, and TOML gives `inf` as a float."""
    text = str(value).strip().lower()
    if text == "inf":
        return "inf"
    if text not in set("12345678"):
        raise ValueError("give a number from 1 to 8, or inf")
    return int(text)


class World(Request):
    """The part of a scenario that the air depends on."""

    scenario: Literal["paper", "isolated"] = "paper"
    seed: Count = 0
    pairs: int | None = Field(default=None, ge=1, le=MAX_PAIRS)
    samples: int = Field(default=10_000, ge=1, le=MAX_SAMPLES)
    geometry: Geometry = Geometry()
    motion: Motion | None = None
    interference: Interference | None = None
    measured: Measured | None = None


class Scenario(World):
    """A whole scenario. A cell setting left out stays as the station has it."""

    law: Law = "samples"
    subchannels: int | None = Field(default=None, ge=1, le=MAX_SUBCHANNELS)
    k: int | None = Field(default=None, ge=1, le=MAX_PAIRS)
    bits: Annotated[int | Literal["inf"], BeforeValidator(_bits)] | None = None
    algorithm: AlgorithmName | None = None
    policy: Policy | None = None
    rounds: int | None = Field(default=None, ge=1, le=2)
    cell: dict[str, Any] = Field(default_factory=dict)
    params: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """A scenario from plain values, or a ValueError that names the wrong ones."""
        settings = respelled(settings)
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise ValueError(describe(error, settings)) from None

    @model_validator(mode="before")
    @classmethod
    def _takes_any_spelling(cls, data: object) -> object:
        return respelled(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _cell_is_valid(self) -> Self:
        if "bs_interference" in self.cell:
            raise wrong_field("cell/bs_interference", "the air supplies it: use [interference]")
        changes = self.cell_changes()
        try:
            CellConfig.model_validate(changes)
        except ValidationError as error:
            raise ValueError(f"cell.{describe(error, changes)}") from None
        return self

    @property
    def name(self) -> str:
        return "measured" if self.measured else self.scenario

    def world(self) -> World:
        return World(**{name: getattr(self, name) for name in World.model_fields})

    def cell_changes(self) -> dict[str, Any]:
        """The fields of the cell's configuration that this scenario sets."""
        asked = {name: getattr(self, short) for short, name in CELL_FIELDS.items()}
        changes = {name: value for name, value in asked.items() if value is not None}
        if self.bits is not None:
            changes["thresholds_db"] = None
        if self.bits == "inf":
            changes["feedback_bits"] = None
        if self.algorithm == "ssa":
            # SSA never shares a subchannel, so neither its DRxs nor its neighbours expect it.
            changes["max_pairs_per_subchannel"] = 1
        return changes | self.cell


def cell_settings(config: CellConfig) -> dict[str, Any]:
    """A configuration under the short names that flags and scenarios use."""
    settings = {short: getattr(config, name) for short, name in CELL_FIELDS.items()}
    return settings | {"bits": config.feedback_bits or "inf"}
