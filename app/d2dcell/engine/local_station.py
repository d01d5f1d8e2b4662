"""A station in this process, which keeps its state in memory."""

from d2dcell.allocation import Allocation
from d2dcell.station import SlotProblem, Station, StationState
from d2dcell_protocol import CellConfig
from d2dcell_protocol.records import Grant, Levels, MeasuredGains, Outcome, Reports
from d2dcell_protocol.units import Ints


class LocalStation:
    """The devices' `StationLink` in the simulator. It has no clock, so no report expires.

    Attributes:
        plan: The problem that the latest reports pose.
    """

    plan: SlotProblem

    def __init__(self, config: CellConfig, pairs: int) -> None:
        self._station = Station(config)
        self._state = StationState.initial(config.subchannels, pairs)
        # The configuration is fixed, so a state that no option reads need not be kept up.
        self._keeps_state = config.outer_loop or config.policy == "proportional_fair"

    def send_gains(self, gains: MeasuredGains) -> Ints | None:
        self._gains = gains
        return self._station.place(gains.cu_gains)

    def send_reports(self, reports: Reports) -> None:
        self.plan = self._station.plan(self._gains, reports, self._state)

    def grant(self, allocation: Allocation) -> Grant:
        self._first_grant = self._station.grant(self.plan, allocation)
        return self._first_grant

    def send_refinements(self, grant: Grant, columns: Ints, levels: Levels) -> Grant:
        return self._station.refine(grant, columns, levels)

    def send_outcome(self, grant: Grant, outcome: Outcome) -> None:
        if self._keeps_state:
            station, first = self._station, self._first_grant
            state = station.after_grant(self._state, first)
            if grant is not first:
                state = station.after_rate_changes(state, grant.rates - first.rates)
            self._state = station.after_outcome(state, grant, outcome)
