"""The store, from the event loop. Writes that arrive together share one commit.

A lone, light transaction runs on the loop itself: waking a thread, and then being woken by it,
costs more than the transaction does. All others run in threads.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from d2dcell.store import Session, Store
from d2dcell.store.cell import CellState
from d2dcell.store.errors import Refusal, Unavailable

from .prometheus import PrometheusMetrics

T = TypeVar("T")
_Write = tuple[Callable[[Session], Any], asyncio.Future[Any]]

_DATABASE_TIMEOUT_S = 10  # a database that has hung gives no error of its own
_LARGEST_BATCH = 256
_SWEEP_PAUSE_S = 0.02
_TURNS_TO_ARRIVE = 6  # of the event loop: from answering one request to queueing the next


class Transactions:
    def __init__(self, store: Store, metrics: PrometheusMetrics) -> None:
        self._store, self._metrics = store, metrics
        self._readers = ThreadPoolExecutor(4, "reader")
        self._writer = ThreadPoolExecutor(1, "writer")
        self._waiting: defaultdict[tuple[str, bool], list[_Write]] = defaultdict(list)
        self._committing: asyncio.Task[None] | None = None
        self._sweeping: asyncio.Task[None] | None = None

    async def names(self) -> list[str]:
        return await _run(self._readers, self._store.names)

    def last_seen(self, name: str) -> CellState | None:
        return self._store.last_seen(name)

    async def cell(self, name: str) -> CellState:
        return await self.read(name, lambda session: session.cell, is_brief=True)

    async def read(self, name: str, look: Callable[[Session], T], is_brief: bool = False) -> T:
        """A `look` that `is_brief` does little work, so it may run on the event loop."""

        def transaction() -> T:
            with self._store.reading(name) as session:
                return look(session)

        if is_brief and self._store.is_light(name):
            return transaction()
        return await _run(self._readers, transaction)

    def write(
        self, name: str, change: Callable[[Session], T], create: bool = False
    ) -> asyncio.Future[T]:
        """Resolves once committed. A `change` that refuses must do so before it alters anything."""
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting[name, create].append((change, done))
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_all())
        return done

    async def change(self, name: str, rule: Callable[[CellState], CellState]) -> None:
        def change(session: Session) -> None:
            session.cell = rule(session.cell)

        await self.write(name, change)

    async def delete(self, name: str, check: Callable[[CellState], object]) -> None:
        await _run(self._writer, lambda: self._store.delete(name, check))
        self.sweep()

    def sweep(self) -> None:
        """Clears away deleted cells' slots, a few at a time, between other commits."""

        async def sweep() -> None:
            with suppress(Unavailable):  # the next start or deletion carries on
                while await _run(self._writer, self._store.sweep):
                    await asyncio.sleep(_SWEEP_PAUSE_S)

        if self._sweeping:
            self._sweeping.cancel()
        self._sweeping = asyncio.create_task(sweep())

    async def probe(self) -> None:
        await _run(self._writer, self._store.probe)

    def close(self) -> None:
        self._readers.shutdown(cancel_futures=True)
        self._writer.shutdown(cancel_futures=True)
        self._store.close()

    async def _commit_all(self) -> None:
        """Cells take turns. Whatever arrives during one commit goes into the next."""
        while self._waiting:
            key = next(iter(self._waiting))
            await _wait_for_stragglers(self._waiting[key])
            writes = self._waiting.pop(key)
            if rest := writes[_LARGEST_BATCH:]:
                self._waiting[key] = rest
            await self._commit(*key, writes[:_LARGEST_BATCH])
        self._committing = None

    async def _commit(self, name: str, create: bool, writes: list[_Write]) -> None:
        def transaction(waits: bool = True) -> list[Any]:
            with self._store.writing(name, create, waits) as session:
                results = [_attempt(change, session) for change, _ in writes]
                if all(isinstance(result, Refusal) for result in results):
                    raise _AllRefused(results)  # roll back, or a refused PUT would create its cell
                return results

        try:
            results = None
            if len(writes) == 1 and not self._waiting and self._store.is_light(name):
                with suppress(BlockingIOError):
                    results = transaction(waits=False)
            results = results or await _run(self._writer, transaction)
            self._metrics.commits.inc()
        except _AllRefused as refused:
            results = refused.args[0]
        except Exception as error:
            if isinstance(error, Unavailable):  # the queue would only wait for the same answer
                writes += [write for queued in self._waiting.values() for write in queued]
                self._waiting.clear()
            results = [error] * len(writes)
        for (_, done), result in zip(writes, results, strict=True):
            if done.cancelled():
                continue
            if isinstance(result, Exception):
                done.set_exception(result)
            else:
                done.set_result(result)


class _AllRefused(Exception):
    pass


async def _wait_for_stragglers(writes: list[_Write]) -> None:
    """A commit costs as much as several requests, so those that are about to be queued share it."""
    seen = 1
    while seen < len(writes) < _LARGEST_BATCH:
        seen = len(writes)
        for _ in range(_TURNS_TO_ARRIVE):
            await asyncio.sleep(0)


def _attempt(change: Callable[[Session], T], session: Session) -> T | Refusal:
    try:
        return change(session)
    except Refusal as refusal:
        return refusal


async def _run(threads: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    try:
        async with asyncio.timeout(_DATABASE_TIMEOUT_S):
            return await asyncio.wrap_future(threads.submit(work))
    except TimeoutError:
        raise Unavailable(
            f"the database gave no answer in {_DATABASE_TIMEOUT_S} s: try again"
        ) from None
