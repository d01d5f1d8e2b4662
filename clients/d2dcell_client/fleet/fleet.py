"""A slot over HTTP: the devices' arrays become messages here, and back."""

import logging
import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from d2dcell_protocol import (
    CellInfo,
    CellProblem,
    NoInterference,
    Receipt,
    Slot,
    Summary,
)
from d2dcell_protocol.answers import CELL_BUSY
from d2dcell_protocol.conversions import grant_of
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.notices import announced

from ..devices import Devices, Transmission
from ..http.client import Client
from ..http.errors import Refused
from ..scenario import Scenario
from .layout import Map
from .lease import Lease
from .remote_station import RemoteStation

_log = logging.getLogger("d2dcell")

_MOST_CONFLICTS = 100
_LISTENING_S = 0.5


class Controller(Protocol):
    """A scheduler that runs beside the devices, and grants its own choices."""

    name: str

    def start(self) -> Callable[[CellProblem], Mapping[str, int]]:
        """One that remembers nothing. It may be shown the same slot again, after a conflict."""


class Stretch(NamedTuple):
    """The latest slots, as far back as the configuration and the scheduler were the same."""

    config: CellInfo
    algorithm: str
    totals: Totals


class Fleet:
    """The devices of one drop, and the air that carries them.

    Making one applies the scenario's settings to the cell. After that it follows the cell. It
    raises `Refused` if another client's fleet is playing there.

    Args:
        station: The client for the cell, with the operator's token if one is needed.
        scenario: The world, and the settings to apply.
        drop: Which of the seed's drops to play.
        follow: Ask for no grants: report, and wait for somebody else to make the next.
        controller: Chooses in place of the station's algorithm.
    """

    config: CellInfo

    def __init__(
        self,
        station: Client,
        scenario: Scenario,
        drop: int = 0,
        *,
        follow: bool = False,
        controller: Controller | None = None,
    ) -> None:
        if scenario.params and not controller:
            raise ValueError(
                "params are for a scheduler of your own: name it with --algorithm, "
                "to `d2dcell devices` or `d2dcell testbed`"
            )
        if follow and controller:
            raise ValueError("with --follow another program schedules: leave out --algorithm")
        self._station, self.scenario, self._drop = station, scenario, drop
        self._follows, self._controller = follow, controller
        self._followed, self._late_slots, self._is_catching_up = 0, 0, False
        self.totals = Totals()
        self._lease = Lease(station, controller.name if controller else None)
        self._join()
        name = controller.name if controller else self.config.algorithm
        self.stretch = Stretch(self.config, name, Totals())

    @property
    def pairs(self) -> tuple[str, ...]:
        return self._devices.channel.pairs

    def summary(self) -> Summary:
        """Of every slot played, under whatever configuration."""
        return self.totals.summary(self.pairs)

    def check_slots(self, slots: int) -> None:
        """Raises a ValueError if the air, being a recording, ends before so many are played."""
        self._devices.channel.check_slots(slots)

    def step(self) -> Slot:
        """Plays one slot, and returns its grant with the outcomes.

        If the configuration changes in mid-slot, the slot is played again under the new one.
        """
        conflicts = count(1)
        while True:
            try:
                if played := self._play(tick=self.totals.slots):
                    return played
            except Refused as refusal:
                may_pass = (
                    refusal.status == HTTPStatus.CONFLICT and next(conflicts) < _MOST_CONFLICTS
                )
                if refusal.problem.type == CELL_BUSY or not (self._has_changed() or may_pass):
                    raise

    def _play(self, tick: int) -> Slot | None:
        if not self._lease.keep():
            self._map.draw(tick)
        self._map.follow(tick)
        is_needed_first = self.config.place_cus or self._follows or self._controller
        link = RemoteStation(self._station, self.config, measure_first=bool(is_needed_first))
        if self._follows and (missed := self._missed_grant()):
            return None if self._has_changed() else self._send(link, tick, missed)
        station, config = self._station, self.config
        self._devices.report(link, tick)
        if self._follows:
            grant = self._await_grant(link.receipt)
        elif self._controller:
            problem = station.problem(context=True)
            if self._has_changed():  # the scheduler never sees a cell that it was not made for
                return None
            grant = station.grant(
                revision=problem.revision,
                assignments=self._choose(problem),
                controller=self._controller.name,
                config_etag=config.etag,
            )
        else:
            grant = station.grant(measurements=link.unsent, config_etag=config.etag)
        return grant and self._send(link, tick, grant)

    def _missed_grant(self) -> Slot | None:
        """One that is waiting already. A report now would bring the next, and so for ever.

        Every second slot reports all the same, for a clock that waits for nobody.
        """
        waiting = [] if self._is_catching_up else self._station.slots(self._followed, 1).slots
        self._is_catching_up = bool(waiting)
        return self._take(waiting[0], is_late=True) if waiting else None

    def _await_grant(self, reported: Receipt) -> Slot | None:
        """None if the devices must report again first."""
        until_s = time.monotonic() + (self.config.report_ttl_s or np.inf) / 2
        with announced("waiting for a controller to grant a slot"):
            while (left_s := until_s - time.monotonic()) > 0:
                page = self._station.slots(self._followed, 1, min(left_s, _LISTENING_S))
                if self._has_changed():
                    return None
                for grant in page.slots:
                    return self._take(grant, is_late=grant.revision < reported.revision)
                self._lease.keep()
        return None

    def _take(self, grant: Slot, is_late: bool) -> Slot:
        self._followed = grant.slot
        self._late_slots += is_late
        if is_late and self._late_slots.bit_count() == 1:  # the 1st, 2nd, 4th, 8th ...
            _log.warning(
                "slot %d was chosen before the devices had reported for it (%d so far), so no "
                "outage limit holds for it: the controller should GET /problem?wait_s=5",
                *(grant.slot, self._late_slots),
            )
        return grant

    def _send(self, link: RemoteStation, tick: int, granted: Slot) -> Slot:
        link.slot = granted
        # Only our own pairs count here: others' outcomes go to the station, and would seem lost.
        sent = self._devices.transmit(link, tick, grant_of(granted, self._devices.pairs))
        self._count(granted.algorithm, sent)
        return link.slot

    def _count(self, algorithm: str, sent: Transmission) -> None:
        config, earlier_algorithm, totals = self.stretch
        if (config.etag, earlier_algorithm) != (self.config.etag, algorithm):
            totals = Totals()
        slots = [(sent.grant, sent.outcome)]
        self.stretch = Stretch(self.config, algorithm, totals.plus(self.config, slots))
        self.totals = self.totals.plus(self.config, slots)

    def _join(self) -> None:
        changes = self.scenario.cell_changes()
        if self._controller:
            changes.pop("algorithm", None)
        config = self._station.configure(**changes)
        self._enter(config)
        if config.bs_interference not in (NoInterference(), self.config.bs_interference):
            _log.warning("replaced the cell's bs_interference with that of these devices' air")

    def _has_changed(self) -> bool:
        """Reads the configuration, and follows it."""
        if self._station.config(samples=False).etag == self.config.etag:
            return False
        if (config := self._station.config()).uid == self.config.uid:
            self._enter(config)
        else:  # the station came back without its database
            self._join()
        return True

    def _enter(self, config: CellInfo) -> None:
        """Tunes the DRxs, and tells the station what it would measure of this air."""
        station, devices = self._station, Devices(self.scenario, config, self._drop)
        while not config.settings().items() >= (settings := devices.station_settings()).items():
            config = station.configure(**settings)
            devices = Devices(self.scenario, config, self._drop)  # more may have changed
        built_in = {known.name for known in station.algorithms() if known.built_in}
        is_read = bool(self._follows or self._controller or config.algorithm not in built_in)
        self._map = Map(station, devices.channel, self.totals.slots, is_read)
        if self._controller:
            self._choose = self._controller.start()
        if self._follows and (context := station.problem(context=True).context):
            self._followed = context.slot - 1
        self._devices: Devices = devices
        self.config = config
