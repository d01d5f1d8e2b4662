"""A scenario's `[geometry]` table, and points in it. A position is x + iy, in metres."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

from d2dcell_channel.propagation import own
from d2dcell_channel.propagation.model import LogDistanceModel, PropagationModel
from d2dcell_channel.propagation.standard import D2D_MODELS, STATION_MODELS
from d2dcell_protocol.fields import Request
from d2dcell_protocol.units import Floats

Positions = NDArray[np.complex128]

MAX_NEIGHBOUR_PAIRS = 100


def _one_of(*names: str) -> BeforeValidator:
    def checked(model: Any) -> object:
        if callable(model) or (isinstance(model, str) and ":" in model):
            own.check(own.load(model))
        elif model not in ("paper", *names):
            raise ValueError(f"give paper, {', '.join(names)}, or your own as module:function")
        return model

    return BeforeValidator(checked)


_Model = Annotated[
    str | own.Function,
    PlainSerializer(lambda model: own.label(model) if callable(model) else model, when_used="json"),
    WithJsonSchema({"type": "string"}),
]
_OWN = "or your own `module:function`, from distances in metres to losses in dB"


class Geometry(Request):
    """The `[geometry]` table: the emulated cell. The defaults are those of Section IV."""

    radius_m: float = Field(
        default=500.0, ge=1, le=1e5, description="The disc in which CUs and DRxs are dropped"
    )
    pair_radius_m: float = Field(
        default=50.0, ge=0, le=1e5, description="The disc about each DRx in which its DTx lies"
    )
    pair_distance_m: float | None = Field(
        default=None,
        ge=1,
        le=1e5,
        description="A fixed length for every pair, in a random direction, in place of that disc",
    )
    station_model: Annotated[_Model, _one_of(*STATION_MODELS)] = Field(
        default="paper", description=f"The channel to the station: `paper`, `uma`, `umi`, {_OWN}"
    )
    d2d_model: Annotated[_Model, _one_of(*D2D_MODELS)] = Field(
        default="paper",
        description=f"The channel between devices: `paper`, `outdoor`, `highway`, {_OWN}",
    )
    shadowing_db: float = Field(
        default=6.0,
        ge=0,
        le=30,
        description="The standard deviation of shadowing, in the paper's models and your own",
    )
    drx_loss_db: float = Field(
        default=148.0, ge=0, le=250, description="The paper's path loss to a DRx, at 1 km"
    )
    drx_slope_db: float = Field(
        default=40.0, ge=0, le=80, description="What that loss gains in each decade of distance"
    )
    station_loss_db: float = Field(
        default=128.1, ge=0, le=250, description="The paper's path loss to the station, at 1 km"
    )
    station_slope_db: float = Field(
        default=37.6, ge=0, le=80, description="What that loss gains in each decade of distance"
    )
    # The paper does not give its neighbour cells.
    neighbours: int = Field(
        default=6, ge=0, le=36, description="Cells of the same radius, evenly spaced on a ring"
    )
    reuse: int = Field(
        default=1,
        ge=1,
        le=100,
        description="One hexagonal cell in so many uses these subchannels, which sets that ring's "
        "radius to √(3 × `reuse`) × `radius_m`",
    )
    neighbour_distance_m: float | None = Field(
        default=None, ge=0, le=1e6, description="The ring's radius, in place of `reuse`"
    )
    neighbour_pairs: int | None = Field(
        default=None,
        ge=0,
        le=MAX_NEIGHBOUR_PAIRS,
        description="DTxs per subchannel in each neighbour, beside its one CU; by default `k`",
    )

    def to_station(self, carrier_ghz: float) -> PropagationModel:
        paper = self.station_loss_db, self.station_slope_db
        return self._channel(self.station_model, paper, carrier_ghz)

    def to_drx(self, carrier_ghz: float) -> PropagationModel:
        return self._channel(self.d2d_model, (self.drx_loss_db, self.drx_slope_db), carrier_ghz)

    def own_files(self) -> dict[str, Path]:
        """The source file of each model that is named as `module:function`."""
        models = {"station_model": self.station_model, "d2d_model": self.d2d_model}
        named = {key: m for key, m in models.items() if isinstance(m, str) and ":" in m}
        return {key: file for key, model in named.items() if (file := own.source_file(model))}

    def own_labels(self) -> list[str]:
        """Text that changes when the values of a user's own model do."""
        models = self.station_model, self.d2d_model
        return [own.label(own.load(m)) for m in models if callable(m) or ":" in m]

    def _channel(
        self, model: str | own.Function, paper: tuple[float, float], carrier_ghz: float
    ) -> PropagationModel:
        if model == "paper":
            return LogDistanceModel(self.shadowing_db, *paper)
        if isinstance(model, str) and (standard := (STATION_MODELS | D2D_MODELS).get(model)):
            return standard(carrier_ghz)
        return own.Own(self.shadowing_db, own.load(model), carrier_ghz)


def squared(offsets_m: Positions) -> Floats:
    return offsets_m.real**2 + offsets_m.imag**2


def in_disc(rng: np.random.Generator, radius_m: float | Floats, *shape: int) -> Positions:
    """Points uniform in a disc about the origin. A longer first axis only adds rows."""
    return in_disc_of(rng.random((*shape, 2)), radius_m)


def in_disc_of(uniform: Floats, radius_m: float | Floats) -> Positions:
    """The same, from two uniform draws along the last axis."""
    # e^(2πiu), from the tangent of its half angle, which NumPy computes ten times as fast.
    tangent = np.tan(np.pi * uniform[..., 1])
    squared = tangent * tangent
    scale = radius_m * np.sqrt(uniform[..., 0]) / (1 + squared)
    points = np.empty(scale.shape, complex)
    points.real, points.imag = scale * (1 - squared), 2 * scale * tangent
    return points
