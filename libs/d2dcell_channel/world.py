"""The settings of a scenario that the channel depends on."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from d2dcell_channel.geometry import Geometry
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.recorded.settings import Interference, Measured
from d2dcell_channel.snapshots.source import ChannelSetting
from d2dcell_channel.statistics import QuantileMethod
from d2dcell_io.sources import Source
from d2dcell_protocol.fields import MAX_PAIRS, MAX_SAMPLES, Count, Request, wrong_field


class World(Request):
    """The part of a scenario that describes the channel, and what receivers know of it."""

    scenario: Literal["paper", "isolated", "urban", "highway"] = Field(
        default="paper",
        description="The scenario to start from: the paper's, the same without neighbour cells, "
        "pedestrians in a town, or cars. Any other key overrides it",
    )
    seed: Count = Field(default=0, description="Fixes every random draw")
    pairs: int | None = Field(
        default=None,
        ge=1,
        le=MAX_PAIRS,
        description="M, the number of D2D pairs: by default 30, or as many as a file or `channel` "
        "has",
    )
    samples: int = Field(
        default=10_000,
        ge=1,
        le=MAX_SAMPLES,
        description="Realisations behind each interference statistic. A drop's set-up time grows "
        "with `pairs` × `k` × `samples`. With six neighbours and `k` up to 15, "
        "(`pairs` + 35 `k` + 25) × `samples` may be at most 200 million",
    )
    geometry: Geometry = Field(
        default=Geometry(), description="The cell's layout and its propagation models"
    )
    motion: Motion | None = Field(
        default=None,
        description="Devices move, fading is correlated in time, and reports can be stale",
    )
    interference: Interference | None = Field(
        default=None, description="Recorded interference, in place of the neighbour cells"
    )
    measured: Measured | None = Field(
        default=None, description="Measured link gains, in place of the geometry"
    )
    channel: ChannelSetting | None = Field(
        default=None,
        description="Every gain as arrays, in place of the geometry: an `.npz` or `.mat` file, or "
        "in Python a `Channel` or a function `(rng, slots)` that returns one for each drop. It "
        "sets `subchannels` and `pairs`",
    )
    law: QuantileMethod = Field(
        default="samples",
        description="Where quantiles of interference come from: the samples, or a lognormal fit",
    )

    @model_validator(mode="after")
    def _has_one_channel(self) -> Self:
        if self.channel and self.measured:
            raise wrong_field("measured", "[measured] and channel both give the gains: keep one")
        if self.motion and (self.channel or self.measured):
            data = "channel" if self.channel else "[measured]"
            raise wrong_field(
                "motion",
                f"{data} has its own time, and no positions: leave it out, or leave out [motion] "
                "and the scenarios urban and highway, which have it",
            )
        if self.channel and self.pairs not in (None, self.channel.pairs):
            cause = f"it is {self.pairs}, but the arrays of channel have {self.channel.pairs}"
            raise wrong_field("pairs", f"{cause}: leave it out")
        return self

    @model_validator(mode="after")
    def _moving_pairs_fit_the_cell(self) -> Self:
        distance_m, radius_m = self.geometry.pair_distance_m, self.geometry.radius_m
        if self.motion and not self.motion.file and distance_m and distance_m > radius_m:
            raise wrong_field(
                "geometry/pair_distance_m",
                f"a moving pair stays inside the cell: give at most its radius_m, {radius_m:g}",
            )
        return self

    def files(self) -> dict[str, Path]:
        """Every file that the channel reads, by the name of its table or key."""
        found = {name: data for name, data in self._tables().items() if isinstance(data, Path)}
        if self.channel and self.channel.file:
            found["channel"] = self.channel.file
        return found | self.geometry.user_model_files()

    def digests_in_memory(self) -> dict[str, str]:
        """The SHA-256 of each Python object that was given in place of a file, named likewise."""
        tables = self._tables().items()
        found = {name: data.digest for name, data in tables if not isinstance(data, Path)}
        if self.channel and not self.channel.file:
            found["channel"] = self.channel.digest
        return found

    def with_slot_length(self, slot_ms: float) -> Self:
        """The same, with the devices moving for this long in each slot."""
        if self.motion is None or self.motion.slot_ms == slot_ms:
            return self
        motion = self.motion.model_copy(update={"slot_ms": slot_ms})
        return self.model_copy(update={"motion": motion})

    def world(self) -> "World":
        """Only the settings that decide a drop's draws. Unlike a scenario, it can be hashed."""
        return World(**{name: getattr(self, name) for name in World.model_fields if name != "law"})

    def _tables(self) -> dict[str, Source]:
        tables = {name: getattr(self, name) for name in ("interference", "measured", "motion")}
        return {name: table.file for name, table in tables.items() if table and table.file}
