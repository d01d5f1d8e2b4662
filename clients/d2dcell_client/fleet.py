"""A drop's devices against a live station: their arrays become messages here, and back."""

import logging
from contextlib import suppress
from itertools import compress

import numpy as np

from d2dcell_protocol import (
    CellInfo,
    Layout,
    Measurements,
    NoInterference,
    Outcomes,
    PairPosition,
    Slot,
    Summary,
    to_db,
)
from d2dcell_protocol.totals import Result, Totals
from d2dcell_protocol.units import Floats, Ints, Mask

from .air.base import Air
from .air.geometry import Positions
from .devices import Devices
from .http.client import Client
from .http.errors import Refused
from .receivers import refinement
from .scenario import Scenario

_log = logging.getLogger("d2dcell")


class Fleet:
    """The devices of one drop, and the air that carries them.

    Making one applies the scenario's settings to the cell. After that it follows the cell.
    """

    config: CellInfo

    def __init__(self, station: Client, scenario: Scenario, drop: int = 0) -> None:
        self._station, self.scenario, self._drop = station, scenario, drop
        self._devices: Devices
        self.totals = Totals()
        self._join()

    @property
    def pairs(self) -> tuple[str, ...]:
        return self._devices.air.pairs

    def summary(self) -> Summary:
        return self.totals.summary(self.pairs)

    def step(self) -> Slot:
        """Plays one slot, and returns its grant with the outcomes."""
        while True:
            self._follow(self._station.config())
            try:
                if played := self._play(tick=self.totals.slots):
                    self.totals = self.totals.plus(Result.of(played))
                    return played
            except Refused:
                if self._station.config() == self.config:
                    raise
            # The configuration changed in mid-slot: play the slot again under the new one.

    def _play(self, tick: int) -> Slot | None:
        station, devices, config = self._station, self._devices, self.config
        cu_gain_db, d2d_gain_db = map(to_db, devices.measure(tick))
        by_pair = dict(zip(self.pairs, d2d_gain_db.T.tolist(), strict=True))
        receipt = station.post_measurements(
            Measurements(cu_gain_db=cu_gain_db.tolist(), d2d_gain_db=by_pair)
        )
        placement = receipt.placement.cus if receipt.placement else None
        cus = None if placement is None else np.array(placement)
        station.post_feedback(devices.report(tick, cus).messages(config, self.pairs, placement))

        grant = station.grant()
        if (grant.config_version, grant.placement) != (config.config_version, placement):
            return None
        subchannels, rates = self._granted(grant)
        if config.feedback_rounds == 2 and (granted := self._names(subchannels >= 0)):
            levels = zip(granted, devices.refine(tick, cus, subchannels).tolist(), strict=True)
            grant = station.post_refinements(
                [refinement(config, pair, grant.slot, level) for pair, level in levels]
            )
            subchannels, rates = self._granted(grant)

        score = devices.send(tick, cus, subchannels, rates)
        sent = zip(self._names(rates > 0), score.d2d_outage[rates > 0].tolist(), strict=True)
        outcomes = Outcomes(
            slot=grant.slot, d2d_outage=dict(sent), cu_outage=score.cu_outage.tolist()
        )
        station.post_outcomes(outcomes)
        return grant.with_outcomes(outcomes)

    def _granted(self, grant: Slot) -> tuple[Ints, Floats]:
        """Each of our pairs' subchannel and rate."""
        granted = {a.pair: (a.subchannel, a.rate_bps_hz) for a in grant.assignments}
        subchannels, rates = zip(
            *(granted.get(pair, (-1, 0.0)) for pair in self.pairs), strict=True
        )
        return np.array(subchannels), np.array(rates)

    def _names(self, chosen: Mask) -> list[str]:
        return list(compress(self.pairs, chosen.tolist()))

    def _join(self) -> None:
        config = self._station.configure(**self.scenario.cell_changes())
        self._enter(config)
        if config.bs_interference not in (NoInterference(), self.config.bs_interference):
            _log.warning("replaced the cell's bs_interference with that of these devices' air")

    def _follow(self, config: CellInfo) -> None:
        if config.uid != self.config.uid:  # the station came back without its database
            self._join()
        elif config != self.config:
            self._enter(config)
        else:
            self.config = config  # comparing with the very same object is then instant

    def _enter(self, config: CellInfo) -> None:
        """Tunes the DRxs, and tells the station what it would measure of this air."""
        devices = Devices(self.scenario, config, self._drop)
        measured = devices.station_law()
        if config.bs_interference != measured:
            # The answer is not kept: had anything else changed, the next slot must notice.
            self._station.configure(bs_interference=measured)
            config = CellInfo.model_validate(dict(config) | {"bs_interference": measured})
        self._replace_pairs(devices.air)
        self._devices, self.config = devices, config

    def _replace_pairs(self, air: Air) -> None:
        """An earlier fleet's pairs go. Anybody else's stay, and keep their place on the map."""
        earlier = self._station.layout()
        emulated = set(earlier.emulated)
        for pair in emulated - set(air.pairs):
            with suppress(Refused):  # it has left already
                self._station.delete_pair(pair)
        others = {pair: place for pair, place in earlier.pairs.items() if pair not in emulated}
        self._station.put_layout(layout_of(air, self.totals.slots, others))


def layout_of(air: Air, slot: int, others: dict[str, PairPosition]) -> Layout:
    """The map of an air in a slot, with other people's pairs."""

    def points(places_m: Positions) -> list[list[float]]:
        return [[round(place.real, 1), round(place.imag, 1)] for place in places_m.tolist()]

    if (places := air.places(slot)) is None:
        return Layout(pairs=others, emulated=list(air.pairs))
    ends = zip(air.pairs, points(places.dtxs_m), points(places.drxs_m), strict=True)
    return Layout(
        radius_m=places.radius_m,
        cus_m=points(places.cus_m),
        pairs=others | {pair: PairPosition(dtx_m=dtx, drx_m=drx) for pair, dtx, drx in ends},
        emulated=list(air.pairs),
    )
