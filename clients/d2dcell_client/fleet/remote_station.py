"""The devices' link to a live station: their records become messages here, and back."""

from itertools import compress

from d2dcell_protocol import CellInfo, Measurements, Outcomes, Receipt, Slot, to_db
from d2dcell_protocol.conversions import grant_of
from d2dcell_protocol.records import Grant, Levels, MeasuredGains, Outcome, Reports
from d2dcell_protocol.requests import placement_array
from d2dcell_protocol.units import Ints

from ..http.client import Client
from ..messages import feedback_messages, refinement_message


class RemoteStation:
    """A `StationLink` over HTTP, for one slot.

    Args:
        measure_first: Whether somebody needs the measurements before the grant is asked for.

    Attributes:
        unsent: Measurements that are to ride with the request for a grant.
        receipt: The station's answer to the reports.
        slot: The grant, which the fleet sets. It is kept up to date with what is sent about it.
    """

    receipt: Receipt
    slot: Slot

    def __init__(self, client: Client, config: CellInfo, measure_first: bool) -> None:
        self._client, self._config, self._measure_first = client, config, measure_first
        self.unsent: Measurements | None = None

    def send_gains(self, gains: MeasuredGains) -> Ints | None:
        measured = Measurements(
            cu_gain_db=None if gains.cu_gains is None else to_db(gains.cu_gains).tolist(),
            d2d_gain_db=dict(zip(gains.pairs, to_db(gains.d2d_gains).T.tolist(), strict=True)),
        )
        if not self._measure_first:
            self.unsent = measured
            return None
        placement = self._client.post_measurements(measured).placement
        return placement_array(placement.cus if placement else None)

    def send_reports(self, reports: Reports) -> None:
        self.receipt = self._client.post_feedback(feedback_messages(self._config, reports))

    def send_refinements(self, grant: Grant, columns: Ints, levels: Levels) -> Grant:
        refinements = [
            refinement_message(self._config, grant.pairs[column], self.slot.slot, level)
            for column, level in zip(columns.tolist(), levels.tolist(), strict=True)
        ]
        self.slot = self._client.post_refinements(refinements)
        return grant_of(self.slot, grant.pairs)

    def send_outcome(self, grant: Grant, outcome: Outcome) -> None:
        outages = zip(grant.pairs, outcome.d2d.failed.tolist(), strict=True)
        outcomes = Outcomes(
            slot=self.slot.slot,
            d2d_outage=dict(compress(outages, (grant.rates > 0).tolist())),
            cu_outage=outcome.cus.failed.tolist(),
        )
        self._client.post_outcomes(outcomes)
        self.slot = self.slot.with_outcomes(outcomes)
