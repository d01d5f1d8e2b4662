"""A scenario: the channel that the devices are on, and the cell that they ask for."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.presets import with_preset
from d2dcell_channel.snapshots.source import ChannelSource
from d2dcell_channel.world import World
from d2dcell_io.messages import escaped
from d2dcell_protocol import CellConfig
from d2dcell_protocol.config import Policy
from d2dcell_protocol.errors import describe
from d2dcell_protocol.fields import (
    MAX_PAIRS,
    MAX_SUBCHANNELS,
    AlgorithmName,
    wrong_field,
)

from .settings import CELL_FIELDS, ORIGIN, Origin, canonical_settings
from .traffic import Traffic

# Gains this high with noise this low give an SNR above 70 dB even at 1 mW, so the unit is wrong.
_IMPOSSIBLE_GAIN = 10.0
_PHYSICAL_NOISE_DBM = -60.0


def _parse_bits(value: object) -> object:
    """A flag gives q as text, and TOML gives `inf` as a float."""
    text = str(value).strip().lower()
    if text == "inf":
        return "inf"
    if text not in set("12345678"):
        raise ValueError("give a number from 1 to 8, or inf")
    return int(text)


def _one_slot_length(settings: dict[str, Any]) -> dict[str, Any]:
    """`cell.slot_ms` and `motion.slot_ms` are one setting, kept in `[motion]` if there is one."""
    cell, motion = settings.get("cell"), settings.get("motion")
    if isinstance(motion, Motion):
        motion = motion.model_dump(exclude_unset=True)
    if not (isinstance(cell, dict) and "slot_ms" in cell and isinstance(motion, dict)):
        return settings
    cell = dict(cell)
    slot_ms = cell.pop("slot_ms")
    if motion.get("slot_ms", slot_ms) != slot_ms:
        raise ValueError("cell.slot_ms and motion.slot_ms are one setting, but differ: keep one")
    return settings | {"cell": cell, "motion": motion | {"slot_ms": slot_ms}}


def _check_cell_fits_arrays(channel: ChannelSource, config: CellConfig) -> None:
    if config.subchannels != channel.subchannels:
        cause = f"it is {config.subchannels}, but the arrays of channel have {channel.subchannels}"
        raise wrong_field("subchannels", f"{cause}: leave it out")
    if config.place_cus:
        cause = "channel has each CU's gain on its own subchannel only, so no CU could move"
        raise wrong_field("cell/place_cus", f"{cause}: switch it off, or use [measured]")
    for name, gain in channel.median_gains.items():
        if gain >= _IMPOSSIBLE_GAIN and config.noise_dbm <= _PHYSICAL_NOISE_DBM:
            raise wrong_field(
                "channel",
                f"{name} has a median of {gain:.3g}, but a linear power gain is below 1. If these "
                f"are losses in decibels, give 10 ** (-{name} / 10). If they are normalised by "
                "the noise, set cell.noise_dbm to 0",
            )


class Scenario(World):
    """A whole scenario. A cell setting that is left out stays as the station has it."""

    subchannels: int | None = Field(
        default=None,
        ge=1,
        le=MAX_SUBCHANNELS,
        description="N, the number of subchannels, each with one CU; 10 in a new cell",
    )
    k: int | None = Field(
        default=None,
        ge=1,
        le=MAX_PAIRS,
        description="K, the most pairs on a subchannel; 3 in a new cell",
    )
    bits: Annotated[int | Literal["inf"], BeforeValidator(_parse_bits)] | None = Field(
        default=None,
        description="q, the bits of a CQI: 1, 2, 4 or `inf`, or any of 1 to 8 with "
        "`cell.thresholds_db`; 2 in a new cell",
    )
    algorithm: AlgorithmName | None = Field(
        default=None,
        description="`rpa` in a new cell; or `fast`, `exact`, `exhaustive`, `ccsaa`, `ssa`, "
        "`random`, `greedy`, `full_csi`, or your own `module:function`. That imports the module, "
        "so read a stranger's scenario first",
    )
    policy: Policy | None = Field(
        default=None, description="What a slot maximises; `max_rate` in a new cell"
    )
    rounds: int | None = Field(
        default=None, ge=1, le=2, description="Rounds of feedback in a slot; 1 in a new cell"
    )
    csi: Literal["reported", "full"] = Field(
        default="reported",
        description="The channel state information of a scheduler. `full` shows it every gain in "
        "the cell, up to `subchannels` × `pairs`² = 5 million. Not live",
    )
    link_adaptation: Literal["reported", "ideal"] = Field(
        default="reported",
        description="With `ideal`, every pair that sends delivers log2(1 + its true SINR), "
        "whatever it reported. Not live",
    )
    circuit_power_mw: float = Field(
        default=0.0,
        ge=0,
        le=1e9,
        description="What a sending pair spends beside its transmit power, for energy efficiency",
    )
    traffic: Traffic | None = Field(
        default=None, description="Packets with deadlines. Without it, every pair always has data"
    )
    cell: dict[str, Any] = Field(
        default_factory=dict, description="Any other field of the cell's configuration"
    )
    params: dict[str, Any] = Field(
        default_factory=dict, description="Keyword arguments of your own algorithm"
    )

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """A scenario from plain values, or a ValueError that names the wrong ones."""
        settings = canonical_settings(settings)
        origin = settings.pop(ORIGIN, None)
        result = cls._scenario_or_error(settings)
        if not isinstance(result, str):
            return result
        if isinstance(origin, Origin):
            # Name the file only if its own settings, without the flags, have the same error.
            of_file = cls._scenario_or_error(origin.from_file(settings))
            if isinstance(of_file, str) and of_file.partition("; ")[0] in result:
                result = f"{origin.path}: {result}"
        raise ValueError(escaped(result))

    @classmethod
    def _scenario_or_error(cls, settings: dict[str, Any]) -> Self | str:
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            return describe(error, with_preset(settings))

    @model_validator(mode="before")
    @classmethod
    def _takes_any_spelling(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        return _one_slot_length(with_preset(canonical_settings(data)))

    @model_validator(mode="after")
    def _cell_is_valid(self) -> Self:
        if "bs_interference" in self.cell:
            raise wrong_field("cell/bs_interference", "the devices measure it: use [interference]")
        if "random_seed" in self.cell:
            raise wrong_field("cell/random_seed", "the devices derive it from `seed`: set that")
        changes = self.cell_changes()
        try:
            config = CellConfig.model_validate(changes)
        except ValidationError as error:
            raise ValueError(f"cell.{describe(error, changes)}") from None
        if self.traffic:
            self.traffic.deadline_slots(config.slot_ms)
        if self.channel:
            _check_cell_fits_arrays(self.channel, config)
        return self

    @property
    def name(self) -> str:
        if self.channel:
            return "channel"
        return "measured" if self.measured else self.scenario

    def cell_changes(self) -> dict[str, Any]:
        """The fields of the cell's configuration that this scenario sets."""
        asked = {name: getattr(self, short) for short, name in CELL_FIELDS.items()}
        changes = {name: value for name, value in asked.items() if value is not None}
        if self.channel:
            changes.setdefault("subchannels", self.channel.subchannels)
        if self.bits is not None:
            changes["thresholds_db"] = None
        if self.bits == "inf":
            changes["feedback_bits"] = None
        if self.algorithm == "ssa":
            # SSA never shares a subchannel, so neither its DRxs nor its neighbours expect it.
            changes["max_pairs_per_subchannel"] = 1
        if self.motion and "slot_ms" in self.motion.model_fields_set:
            changes["slot_ms"] = self.motion.slot_ms
        return changes | self.cell


def cell_settings(config: CellConfig) -> dict[str, Any]:
    """A configuration under the short names that flags and scenarios use."""
    settings = {short: getattr(config, name) for short, name in CELL_FIELDS.items()}
    return settings | {"bits": config.feedback_bits or "inf"}
