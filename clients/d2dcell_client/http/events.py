"""Reading the station's server-sent events."""

from collections.abc import Iterator

import httpx

from d2dcell_protocol import Slot

from .calls import problem_of
from .errors import Refused, StationError


class Events:
    """One reader's place in the stream, which outlasts a connection."""

    def __init__(self, cell: str, after: int | None, pair: str | None) -> None:
        asked = {"cell": cell, "after": after, "pair": pair}
        self.query = {name: value for name, value in asked.items() if value is not None}
        self._id, self._data = "", ""

    def check(self, response: httpx.Response) -> None:
        if not response.is_success:
            raise Refused(problem_of(response))
        if not response.headers.get("content-type", "").startswith("text/event-stream"):
            raise StationError(f"{response.url} is not a d2dcell station: check the URL")
        self._id, self._data = "", ""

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
