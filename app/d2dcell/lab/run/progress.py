"""How far a sweep has come, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[int], None]
"""Counts that many more drops as finished."""


def show_progress(label: str | None, total: int) -> AbstractContextManager[Advance]:
    """A bar on a terminal, and a line now and then in a log. With no label, nothing is shown."""
    if not label or not total:
        return nullcontext(lambda drops: None)
    if sys.stderr.isatty():
        return _bar(label, total)
    return nullcontext(_lines(label, total))


@contextmanager
def _bar(label: str, total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, "drops", console=console, transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda drops: bar.advance(task, drops)


def _lines(label: str, total: int) -> Advance:
    finished, next_line_at = 0, time.monotonic()

    def advance(drops: int) -> None:
        nonlocal finished, next_line_at
        finished += drops
        if time.monotonic() >= next_line_at or finished == total:
            print(f"{label}: {finished}/{total} drops", file=sys.stderr, flush=True)
            next_line_at = time.monotonic() + _SECONDS_BETWEEN_LINES

    advance(0)
    return advance
