"""Reading the station's server-sent events."""

import time
from collections.abc import Iterator

import httpx

from d2dcell_protocol import Slot

from .calls import check_stream
from .retries import UNAVAILABLE_STATUSES

RECONNECT_PAUSE_S = 0.2
_RECONNECT_FOR_S = 30.0


class EventReader:
    """One reader's place in the stream, which outlasts a connection."""

    def __init__(self, cell: str, after: int | None, pair: str | None) -> None:
        query = {"cell": cell, "after": after, "pair": pair}
        self.query = {name: value for name, value in query.items() if value is not None}
        self._id, self._data = "", ""
        self._has_opened = False
        self._lost_at_s: float | None = None

    def opened(self, response: httpx.Response) -> bool:
        """False if a proxy answers for a station that is restarting. Raises on a refusal."""
        if response.status_code in UNAVAILABLE_STATUSES and self.may_reconnect():
            return False
        check_stream(response, "text/event-stream")
        self._id, self._data = "", ""
        self._has_opened, self._lost_at_s = True, None
        return True

    def may_reconnect(self) -> bool:
        """Called on each failure. A station that never answered is reported at once."""
        if self._lost_at_s is None:
            self._lost_at_s = time.monotonic()
        return self._has_opened and time.monotonic() - self._lost_at_s < _RECONNECT_FOR_S

    def read(self, line: str) -> Iterator[Slot]:
        """An event counts only at the blank line that ends it."""
        name, _, value = line.partition(": ")
        if name == "id":
            self._id = value
        elif name == "data":
            self._data = value
        elif not line and self._id:
            data, self._data, self.query["after"] = self._data, "", self._id
            if data:
                yield Slot.model_validate_json(data)
