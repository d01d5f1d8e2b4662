"""The loop under `simulate`, `dataset`, `Drop` and the learning environments."""

import numpy as np

from d2dcell.allocation import Allocation, Problem
from d2dcell.allocation.problem import Last, Positions
from d2dcell.allocation.registry import Function
from d2dcell.allocation.solver import answer_of
from d2dcell.station import SlotProblem
from d2dcell_channel.model import DevicePositions
from d2dcell_client.devices import Devices
from d2dcell_client.scenario import Scenario
from d2dcell_protocol import CellConfig, Summary
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.records import Grant, Outcome
from d2dcell_protocol.units import Ints, frozen

from .local_station import LocalStation
from .slot_result import SlotResult

_SLOTS_PER_BATCH = 128  # the totals are brought up to date this often, and whenever they are read


class Engine:
    """A new cell on one drop of a scenario.

    A slot is `step(decide(algorithm))`, and `observe` shows what the algorithm will be given.
    Engines on one channel that step side by side share its draws.

    Args:
        drop: Which of the seed's drops.
        slots: How many slots the drop will have, if that is known.

    Attributes:
        slots_done: How many slots have been run.
    """

    def __init__(self, scenario: Scenario, drop: int = 0, slots: int | None = None) -> None:
        config = CellConfig().changed(scenario.cell_changes())
        self.scenario = scenario
        self.devices = Devices(scenario, config, drop, slots)
        self.config = config.changed(self.devices.station_settings())
        self.pairs = self.devices.pairs
        self.slots_done = 0
        self._station = LocalStation(self.config, len(self.pairs))
        self._problem: Problem | None = None
        self._last: Last | None = None
        self._positions: tuple[DevicePositions, Positions] | None = None
        self._totals = Totals()
        self._uncounted: list[tuple[Grant, Outcome]] = []

    @property
    def plan(self) -> SlotProblem:
        """All that the station knows of the next slot."""
        self.observe()
        return self._station.plan

    @property
    def totals(self) -> Totals:
        self._count()
        return self._totals

    def observe(self) -> Problem:
        """The next slot's problem. It stays the same until `step`."""
        if self._problem is None:
            devices, slot = self.devices, self.slots_done
            devices.report(self._station, slot)
            plan = self._station.plan
            placement, channel = plan.reports.placement, None
            if self.scenario.csi == "full":
                channel = devices.channel.full_csi(slot, placement, devices.numbers)
            self._problem = plan.problem(
                slot=slot + 1,
                last=self._last,
                positions_m=self._positions_m(placement),
                channel=channel,
                link_adaptation=self.scenario.link_adaptation,
            )
        return self._problem

    def decide(self, algorithm: str | Function | None = None) -> Allocation:
        """An algorithm's answer to that problem, checked; by default the cell's algorithm."""
        return answer_of(self.observe(), self.config.algorithm if algorithm is None else algorithm)

    def step(self, allocation: Allocation) -> SlotResult:
        """Grants an allocation that has been checked, and runs the rest of the slot."""
        problem, station = self.observe(), self._station
        transmission = self.devices.transmit(station, self.slots_done, station.grant(allocation))
        grant, outcome = transmission.grant, transmission.outcome
        self.slots_done += 1
        self._problem = None
        self._last = Last(
            frozen(grant.subchannels), frozen(grant.rates), frozen(outcome.d2d.failed)
        )
        self._uncounted.append((grant, outcome))
        if len(self._uncounted) == _SLOTS_PER_BATCH:
            self._count()
        return SlotResult(problem, station.plan, transmission)

    def summary(self) -> Summary:
        return self.totals.summary(self.pairs)

    def _count(self) -> None:
        self._totals = self._totals.plus(self.config, self._uncounted)
        self._uncounted = []

    def _positions_m(self, placement: Ints | None) -> Positions | None:
        """Where everybody is in the next slot, with the CUs by subchannel."""
        found = self.devices.channel.positions(self.slots_done)
        if found is None:
            return None
        if self._positions is None or self._positions[0] is not found:  # somebody has moved
            numbers = self.devices.numbers
            points = found.cus_m, found.dtxs_m[numbers], found.drxs_m[numbers]
            rows = (frozen(np.column_stack([each.real, each.imag])) for each in points)
            self._positions = found, Positions(*rows)
        positions = self._positions[1]
        if placement is None:
            return positions
        return positions._replace(cus=frozen(positions.cus[placement]))
