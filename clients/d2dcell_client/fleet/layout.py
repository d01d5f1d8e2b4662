"""Publishes a fleet's pairs and positions in the station's `/layout`."""

import time
from contextlib import suppress
from itertools import compress

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.model import ChannelModel, DevicePositions
from d2dcell_protocol import Layout, PairPosition

from ..http.client import Client
from ..http.errors import Refused

_DASHBOARD_REFRESH_S = 0.5


class LayoutPublisher:
    """Publishes the layout at once, and again as the devices move.

    Args:
        for_scheduler: A scheduler may read the positions, so they are published in every slot.
            Otherwise they are published only as often as the dashboard needs them.
    """

    def __init__(
        self, client: Client, channel: ChannelModel, slot: int, for_scheduler: bool
    ) -> None:
        self._client, self._channel, self._for_scheduler = client, channel, for_scheduler
        self.publish(slot)

    def publish_if_due(self, slot: int) -> None:
        age_s = time.monotonic() - self._published_at_s
        is_due = self._for_scheduler or age_s > _DASHBOARD_REFRESH_S
        if is_due and self._channel.positions(slot) is not self._published:
            self.publish(slot)

    def publish(self, slot: int) -> None:
        """Also deletes an earlier fleet's pairs. Other pairs stay, and keep their positions."""
        earlier, pairs = self._client.layout(), list(self._channel.pairs)
        emulated = set(earlier.emulated)
        for pair in emulated - set(pairs):
            with suppress(Refused):  # it has left already
                self._client.delete_pair(pair)
        others = {pair: ends for pair, ends in earlier.pairs.items() if pair not in emulated}
        positions = self._channel.positions(slot)
        self._client.put_layout(self._layout(positions, pairs, others))
        self._published, self._published_at_s = positions, time.monotonic()

    def _layout(
        self, positions: DevicePositions | None, pairs: list[str], others: dict[str, PairPosition]
    ) -> Layout:
        if positions is None:
            return Layout(pairs=others, emulated=pairs)
        ends = zip(pairs, _points(positions.dtxs_m), _points(positions.drxs_m), strict=True)
        ours = {pair: PairPosition(dtx_m=dtx, drx_m=drx) for pair, dtx, drx in ends}
        # The map leaves out absent pairs, but a scheduler needs a row for every pair.
        if positions.absent_pairs is not None and not self._for_scheduler:
            ours = dict(compress(ours.items(), ~positions.absent_pairs))
        cus_m = _points(positions.cus_m)
        return Layout(radius_m=positions.radius_m, cus_m=cus_m, pairs=others | ours, emulated=pairs)


def _points(positions_m: Positions) -> list[list[float]]:
    points: list[list[float]] = np.column_stack([positions_m.real, positions_m.imag]).tolist()
    return points
