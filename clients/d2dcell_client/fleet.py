"""Many devices, slot after slot."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from d2dcell_protocol import (
    CellInfo,
    Feedback,
    Layout,
    Lognormal,
    Measurements,
    NoInterference,
    Outcomes,
    Receipt,
    Refinement,
    Samples,
    Slot,
    Summary,
    to_db,
)
from d2dcell_protocol.interference import InterferenceLaw
from d2dcell_protocol.totals import Totals

from .air.base import Air, Gains
from .air.opening import open_air
from .air.scoring import score
from .drx import Drx
from .http.errors import Refused
from .scenario import Scenario

_log = logging.getLogger("d2dcell")


class Station(Protocol):
    """What a fleet needs of a station: `Client` over HTTP, or the simulator's in process."""

    def config(self) -> CellInfo: ...
    def configure(self, /, **changes: Any) -> CellInfo: ...
    def layout(self) -> Layout: ...
    def put_layout(self, layout: Layout) -> None: ...
    def delete_pair(self, pair: str) -> None: ...
    def post_measurements(self, measurements: Measurements) -> Receipt: ...
    def post_feedback(self, reports: Sequence[Feedback]) -> Receipt: ...
    def grant(self) -> Slot: ...
    def post_refinements(self, reports: Sequence[Refinement]) -> Slot: ...
    def post_outcomes(self, outcomes: Outcomes) -> Receipt: ...


class Fleet:
    """The devices of one drop, and the air that carries them.

    Making one applies the scenario's settings to the cell. After that it follows the cell.
    """

    config: CellInfo

    def __init__(self, station: Station, scenario: Scenario, drop: int = 0) -> None:
        self._station, self.scenario, self._drop = station, scenario, drop
        self._air: Air
        self.totals = Totals()
        self._join()

    @property
    def pairs(self) -> tuple[str, ...]:
        return self._air.pairs

    def summary(self) -> Summary:
        return self.totals.summary(self.pairs)

    def step(self) -> Slot:
        """Plays one slot, and returns its grant with the outcomes."""
        while True:
            self._follow(self._station.config())
            try:
                if played := self._play(tick=self.totals.slots):
                    self.totals = self.totals.plus(played)
                    return played
            except Refused:
                if self._station.config() == self.config:
                    raise
            # The configuration changed in mid-slot: play the slot again under the new one.

    def _play(self, tick: int) -> Slot | None:
        station, gains = self._station, self._air.gains(tick)
        station.post_measurements(self._measurements(gains))
        station.post_feedback(
            [
                drx.report(direct, from_cu)
                for drx, direct, from_cu in zip(
                    self._drxs, gains.dtx_to_drx.T, gains.cu_to_drx.T, strict=True
                )
            ]
        )
        grant = station.grant()
        if grant.config_version != self.config.config_version:
            return None
        if self.config.feedback_rounds == 2 and (reports := self._refinements(grant, gains)):
            grant = station.post_refinements(reports)
        outcomes = score(self._air, tick, gains, self.config, grant)
        station.post_outcomes(outcomes)
        return grant.with_outcomes(outcomes)

    def _measurements(self, gains: Gains) -> Measurements:
        by_pair = zip(self.pairs, to_db(gains.dtx_to_station.T).tolist(), strict=True)
        return Measurements(
            cu_gain_db=to_db(gains.cu_to_station).tolist(), d2d_gain_db=dict(by_pair)
        )

    def _refinements(self, grant: Slot, gains: Gains) -> list[Refinement]:
        granted = {a.pair: a.subchannel for a in grant.assignments}
        return [
            self._drxs[j].refine(
                grant, granted[pair], gains.dtx_to_drx[:, j], gains.cu_to_drx[:, j]
            )
            for j, pair in enumerate(self.pairs)
            if pair in granted
        ]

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
        air, law = open_air(self.scenario, config, self._drop), self.scenario.law
        drxs = [Drx(pair, config, air.statistics(j), law) for j, pair in enumerate(air.pairs)]
        measured = self._station_law(air)
        if config.bs_interference != measured:
            # The answer is not kept: had anything else changed, the next slot must notice.
            self._station.configure(bs_interference=measured)
            config = CellInfo.model_validate(dict(config) | {"bs_interference": measured})
        self._replace_pairs(air)
        self._air, self._drxs, self.config = air, drxs, config

    def _replace_pairs(self, air: Air) -> None:
        """An earlier fleet's pairs go. Anybody else's stay, and keep their place on the map."""
        earlier = self._station.layout()
        emulated = set(earlier.emulated)
        for pair in emulated - set(air.pairs):
            with suppress(Refused):  # it has left already
                self._station.delete_pair(pair)
        others = {pair: place for pair, place in earlier.pairs.items() if pair not in emulated}
        placed = {"pairs": others | air.layout.pairs, "emulated": list(air.pairs)}
        self._station.put_layout(air.layout.model_copy(update=placed))

    def _station_law(self, air: Air) -> InterferenceLaw:
        samples_mw = air.at_station.samples_mw(0)
        if not samples_mw.any():
            return NoInterference()
        if self.scenario.law == "lognormal":
            return Lognormal.fit(samples_mw)
        return Samples(samples_dbm=to_db(samples_mw).tolist())
