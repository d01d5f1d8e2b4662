"""A fleet's lease on its cell, which keeps a second fleet out."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from d2dcell_protocol.answers import CELL_BUSY
from d2dcell_protocol.fields import LEASE_S
from d2dcell_protocol.notices import announced

from ..http.client import Client
from ..http.errors import Refused, StationError

_RENEW_S = LEASE_S / 4


class CellLease:
    """Acquires the lease. A fleet that was killed holds it until it expires, so this waits.

    Args:
        controller: The name of the fleet's controller, if it has one.
    """

    def __init__(self, client: Client, controller: str | None = None) -> None:
        self._client, self._controller = client, controller
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        self._description = holder.encode("unicode_escape").decode()[:200]
        deadline_s = time.monotonic() + LEASE_S + _RENEW_S
        with announced("waiting to see whether the cell's last fleet has gone"):
            while True:
                try:
                    self._renew()
                    return
                except Refused as refusal:
                    if refusal.problem.type != CELL_BUSY or time.monotonic() > deadline_s:
                        raise
                time.sleep(_RENEW_S / 4)

    def renew_if_due(self) -> bool:
        """Returns False if the lease had expired, so that another fleet may have used the cell."""
        age_s = time.monotonic() - self._renewed_at_s
        if age_s > _RENEW_S:
            self._renew()
        return age_s < LEASE_S

    @contextmanager
    def renewed_in_background(self) -> Iterator[None]:
        """Keeps the lease however long the block takes."""
        done = threading.Event()

        def keep_renewing() -> None:
            while not done.wait(_RENEW_S):
                # The fleet's next request meets the same failure, and reports it.
                with suppress(StationError, RuntimeError):
                    self._renew()

        thread = threading.Thread(target=keep_renewing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(_RENEW_S)

    def _renew(self) -> None:
        self._client.lease(self._description, self._controller)
        self._renewed_at_s = time.monotonic()
