"""The station as its own clock: `serve --interval`."""

import asyncio
import logging
import math
import time

from d2dcell.store.cell import CellState
from d2dcell.store.errors import NotFound, Refusal
from d2dcell_protocol.requests import GrantRequest

from .granter import Granter
from .notifier import Notifier
from .operations.freshness import is_for_this_placement, is_live
from .transactions import Transactions

_log = logging.getLogger("d2dcell")

# As shares of the interval: the time that devices get to report on a new placement, and how late
# that may make a grant.
_TIME_TO_REPORT = 0.5
_LATEST_GRANT = 0.9


class _HasController(Refusal):
    """The cell's controller makes its grants."""


class _AwaitingReports(Refusal):
    """Some devices have yet to report on a new placement."""

    def __init__(self, until_s: float) -> None:
        super().__init__("devices have yet to report")
        self.until_s = until_s


class Clock:
    """Grants every cell one slot in each interval, unless a controller schedules it.

    Intervals are counted from the Unix epoch, and each has its own idempotency key. Replicas that
    all run a clock therefore make one grant between them. A cell whose grant takes longer than
    the interval skips the next.
    """

    def __init__(
        self, interval_s: float, transactions: Transactions, granter: Granter, notifier: Notifier
    ) -> None:
        self._interval_s = interval_s
        self._transactions, self._granter, self._notifier = transactions, granter, notifier
        self._busy_cells: set[str] = set()
        self._logged_failures: dict[str, str] = {}

    async def run(self) -> None:
        """Runs until it is cancelled."""
        async with asyncio.TaskGroup() as grants:
            while True:
                tick = math.floor(time.time() / self._interval_s) + 1
                await asyncio.sleep(tick * self._interval_s - time.time())
                try:
                    names = await self._transactions.names()
                except Refusal:  # the store has logged that the database is down
                    continue
                for name in set(names) - self._busy_cells:
                    self._busy_cells.add(name)
                    grants.create_task(self._tick(name, tick))

    async def _tick(self, name: str, tick: int) -> None:
        try:
            await self._grant(name, tick)
            self._logged_failures.pop(name, None)
        except (_HasController, NotFound):
            self._logged_failures.pop(name, None)
        except Exception as error:  # one cell's failure must not stop the others' clock
            if self._logged_failures.get(name) != str(error):
                self._logged_failures[name] = str(error)
                _log.warning("the clock could not grant cell %s a slot: %s", name, error)
        finally:
            self._busy_cells.discard(name)

    async def _grant(self, name: str, tick: int) -> None:
        key = f"clock\t{self._interval_s}\t{tick}"  # a request's own key can hold no tab
        latest_s = (tick + _LATEST_GRANT) * self._interval_s

        def check(cell: CellState) -> None:
            if cell.controller:
                raise _HasController(name)
            if until_s := self._waits_until_s(cell, latest_s):
                raise _AwaitingReports(until_s)

        while True:
            try:
                await self._granter.grant(name, key, GrantRequest(), check)
                return
            except _AwaitingReports as awaiting:
                await self._notifier.wait(
                    name,
                    "report",
                    lambda session: not self._waits_until_s(session.cell, latest_s),
                    awaiting.until_s - time.time(),
                )

    def _waits_until_s(self, cell: CellState, latest_s: float) -> float | None:
        """None once every live pair has reported on the present placement, or has had time to."""
        now_s = time.time()
        until_s = min(cell.placed_at_s + _TIME_TO_REPORT * self._interval_s, latest_s)
        if now_s >= until_s:
            return None
        rows = cell.report_rows(cell.pairs)
        is_awaited = is_live(cell, rows, now_s) & ~is_for_this_placement(cell, rows)
        return until_s if is_awaited.any() else None
