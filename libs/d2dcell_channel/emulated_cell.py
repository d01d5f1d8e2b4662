"""What the still air and the moving air have in common."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dcell_channel.geometry import Geometry, Positions, in_disc, in_disc_of
from d2dcell_channel.model import BackgroundInterference, DevicePositions, RadioParameters
from d2dcell_channel.neighbours import NeighbourCells, NeighbourCellsAtStation, Whereabouts
from d2dcell_channel.propagation.model import PropagationModel, faded
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats

MAX_SAMPLES_KEPT = 200_000_000


@dataclass(frozen=True)
class EmulatedCell:
    """One drop of an emulated cell. Recordings, where given, stand in for the neighbour cells."""

    geometry: Geometry
    carrier_ghz: float
    radio: RadioParameters
    streams: RandomStreams
    samples: int
    recorded_at_station: BackgroundInterference | None = None
    recorded_at_drx: BackgroundInterference | None = None

    @cached_property
    def to_station(self) -> PropagationModel:
        return self.geometry.to_station(self.carrier_ghz)

    @cached_property
    def to_drx(self) -> PropagationModel:
        return self.geometry.to_drx(self.carrier_ghz)

    @cached_property
    def d2d_shadowing_db(self) -> float:
        """Between devices, every model has one σ with a line of sight and without."""
        return float(np.max(self.to_drx.path(np.ones(1), 0, 0).shadowing_db))

    def drop_devices(self, pairs: int) -> DevicePositions:
        """CUs and DRxs uniform in the cell, and each DTx uniform in a disc about its DRx."""
        geometry, streams = self.geometry, self.streams
        cus_m = in_disc(
            streams.generator(Stream.CU_POSITIONS), geometry.radius_m, self.radio.subchannels
        )
        radii_m = np.array([geometry.radius_m, geometry.pair_radius_m])
        uniform = streams.generator(Stream.PAIR_POSITIONS).random((pairs, 2, 2))
        if geometry.pair_distance_m is not None:
            radii_m[1], uniform[:, 1, 0] = geometry.pair_distance_m, 1  # on the disc's edge
        drxs_m, links_m = in_disc_of(uniform, radii_m).T
        return DevicePositions(geometry.radius_m, cus_m, drxs_m + links_m, drxs_m)

    def at_station(self) -> BackgroundInterference:
        origin_m = np.zeros(self.radio.subchannels, complex)
        return self.recorded_at_station or NeighbourCellsAtStation(
            *self._drop, Stream.AT_STATION, origin_m, self.to_station, self.samples
        )

    def at_drxs(
        self, drxs_m: Positions, later_m: Whereabouts | None = None
    ) -> BackgroundInterference:
        """The samples are those at `drxs_m`. `later_m` says where moving DRxs are in a slot."""
        return self.recorded_at_drx or NeighbourCells(
            *self._drop, Stream.AT_DRX, drxs_m, self.to_drx, self.samples, later_m
        )

    def ranks(self, pairs: int) -> int:
        """The most partners that a pair can have."""
        return min(self.radio.max_pairs_per_subchannel, pairs) - 1

    def partner_fading(self, pairs: int) -> Floats:
        """Samples of shadowing and fading, shaped (ranks, samples). More ranks only add rows."""
        shape = self.ranks(pairs), self._samples_at_drx, 3
        normal = self.streams.generator(Stream.PARTNER_SAMPLES).standard_normal(shape)
        return faded(normal, self.d2d_shadowing_db)

    def check_size(self, pairs: int) -> None:
        """Refuses a drop whose statistics would not fit in 1.6 GB."""
        geometry, load = self.geometry, self.geometry.neighbour_pairs
        layers = 1 + (self.radio.max_pairs_per_subchannel if load is None else load)
        rows = 5 * (self.ranks(pairs) + geometry.neighbours * min(layers, 16))
        rows += pairs if geometry.neighbours and not self.recorded_at_drx else 0
        if rows * (samples := self._samples_at_drx) > MAX_SAMPLES_KEPT:
            mend = "cut the recording to twice" if self.recorded_at_drx else "keep samples within"
            raise ValueError(
                f"{samples:,} samples for {pairs:,} pairs make {rows * samples:,} values, and the "
                f"limit is {MAX_SAMPLES_KEPT:,}: {mend} {MAX_SAMPLES_KEPT // rows:,}, "
                "or lower pairs or k"
            )

    @property
    def _samples_at_drx(self) -> int:
        return len(self.recorded_at_drx.samples_mw(0)) if self.recorded_at_drx else self.samples

    @property
    def _drop(self) -> tuple[Geometry, RadioParameters, RandomStreams]:
        return self.geometry, self.radio, self.streams
