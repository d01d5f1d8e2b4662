"""A scenario's `[motion]` table."""

from pydantic import Field

from d2dcell_protocol.fields import Request

_LIGHT_M_S = 299_792_458


class Motion(Request):
    """The `[motion]` table: devices move, shadowing follows them, and fading follows Doppler."""

    speed_kmh: float = Field(default=3.0, ge=0, le=1000, description="The speed of every device")
    delay_slots: int = Field(
        default=0,
        ge=0,
        le=100_000,
        description="How old all reports and the station's measurements are when a grant is used",
    )
    slot_ms: float = Field(default=1.0, ge=1e-3, le=60_000, description="The length of a slot")
    carrier_ghz: float = Field(
        default=2.0,
        ge=0.5,
        le=100,
        description="The carrier, for Doppler and for every path loss but the paper's",
    )
    decorrelation_m: float | None = Field(
        default=None,
        ge=0.1,
        le=1e6,
        description="How far a link's ends move in all before its shadowing's correlation is 1/e; "
        "by default each model's own distance, and 50 m for the paper's and yours",
    )

    @property
    def speed_m_s(self) -> float:
        return self.speed_kmh / 3.6

    @property
    def wavelength_m(self) -> float:
        return _LIGHT_M_S / (self.carrier_ghz * 1e9)
