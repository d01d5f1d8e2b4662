"""What a `Problem` tells a scheduler beside its numbers. No scheduler can change any of it."""

from functools import lru_cache

import numpy as np

from d2dcell.allocation.problem import Last, Positions
from d2dcell_channel.model import ChannelModel, DevicePositions
from d2dcell_protocol.units import Floats, Ints, Mask, frozen


def last_of(subchannels: Ints, rates: Floats, outage: Mask) -> Last:
    return Last(frozen(subchannels), frozen(rates), frozen(outage))


class Locator:
    """An air's positions in a slot, with its pairs in the given order."""

    def __init__(self, air: ChannelModel, order: Ints) -> None:
        self._air, self._order = air, order
        self._positions = lru_cache(maxsize=1)(self._convert)

    def __call__(self, slot: int, cus: Ints | None) -> Positions | None:
        if (places := self._air.positions(slot)) is None:
            return None
        positions = self._positions(places)
        return positions if cus is None else positions._replace(cus=positions.cus[cus])

    def _convert(self, places: DevicePositions) -> Positions:
        points = places.cus_m, places.dtxs_m[self._order], places.drxs_m[self._order]
        return Positions(*(frozen(np.column_stack([z.real, z.imag])) for z in points))
