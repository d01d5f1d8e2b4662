"""Waiting for the grants that a controller or the station's clock makes."""

import logging
import math
import time
from collections.abc import Callable

from d2dcell_protocol import Slot
from d2dcell_protocol.notices import announced

from ..http.client import Client

_log = logging.getLogger("d2dcell")

_POLL_S = 0.5


class Follower:
    """Hands out a cell's grants in order, and warns of those made from an older report."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._last_slot = 0
        self._early_grants = 0
        self._is_catching_up = False

    def skip_to_present(self) -> None:
        """Ignores the grants that have been made so far."""
        if context := self._client.problem(context=True).context:
            self._last_slot = context.slot - 1

    def waiting_grant(self) -> Slot | None:
        """A grant that was made before the fleet reported, if the fleet should use it now.

        A report now would trigger the next grant, and the fleet would stay one slot behind. Even
        so, every second slot reports, in case the clock waits for nobody.
        """
        waiting = [] if self._is_catching_up else self._client.slots(self._last_slot, 1).slots
        self._is_catching_up = bool(waiting)
        return self._take(waiting[0], is_early=True) if waiting else None

    def next_grant(
        self, revision: int, report_ttl_s: float | None, must_report: Callable[[], bool]
    ) -> Slot | None:
        """Waits for the next grant. Returns None if the devices must first report again.

        Args:
            revision: The cell's revision once it had taken the devices' reports.
            report_ttl_s: The wait ends well before the reports would go stale.
            must_report: Called after each poll.
        """
        deadline_s = time.monotonic() + (report_ttl_s or math.inf) / 2
        with announced("waiting for a controller or the station's clock to grant a slot"):
            while (remaining_s := deadline_s - time.monotonic()) > 0:
                page = self._client.slots(self._last_slot, 1, min(remaining_s, _POLL_S))
                if must_report():
                    return None
                if page.slots:
                    return self._take(page.slots[0], is_early=page.slots[0].revision < revision)
        return None

    def _take(self, slot: Slot, is_early: bool) -> Slot:
        self._last_slot = slot.slot
        if is_early:
            self._early_grants += 1
            if self._early_grants.bit_count() == 1:  # the 1st, 2nd, 4th, 8th ...
                _log.warning(
                    "slot %d was chosen before the devices had reported for it (%d so far), so no "
                    "outage limit holds for it: a controller should GET /problem?wait_s=5, and a "
                    "clock needs a longer interval",
                    slot.slot,
                    self._early_grants,
                )
        return slot
