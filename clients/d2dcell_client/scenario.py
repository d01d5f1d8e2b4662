"""A scenario: the world that the devices live in, and the cell that they ask for."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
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
    Decibels,
    Request,
    wrong_field,
)
from d2dcell_protocol.files import read_text

from .air.propagation import Geometry
from .drx import Law

_BUILT_IN = ("paper", "isolated")
_CELL_FIELDS = {
    "subchannels": "subchannels",
    "k": "max_pairs_per_subchannel",
    "bits": "feedback_bits",
    "algorithm": "algorithm",
    "policy": "policy",
    "rounds": "feedback_rounds",
}
_File = Annotated[Path, Field(strict=False)]


def _bits(value: object) -> object:
    """Flags give text, and TOML gives `inf` as a float."""
    text = str(value).strip().lower()
    if text == "inf":
        return "inf"
    if text not in set("12345678"):
        raise ValueError("give a number from 1 to 8, or inf")
    return int(text)


class Interference(Request):
    """The `[interference]` table: measured samples, in place of the neighbour cells."""

    file: _File
    column: str | None = None
    at: Literal["both", "station", "devices"] = "both"


class Measured(Request):
    """The `[measured]` table: link gains from a file, in place of the geometry."""

    file: _File
    tx_power_dbm: Decibels = 0.0
    # Tuples, because a world is a cache key; not strict, because TOML gives lists.
    station: str | int | None = None
    cus: tuple[str | int, ...] = Field(default=(), strict=False)
    pairs: tuple[Annotated[tuple[str | int, str | int], Field(strict=False)], ...] = Field(
        default=(), strict=False
    )
    channels: tuple[str | int, ...] = Field(default=(), strict=False)


class World(Request):
    """The part of a scenario that the air depends on."""

    scenario: Literal["paper", "isolated"] = "paper"
    seed: Count = 0
    pairs: int | None = Field(default=None, ge=1, le=MAX_PAIRS)
    samples: int = Field(default=10_000, ge=1, le=MAX_SAMPLES)
    geometry: Geometry = Geometry()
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

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """A scenario from plain values, or a ValueError that names the wrong ones."""
        try:
            return cls.model_validate(dict(settings))
        except ValidationError as error:
            raise ValueError(describe(error, dict(settings))) from None

    @model_validator(mode="after")
    def _cell_is_valid(self) -> Self:
        if "bs_interference" in self.cell:
            raise wrong_field("cell/bs_interference", "the air supplies it: use [interference]")
        for short, name in _CELL_FIELDS.items():
            if name in self.cell:
                raise wrong_field(f"cell/{name}", f"set {short} at the top of the file instead")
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
        asked = {name: getattr(self, short) for short, name in _CELL_FIELDS.items()}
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
    settings = {short: getattr(config, name) for short, name in _CELL_FIELDS.items()}
    return settings | {"bits": config.feedback_bits or "inf"}


def read_settings(source: str | Path | None, **flags: Any) -> dict[str, Any]:
    """The settings of a built-in scenario or a TOML file, overridden by the flags given.

    The flags `gains` and `interference` name the files of `[measured]` and `[interference]`.
    """
    if source is None or source in _BUILT_IN:
        settings: dict[str, Any] = {"scenario": source or "paper"}
    else:
        settings = _read_toml(Path(source))
    for flag, table in ("gains", "measured"), ("interference", "interference"):
        if (file := flags.pop(flag, None)) is not None:
            held = settings.get(table)
            settings[table] = (held if isinstance(held, dict) else {}) | {"file": file}
    return settings | {name: value for name, value in flags.items() if value is not None}


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise ValueError(f"no scenario {path}: give a TOML file, or one of {', '.join(_BUILT_IN)}")
    try:
        settings = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML: {error}") from None
    for table in settings.values():
        if isinstance(table, dict) and isinstance(table.get("file"), str):
            table["file"] = path.parent / table["file"]
    return settings
