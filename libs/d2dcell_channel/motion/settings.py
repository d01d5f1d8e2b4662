"""A scenario's `[motion]` table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from d2dcell_channel.motion.units import LENGTH, TIME
from d2dcell_channel.recorded.settings import Column, CuNodes, File, MissingCodes, PairNodes
from d2dcell_protocol.fields import Request, wrong_field

CARRIER_GHZ = 2.0
MAX_SPEED_KMH = 1000
_SPEED_OF_LIGHT_M_S = 299_792_458

_Metres = Annotated[float, Field(ge=-1e8, le=1e8)]


class PositionsFile(Request):
    """The keys that say how a file of positions is read."""

    file: File | None = Field(
        default=None,
        description="Positions: a table of node, x, y and perhaps time, or SUMO's FCD output. "
        "In Python it may be a DataFrame, a dict of columns or an array",
    )
    node_column: Column | None = Field(
        default=None, description="The nodes' column: a name, or a number from 1"
    )
    x_column: Column | None = Field(default=None, description="The column of x")
    y_column: Column | None = Field(default=None, description="The column of y")
    time_column: Column | None = Field(
        default=None, description="The column of times; `none` if nodes stay in place"
    )
    length_unit: Annotated[str | float, BeforeValidator(LENGTH.validate)] | None = Field(
        default=None,
        description="The unit of x and y: a name such as `cm`, `km` or `ft`, or a number of "
        "metres. By default what the headings say, or else metres",
    )
    time_unit: Annotated[str | float, BeforeValidator(TIME.validate)] | None = Field(
        default=None,
        description="The unit of the times: a name such as `ms` or `min`, or a number of seconds, "
        "such as 0.04 for 25 frames a second. By default what the heading says, or else seconds",
    )
    missing: MissingCodes | None = Field(
        default=None,
        description="Missing-value codes: numbers or words that mean no position, such as -999",
    )
    real: MissingCodes | None = Field(
        default=None, description="Coordinates that look like missing-value codes, but are meant"
    )


class Motion(PositionsFile):
    """The `[motion]` table: devices move, shadowing follows them, and fading follows Doppler."""

    speed_kmh: float = Field(
        default=3.0,
        ge=0,
        le=MAX_SPEED_KMH,
        description="The speed of every device, unless a file's times give it",
    )
    delay_slots: int = Field(
        default=0,
        ge=0,
        le=100_000,
        description="How old all reports and the station's measurements are when a grant is used",
    )
    slot_ms: float = Field(
        default=1.0,
        ge=1e-3,
        le=60_000,
        description="The length of a slot. It is the same setting as `cell.slot_ms`",
    )
    carrier_ghz: float = Field(
        default=CARRIER_GHZ,
        ge=0.5,
        le=100,
        description="The carrier, for Doppler and for every path loss but the paper's",
    )
    decorrelation_m: float | None = Field(
        default=None,
        ge=0.1,
        le=1e6,
        description="The decorrelation distance of shadowing: how far a link's two ends move in "
        "total before the correlation is 1/e. By default each model's own, and 50 m for the "
        "paper's and yours",
    )
    start_s: float | None = Field(
        default=None,
        description="The file's time in the first slot, in seconds; by default the first at which "
        "half of the greatest number of nodes are present",
    )
    station: str | int | None = Field(
        default=None, description="The base station's node; by default one named like `bs`"
    )
    station_m: tuple[_Metres, _Metres] | None = Field(
        default=None,
        strict=False,
        description="The station's x and y; by default its node's, or the middle of all positions",
    )
    cus: CuNodes = ()
    pairs: PairNodes = ()

    @model_validator(mode="after")
    def _nodes_come_from_a_file(self) -> Self:
        node_keys = "start_s", "station", "station_m", "cus", "pairs"
        for name in *PositionsFile.model_fields, *node_keys:
            if not self.file and getattr(self, name) not in (None, ()):
                raise wrong_field(name, "it is about a file of positions: give motion.file")
        return self

    def reading(self) -> PositionsFile:
        """Only the keys that affect how the file is read, as a key for caching it."""
        return PositionsFile(**{name: getattr(self, name) for name in PositionsFile.model_fields})

    @property
    def speed_m_s(self) -> float:
        return self.speed_kmh / 3.6

    @property
    def wavelength_m(self) -> float:
        return _SPEED_OF_LIGHT_M_S / (self.carrier_ghz * 1e9)
