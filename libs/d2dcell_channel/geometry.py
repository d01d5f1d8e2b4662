"""A scenario's `[geometry]` table, and points in the plane. A position is x + iy, in metres."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

from d2dcell_channel.propagation import user_path_loss
from d2dcell_channel.propagation.model import LogDistanceModel, PropagationModel
from d2dcell_channel.propagation.standard import D2D_MODELS, STATION_MODELS
from d2dcell_channel.propagation.user_path_loss import LossFunction, UserPathLoss
from d2dcell_protocol.fields import Request
from d2dcell_protocol.units import Floats

Positions = NDArray[np.complex128]

MAX_NEIGHBOUR_PAIRS = 100


def _is_user_model(model: object) -> bool:
    return callable(model) or (isinstance(model, str) and ":" in model)


def _one_of(*names: str) -> BeforeValidator:
    def checked(model: Any) -> object:
        if _is_user_model(model):
            user_path_loss.check(user_path_loss.load(model))
        elif model not in ("paper", *names):
            raise ValueError(f"give paper, {', '.join(names)}, or your own as module:function")
        return model

    return BeforeValidator(checked)


def _as_json(model: str | LossFunction) -> str:
    return user_path_loss.label(model) if callable(model) else model


_Model = Annotated[
    str | LossFunction,
    PlainSerializer(_as_json, when_used="json"),
    WithJsonSchema({"type": "string"}),
]
_OR_YOURS = "or your own `module:function`, from distances in metres to losses in dB"


class Geometry(Request):
    """The `[geometry]` table: the emulated cell. The defaults are those of Section IV."""

    radius_m: float = Field(
        default=500.0, ge=1, le=1e5, description="The radius of the disc in which CUs and DRxs lie"
    )
    pair_radius_m: float = Field(
        default=50.0,
        ge=0,
        le=1e5,
        description="The radius of the disc about each DRx in which its DTx lies",
    )
    pair_distance_m: float | None = Field(
        default=None,
        ge=1,
        le=1e5,
        description="A fixed length for every pair, in a random direction, in place of that disc",
    )
    station_model: Annotated[_Model, _one_of(*STATION_MODELS)] = Field(
        default="paper",
        description=f"The model of links to the station: `paper`, `uma`, `umi`, {_OR_YOURS}",
    )
    d2d_model: Annotated[_Model, _one_of(*D2D_MODELS)] = Field(
        default="paper",
        description="The model of links between devices: `paper`, `outdoor`, `highway`, "
        f"{_OR_YOURS}",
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
        default=40.0,
        ge=0,
        le=80,
        description="How much that loss rises for each decade of distance",
    )
    station_loss_db: float = Field(
        default=128.1, ge=0, le=250, description="The paper's path loss to the station, at 1 km"
    )
    station_slope_db: float = Field(
        default=37.6,
        ge=0,
        le=80,
        description="How much that loss rises for each decade of distance",
    )
    # The paper does not give its neighbour cells.
    neighbours: int = Field(
        default=6, ge=0, le=36, description="Cells of the same radius, evenly spaced on a ring"
    )
    reuse: int = Field(
        default=1,
        ge=1,
        le=100,
        description="The frequency reuse factor of a hexagonal layout. It sets the radius of that "
        "ring to √(3 × `reuse`) × `radius_m`",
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
        """The model of every link that ends at the station."""
        paper = LogDistanceModel(self.shadowing_db, self.station_loss_db, self.station_slope_db)
        return self._propagation(self.station_model, paper, carrier_ghz)

    def to_drx(self, carrier_ghz: float) -> PropagationModel:
        """The model of every link that ends at a DRx."""
        paper = LogDistanceModel(self.shadowing_db, self.drx_loss_db, self.drx_slope_db)
        return self._propagation(self.d2d_model, paper, carrier_ghz)

    def neighbour_centres_m(self) -> Positions:
        """The neighbour cells' stations, evenly spaced on a ring."""
        distance_m = self.neighbour_distance_m
        if distance_m is None:
            distance_m = (3 * self.reuse) ** 0.5 * self.radius_m
        turns = np.linspace(0, 1, self.neighbours, endpoint=False)
        centres_m: Positions = distance_m * np.exp(2j * np.pi * turns)
        return centres_m

    def dtxs_per_neighbour(self, k: int) -> int:
        """The DTxs on each subchannel of each neighbour cell, if this cell allows `k`."""
        if self.neighbour_pairs is not None:
            return self.neighbour_pairs
        return k if self.neighbours else 0

    def user_model_files(self) -> dict[str, Path]:
        """The source file of each model that is named as `module:function`, by its key."""
        files = {
            key: user_path_loss.source_file(model)
            for key, model in self._user_models().items()
            if isinstance(model, str)
        }
        return {key: file for key, file in files.items() if file}

    def user_model_labels(self) -> list[str]:
        """For each model of the user's, a text that changes when its values do."""
        functions = map(user_path_loss.load, self._user_models().values())
        return [user_path_loss.label(function) for function in functions]

    def _user_models(self) -> dict[str, str | LossFunction]:
        models = {"station_model": self.station_model, "d2d_model": self.d2d_model}
        return {key: model for key, model in models.items() if _is_user_model(model)}

    def _propagation(
        self, model: str | LossFunction, paper: LogDistanceModel, carrier_ghz: float
    ) -> PropagationModel:
        if _is_user_model(model):
            return UserPathLoss(self.shadowing_db, user_path_loss.load(model), carrier_ghz)
        if model == "paper":
            return paper
        return (STATION_MODELS | D2D_MODELS)[str(model)](carrier_ghz)


def squared_length(offsets_m: Positions) -> Floats:
    """|z|², without the square root that `abs` takes."""
    return offsets_m.real**2 + offsets_m.imag**2


def disc_points(uniform: Floats, radius_m: float | Floats) -> Positions:
    """Points uniform in a disc about the origin: R √u e^(2πiv).

    Args:
        uniform: The draws u and v on [0, 1], shaped (..., 2).
        radius_m: R, one value or an array that broadcasts with the points.
    """
    # e^(2πiv) comes from the tangent of its half angle, which NumPy computes ten times as fast.
    tangent = np.tan(np.pi * uniform[..., 1])
    tangent_squared = tangent * tangent
    scale = radius_m * np.sqrt(uniform[..., 0]) / (1 + tangent_squared)
    points = np.empty(scale.shape, complex)
    points.real = scale * (1 - tangent_squared)
    points.imag = 2 * scale * tangent
    return points
