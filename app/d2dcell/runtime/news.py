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
Topic = Literal["grant", "report"]

_POLL_S = 0.2  # how soon another station's news is noticed


class News:
    def __init__(self, transactions: Transactions) -> None:
        self._transactions = transactions
        self._awaited: WeakValueDictionary[tuple[str, Topic], asyncio.Event] = WeakValueDictionary()
        self.has_ended = False

    def tell(self, name: str, topic: Topic) -> None:
        if event := self._awaited.pop((name, topic), None):
            event.set()

    def end(self) -> None:
        """The station is stopping, so nobody waits any longer."""
        self.has_ended = True
        for name, topic in list(self._awaited):
            self.tell(name, topic)

    async def wait(
        self, name: str, topic: Topic, look: Callable[[Session], T | None], at_most_s: float
    ) -> T | None:
        """Looks at the cell until `look` finds something, or the time is up."""
        deadline = time.monotonic() + at_most_s
        while True:
            event = self._awaited.setdefault((name, topic), asyncio.Event())
            found = await self._transactions.read(name, look)
            left_s = deadline - time.monotonic()
            if found or left_s <= 0 or self.has_ended:
                return found
            with suppress(TimeoutError):
                async with asyncio.timeout(min(left_s, _POLL_S)):
                    await event.wait()
