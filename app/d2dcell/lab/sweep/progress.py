"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, ProgressColumn

_PLAIN_EVERY_S = 10.0


@contextmanager
def show_progress(label: str | None, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that counts drops as played. With no label, it shows nothing."""
    console = Console(stderr=True, soft_wrap=True)
    shown = bool(label and total)
    columns: tuple[str | ProgressColumn, ...] = (
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        "drops",
    )
    bar = Progress(
        *columns, console=console, transient=True, disable=not (shown and console.is_terminal)
    )
    task, told_at = bar.add_task(label or "", total=total), -_PLAIN_EVERY_S

    def advance(drops: int) -> None:
        nonlocal told_at
        bar.advance(task, drops)
        done, now = bar.tasks[0].completed, time.monotonic()
        if shown and not console.is_terminal and (now - told_at > _PLAIN_EVERY_S or done == total):
            console.print(f"{label}: {done:.0f}/{total} drops", highlight=False)
            told_at = now

    with bar:
        yield advance
