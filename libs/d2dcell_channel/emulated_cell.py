"""What the static and the mobile channel model have in common."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dcell_channel.geometry import Geometry, Positions, disc_points
from d2dcell_channel.model import BackgroundInterference, DevicePositions, RadioParameters
from d2dcell_channel.neighbours import NeighbourCells, NeighbourCellsAtStation, PositionsBySlot
from d2dcell_channel.propagation.model import PropagationModel, shadowed_rayleigh
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats

MAX_STORED_SAMPLES = 200_000_000  # 1.6 GB


@dataclass(frozen=True)
class EmulatedCell:
    """One drop of a cell that `[geometry]` describes.

    Attributes:
        samples: The realisations behind each interference statistic.
        recorded_at_station: If given, it replaces the neighbour cells at the station.
        recorded_at_drx: The same for the DRxs.
    """

    geometry: Geometry
    carrier_ghz: float
    radio: RadioParameters
    streams: RandomStreams
    samples: int
    recorded_at_station: BackgroundInterference | None = None
    recorded_at_drx: BackgroundInterference | None = None

    @cached_property
    def to_station(self) -> PropagationModel:
        """The model of every link that ends at the station."""
        return self.geometry.to_station(self.carrier_ghz)

    @cached_property
    def to_drx(self) -> PropagationModel:
        """The model of every link that ends at a DRx."""
        return self.geometry.to_drx(self.carrier_ghz)

    @cached_property
    def d2d_shadowing_db(self) -> float:
        """Between devices, every model has the same σ with line of sight and without."""
        return float(np.max(self.to_drx.parameters(np.ones(1)).shadowing_db))

    def drop_devices(self, pairs: int) -> DevicePositions:
        """CUs and DRxs uniform in the cell, and each DTx uniform in a disc about its DRx.

        With `pair_distance_m`, the DTx is on a circle instead. More pairs or subchannels only add
        devices, and leave the others where they were.
        """
        geometry, streams = self.geometry, self.streams
        uniform = streams.generator(Stream.CU_POSITIONS).random((self.radio.subchannels, 2))
        cus_m = disc_points(uniform, geometry.radius_m)

        uniform = streams.generator(Stream.PAIR_POSITIONS).random((pairs, 2, 2))
        radii_m = np.array([geometry.radius_m, geometry.pair_radius_m])
        if geometry.pair_distance_m is not None:
            radii_m[1] = geometry.pair_distance_m
            uniform[:, 1, 0] = 1  # on the disc's edge
        drxs_m, links_m = disc_points(uniform, radii_m).T
        return DevicePositions(geometry.radius_m, cus_m, drxs_m + links_m, drxs_m)

    def background_at_station(self) -> BackgroundInterference:
        """I_BS, with a receiver for each subchannel."""
        return self.recorded_at_station or NeighbourCellsAtStation(
            self.geometry,
            self.radio,
            self.streams,
            Stream.AT_STATION,
            np.zeros(self.radio.subchannels, complex),
            self.to_station,
            self.samples,
        )

    def background_at_drxs(
        self, drxs_m: Positions, drxs_by_slot: PositionsBySlot | None = None
    ) -> BackgroundInterference:
        """I_j, with samples taken at `drxs_m`. `drxs_by_slot` says where moving DRxs are."""
        return self.recorded_at_drx or NeighbourCells(
            self.geometry,
            self.radio,
            self.streams,
            Stream.AT_DRX,
            drxs_m,
            self.to_drx,
            self.samples,
            drxs_by_slot,
        )

    def max_partners(self, pairs: int) -> int:
        """The most other pairs that can share a pair's subchannel."""
        return min(self.radio.max_pairs_per_subchannel, pairs) - 1

    def partner_fading(self, pairs: int) -> Floats:
        """Samples of shadowing and fading, shaped (partners, samples). A larger K adds rows."""
        shape = self.max_partners(pairs), self._samples_at_drx, 3
        normal = self.streams.generator(Stream.PARTNER_SAMPLES).standard_normal(shape)
        return shadowed_rayleigh(normal, self.d2d_shadowing_db)

    def check_size(self, pairs: int) -> None:
        """Raises a ValueError if the drop's samples would take too much memory."""
        geometry, samples = self.geometry, self._samples_at_drx
        layers = 1 + geometry.dtxs_per_neighbour(self.radio.max_pairs_per_subchannel)
        # A sample takes about five values for each transmitter, of which at most 16 layers are
        # cached, and one for each DRx.
        per_sample = 5 * (self.max_partners(pairs) + geometry.neighbours * min(layers, 16))
        if geometry.neighbours and not self.recorded_at_drx:
            per_sample += pairs
        if per_sample * samples > MAX_STORED_SAMPLES:
            most = MAX_STORED_SAMPLES // per_sample
            hint = f"keep samples within {most:,}"
            if self.recorded_at_drx:
                hint = f"cut the recording to {2 * most:,} samples"
            raise ValueError(
                f"{samples:,} samples for {pairs:,} pairs make {per_sample * samples:,} values, "
                f"and the limit is {MAX_STORED_SAMPLES:,}: {hint}, or lower pairs or k"
            )

    @property
    def _samples_at_drx(self) -> int:
        return len(self.recorded_at_drx.samples_mw(0)) if self.recorded_at_drx else self.samples
