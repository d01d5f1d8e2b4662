"""A fleet's pairs and positions, in the station's `/layout`."""

import time
from contextlib import suppress
from itertools import compress

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.model import ChannelModel, DevicePositions
from d2dcell_protocol import Layout, PairPosition

from ..http.client import Client
from ..http.errors import Refused

_REDRAW_S = 0.5


class Map:
    """Follows an air that moves: every slot if a scheduler may read it, else as the eye needs."""

    def __init__(self, station: Client, air: ChannelModel, slot: int, is_read: bool) -> None:
        self._station, self._air, self._is_read = station, air, is_read
        self.draw(slot)

    def follow(self, slot: int) -> None:
        is_due = self._is_read or time.monotonic() - self._drawn_at_s > _REDRAW_S
        if is_due and self._air.positions(slot) is not self._places:
            self.draw(slot)

    def draw(self, slot: int) -> None:
        """An earlier fleet's pairs go. Anybody else's stay, and keep their place on the map."""
        earlier, pairs = self._station.layout(), list(self._air.pairs)
        emulated = set(earlier.emulated)
        for pair in emulated - set(pairs):
            with suppress(Refused):  # it has left already
                self._station.delete_pair(pair)
        others = {pair: place for pair, place in earlier.pairs.items() if pair not in emulated}
        places = self._air.positions(slot)
        self._station.put_layout(self._layout(places, pairs, others))
        self._places, self._drawn_at_s = places, time.monotonic()

    def _layout(
        self, places: DevicePositions | None, pairs: list[str], others: dict[str, PairPosition]
    ) -> Layout:
        if places is None:
            return Layout(pairs=others, emulated=pairs)
        ends = zip(pairs, _points(places.dtxs_m), _points(places.drxs_m), strict=True)
        ours = {pair: PairPosition(dtx_m=dtx, drx_m=drx) for pair, dtx, drx in ends}
        if places.absent_pairs is not None and not self._is_read:  # a scheduler needs every row
            ours = dict(compress(ours.items(), ~places.absent_pairs))
        cus_m = _points(places.cus_m)
        return Layout(radius_m=places.radius_m, cus_m=cus_m, pairs=others | ours, emulated=pairs)


def _points(places_m: Positions) -> list[list[float]]:
    points: list[list[float]] = np.column_stack([places_m.real, places_m.imag]).tolist()
    return points
