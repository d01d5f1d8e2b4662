"""Runs the devices' side of each slot against a live station, and follows its configuration."""

import logging
from http import HTTPStatus

from d2dcell_protocol import CellConfig, CellInfo, NoInterference, Slot, Summary
from d2dcell_protocol.answers import CELL_BUSY
from d2dcell_protocol.metrics import Totals

from ..devices import Devices
from ..http.client import Client
from ..http.errors import Refused
from ..scenario import Scenario
from .controller import Choice, Controller
from .follower import Follower
from .layout import LayoutPublisher
from .lease import CellLease
from .remote_station import RemoteStation
from .running_totals import RunningTotals

_log = logging.getLogger("d2dcell")

_MAX_CONFLICTS = 100


class Fleet:
    """The emulated devices of one drop, with their channel, connected to a live station.

    Making one creates the cell if it does not exist, and applies the scenario's settings to it.
    From then on the devices follow the cell's configuration.

    Args:
        station: The client for the cell, with the operator's token if one is needed.
        scenario: The radio environment, and the settings to apply.
        drop: Which of the seed's drops to run.
        follow: Ask for no grants: report, and wait for a controller or the station's clock.
        controller: Chooses in place of the station's algorithm. It has a `name`, and a `start()`
            that returns a function from a `CellProblem` to a subchannel for each chosen pair.

    Raises:
        ValueError: The scenario assumes what no live station could do.
        Refused: Another client's fleet is running in the cell.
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
        check_runs_live(scenario)
        if scenario.params and not controller:
            raise ValueError(
                "params are for a scheduler of your own: name it with --algorithm, "
                "to `d2dcell devices` or `d2dcell testbed`"
            )
        if follow and controller:
            raise ValueError("with --follow another program schedules: leave out --algorithm")
        self._client, self.scenario, self._drop = station, scenario, drop
        self._follower = Follower(station) if follow else None
        self._controller = controller
        self.slots_done = 0

        create_cell_if_missing(station)
        self.lease = CellLease(station, controller.name if controller else None)
        with self.lease.renewed_in_background():  # a large drop takes longer than a lease lasts
            self._join_cell(earlier=None)
        algorithm = controller.name if controller else self.config.algorithm
        self._all_slots = self.since_change = RunningTotals(self.config, algorithm)

    @property
    def pairs(self) -> tuple[str, ...]:
        """The names of the fleet's pairs."""
        return self._devices.channel.pairs

    @property
    def totals(self) -> Totals:
        """The sums behind `summary()`."""
        return self._all_slots.totals()

    def summary(self) -> Summary:
        """The metrics of the fleet's own pairs over all its slots, under every configuration."""
        return self.totals.summary(self.pairs)

    def check_slots(self, slots: int) -> None:
        """Raises a ValueError if the channel is a recording that ends before so many slots."""
        self._devices.channel.check_slots(slots)

    def step(self) -> Slot:
        """Runs one slot, and returns its grant with the outcomes.

        If the configuration changes in mid-slot, the slot is run again under the new one.
        """
        conflicts = 0
        while True:
            try:
                if slot := self._get_grant():
                    return self._transmit(slot)
            except Refused as refusal:
                if refusal.problem.type == CELL_BUSY:
                    raise
                conflicts += 1
                may_retry = refusal.status == HTTPStatus.CONFLICT and conflicts < _MAX_CONFLICTS
                if not (self._follow_config_change() or may_retry):
                    raise

    def _get_grant(self) -> Slot | None:
        """The first half of a slot. Returns None if the slot must start again."""
        self._keep_cell()
        if self._follower and (waiting := self._follower.waiting_grant()):
            return None if self._follow_config_change() else waiting

        self._devices.report(self._station, self.slots_done)
        if self._follower:
            revision, ttl_s = self._station.revision, self.config.report_ttl_s
            return self._follower.next_grant(revision, ttl_s, must_report=self._check_on_cell)
        if self._controller:
            return self._grant_controllers_choice(self._controller.name)
        return self._station.request_grant()

    def _grant_controllers_choice(self, name: str) -> Slot | None:
        problem = self._client.problem(context=True)
        # The chooser must not see a problem of another configuration than it was started for.
        if self._follow_config_change():
            return None
        choice = self._choose(problem)
        if not isinstance(choice, Choice):
            choice = Choice(choice)
        return self._station.request_choice(choice, name, problem.revision)

    def _transmit(self, slot: Slot) -> Slot:
        """The second half of a slot. Other people's pairs are left out of the fleet's totals."""
        station, config, algorithm = self._station, self.config, slot.algorithm
        grant = station.begin(slot, self._devices.pairs)
        sent = self._devices.transmit(station, self.slots_done, grant)

        since_change = self.since_change
        if not since_change.has_settings(config, algorithm):
            since_change = RunningTotals(config, algorithm)
        self.since_change = since_change.plus(config, algorithm, sent.grant, sent.outcome)
        self._all_slots = self._all_slots.plus(config, algorithm, sent.grant, sent.outcome)
        self.slots_done += 1
        return station.slot

    def _keep_cell(self) -> None:
        """Keeps the lease and the layout up to date."""
        if self.lease.renew_if_due():
            self._layout.publish_if_due(self.slots_done)
        else:  # another fleet may have replaced the layout
            self._layout.publish(self.slots_done)

    def _check_on_cell(self) -> bool:
        """What the fleet does while it waits. Returns whether the configuration has changed."""
        self._keep_cell()
        return self._follow_config_change()

    def _follow_config_change(self) -> bool:
        """Adopts the cell's configuration if it has changed, and returns whether it had."""
        if self._client.config(samples=False).etag == self.config.etag:
            return False
        config = self._client.config()
        if config.uid == self.config.uid:
            self._adopt(config, earlier=self._devices)
        else:  # the cell has been made anew, as after a restart with no database
            self._join_cell(earlier=self._devices)
        return True

    def _join_cell(self, earlier: Devices | None) -> None:
        """Applies the scenario's settings to the cell."""
        changes = self.scenario.cell_changes()
        if self._controller:
            changes.pop("algorithm", None)
        config = self._client.configure(**changes)
        self._adopt(config, earlier)
        if config.bs_interference not in (NoInterference(), self.config.bs_interference):
            _log.warning("replaced the cell's bs_interference with that of these devices' channel")

    def _adopt(self, config: CellInfo, earlier: Devices | None) -> None:
        """Sets the devices up for a configuration, in place of the `earlier` ones."""
        client = self._client
        devices = Devices(self.scenario, config, self._drop)
        # The station needs the drop's settings. Its answer may show further changes by others.
        while not _contains(config, settings := devices.station_settings()):
            config = client.configure(**settings)
            devices = Devices(self.scenario, config, self._drop)
        # In a recorded cell, another number of subchannels can give other pairs.
        if earlier and earlier.queues and earlier.channel.pairs == devices.channel.pairs:
            devices = Devices(self.scenario, config, self._drop, queues=earlier.queues)

        station_chooses = not (self._follower or self._controller)
        built_in = {algorithm.name for algorithm in client.algorithms() if algorithm.built_in}
        for_scheduler = not (station_chooses and config.algorithm in built_in)
        self._layout = LayoutPublisher(client, devices.channel, self.slots_done, for_scheduler)
        if self._controller:
            self._choose = self._controller.start()
        if self._follower:
            self._follower.skip_to_present()
        self._station = RemoteStation(client, config, station_chooses)
        self._devices: Devices = devices
        self.config = config


def check_runs_live(scenario: Scenario) -> None:
    """Raises a ValueError if the scenario assumes what no real station could do."""
    if scenario.csi == "full":
        raise ValueError(
            'csi = "full" cannot run live, because no station could know every gain: '
            "leave it out, or use `d2dcell simulate`"
        )
    if scenario.link_adaptation == "ideal":
        raise ValueError(
            'link_adaptation = "ideal" cannot run live, because no pair could know its true SINR '
            "before it sends: leave it out, or use `d2dcell simulate`"
        )


def create_cell_if_missing(client: Client) -> None:
    try:
        client.config(samples=False)
    except Refused as refusal:
        if refusal.status != HTTPStatus.NOT_FOUND:
            raise
        client.put_config(CellConfig())


def _contains(config: CellInfo, settings: dict[str, object]) -> bool:
    return all(getattr(config, name) == value for name, value in settings.items())
