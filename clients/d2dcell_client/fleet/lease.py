"""A fleet's hold on its cell, which turns a second fleet away."""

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


class Lease:
    def __init__(self, station: Client, controller: str | None = None) -> None:
        """Takes it. A fleet that was killed still has it for a moment, so this waits that long."""
        self._station, self._controller = station, controller
        self._about = ascii(f"process {os.getpid()} on {socket.gethostname()}")[1:-1][:200]
        deadline = time.monotonic() + LEASE_S + _RENEW_S
        with announced("waiting to see whether the cell's last fleet has gone"):
            while True:
                try:
                    self._renew()
                    return
                except Refused as refusal:
                    if refusal.problem.type != CELL_BUSY or time.monotonic() > deadline:
                        raise
                time.sleep(_RENEW_S / 4)

    def keep(self) -> bool:
        """Renews it if that is due. False if it had lapsed, so another fleet may have been."""
        age_s = time.monotonic() - self._renewed_at_s
        if age_s > _RENEW_S:
            self._renew()
        return age_s < LEASE_S

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Renews it in the background, however long a slot or the pause after it takes."""
        done = threading.Event()

        def renew() -> None:
            while not done.wait(_RENEW_S):
                with suppress(StationError, RuntimeError):  # the fleet meets the same trouble
                    self._renew()

        renewing = threading.Thread(target=renew, daemon=True)
        renewing.start()
        try:
            yield
        finally:
            done.set()
            renewing.join(_RENEW_S)

    def _renew(self) -> None:
        self._station.lease(self._about, self._controller)
        self._renewed_at_s = time.monotonic()
