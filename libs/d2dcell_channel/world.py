"""The settings of a scenario that the channel depends on."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field

from d2dcell_channel.geometry import Geometry
from d2dcell_channel.motion.table import Motion
from d2dcell_channel.recorded.tables import Interference, Measured
from d2dcell_protocol.fields import MAX_PAIRS, MAX_SAMPLES, Count, Request


class World(Request):
    """The part of a scenario that the air depends on."""

    scenario: Literal["paper", "isolated", "urban", "highway"] = Field(
        default="paper",
        description="The world to start from: the paper's, that without neighbour cells, people in "
        "a town, or cars. Any other key changes it",
    )
    seed: Count = Field(default=0, description="Fixes every draw")
    pairs: int | None = Field(
        default=None,
        ge=1,
        le=MAX_PAIRS,
        description="M, the number of D2D pairs: by default 30, or as many as a file names",
    )
    samples: int = Field(
        default=10_000,
        ge=1,
        le=MAX_SAMPLES,
        description="Realisations behind each interference statistic. A drop's set-up costs "
        "`pairs` × `k` × `samples`, and `pairs` × `samples` must stay below about 200 million",
    )
    geometry: Geometry = Field(default=Geometry(), description="The cell and its channel models")
    motion: Motion | None = Field(
        default=None, description="Gives the air time: devices move, and reports can be stale"
    )
    interference: Interference | None = Field(
        default=None, description="A recording, in place of the neighbour cells"
    )
    measured: Measured | None = Field(
        default=None, description="Measured link gains, in place of the geometry"
    )

    def files(self) -> dict[str, Path]:
        """Every file that the air reads, by the name of its table or its model's key."""
        tables = {name: getattr(self, name) for name in ("interference", "measured", "motion")}
        data = {name: table.file for name, table in tables.items() if table and table.file}
        return data | self.geometry.own_files()

    def with_slot_length(self, slot_ms: float) -> Self:
        """The same, with the devices moving for this long in each slot."""
        if self.motion is None or self.motion.slot_ms == slot_ms:
            return self
        motion = self.motion.model_copy(update={"slot_ms": slot_ms})
        return self.model_copy(update={"motion": motion})

    def world(self) -> "World":
        return World(**{name: getattr(self, name) for name in World.model_fields})
