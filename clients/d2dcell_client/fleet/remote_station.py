"""The devices' link to a live station, which sends their records as messages."""

from contextlib import suppress
from functools import partial
from http import HTTPStatus

from d2dcell_protocol import CellInfo, Measurements, Slot
from d2dcell_protocol.conversions import (
    feedback_message,
    grant_of,
    measurements_message,
    outcomes_message,
    refinements_message,
)
from d2dcell_protocol.records import Grant, Levels, MeasuredGains, Outcome, Reports
from d2dcell_protocol.requests import placement_array
from d2dcell_protocol.units import Ints

from ..http.client import Client
from ..http.errors import Refused
from .controller import Choice


class RemoteStation:
    """A `StationLink` over HTTP, under one configuration of the cell.

    Args:
        station_chooses: Whether the fleet will call `request_grant`. The measurements then go
            with that request, which saves one, unless the station needs them to place its CUs.

    Attributes:
        revision: The cell's revision once it had taken the latest reports.
        slot: The slot in progress, with all that has been sent about it.
    """

    revision: int
    slot: Slot

    def __init__(self, client: Client, config: CellInfo, station_chooses: bool) -> None:
        self._client, self._config = client, config
        self._defers_gains = station_chooses and not config.place_cus
        self._deferred_gains: Measurements | None = None

    def send_gains(self, gains: MeasuredGains) -> Ints | None:
        measurements = measurements_message(gains)
        if self._defers_gains:
            self._deferred_gains = measurements
            return None
        placement = self._client.post_measurements(measurements).placement
        return placement_array(placement.cus if placement else None)

    def send_reports(self, reports: Reports) -> None:
        self.revision = self._client.post_feedback(feedback_message(self._config, reports)).revision

    def request_grant(self) -> Slot:
        """Has the station's algorithm choose."""
        return self._client.grant(measurements=self._deferred_gains, config_etag=self._config.etag)

    def request_choice(self, choice: Choice, controller: str, revision: int) -> Slot:
        """Has the station grant what a controller chose for the problem of that revision."""
        request = partial(
            self._client.grant,
            assignments=choice.assignments,
            power_dbm=choice.power_dbm,
            controller=controller,
            config_etag=self._config.etag,
        )
        try:
            return request(revision=revision)
        except Refused as refusal:
            if refusal.status == HTTPStatus.CONFLICT:
                # Another device has reported since. That is no obstacle if the choice still fits.
                with suppress(Refused):
                    return request()
            raise

    def begin(self, slot: Slot, pairs: tuple[str, ...]) -> Grant:
        """Makes this the slot in progress, and returns what it grants to these pairs."""
        self.slot = slot
        return grant_of(slot, pairs)

    def send_refinements(self, grant: Grant, columns: Ints, levels: Levels) -> Grant:
        message = refinements_message(self._config, self.slot.slot, grant, columns, levels)
        return self.begin(self._client.post_refinements(message), grant.pairs)

    def send_outcome(self, grant: Grant, outcome: Outcome) -> None:
        outcomes = outcomes_message(self.slot.slot, grant, outcome)
        self._client.post_outcomes(outcomes)
        self.slot = self.slot.with_outcomes(outcomes)
