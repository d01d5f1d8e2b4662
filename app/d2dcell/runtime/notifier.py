"""Waiting for something to happen in a cell."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, TypeVar
from weakref import WeakValueDictionary

from d2dcell.store import Session

from .transactions import Transactions

T = TypeVar("T")
Topic = Literal["grant", "report", "placement"]

_POLL_S = 0.2  # how soon a change that another replica has made is noticed


class Notifier:
    def __init__(self, transactions: Transactions) -> None:
        self._transactions = transactions
        self._awaited: WeakValueDictionary[tuple[str, Topic], asyncio.Event] = WeakValueDictionary()
        self.is_closed = False

    def notify(self, name: str, *topics: Topic) -> None:
        for topic in topics:
            if event := self._awaited.pop((name, topic), None):
                event.set()

    def close(self) -> None:
        """The station is stopping, so nobody waits any longer."""
        self.is_closed = True
        for name, topic in list(self._awaited):
            self.notify(name, topic)

    async def wait(
        self, name: str, topic: Topic, look: Callable[[Session], T | None], at_most_s: float
    ) -> T | None:
        """Reads the cell until `look` finds something, or the time is up."""
        deadline = time.monotonic() + at_most_s
        is_placement = topic == "placement"
        while True:
            event = self._awaited.setdefault((name, topic), asyncio.Event())
            found = await self._transactions.read(name, look, is_brief=is_placement)
            left_s = deadline - time.monotonic()
            if found or left_s <= 0 or self.is_closed:
                return found
            with suppress(TimeoutError):
                async with asyncio.timeout(min(left_s, _POLL_S)):
                    await event.wait()
