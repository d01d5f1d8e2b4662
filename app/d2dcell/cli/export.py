"""`d2dcell export`: a live cell's history."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from d2dcell_client import Client
from d2dcell_client.cli.options import Cell, Token, Url
from d2dcell_client.http.client import DEFAULT_URL
from d2dcell_protocol import Slot


def export(
    url: Url = DEFAULT_URL,
    cell: Cell = "default",
    file_format: Annotated[
        Literal["csv", "jsonl"] | None,
        Option("--format", help="csv by default, or jsonl if --out ends in .jsonl or .json."),
    ] = None,
    out: Annotated[
        Path | None, Option(dir_okay=False, metavar="FILE", help="Write here, not to stdout.")
    ] = None,
    token: Token = None,
) -> None:
    """Write a cell's slot history as CSV or JSON Lines."""
    from d2dcell.files.history import write_history

    if file_format is None:
        file_format = "jsonl" if out and out.suffix.lower() in (".jsonl", ".json") else "csv"
    with Client(url, cell=cell, token=token) as client:
        if out is None:
            write_history(_slots(client), sys.stdout, file_format)
            return
        # An export that breaks off must not cost the user an earlier one.
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as whole:
            write_history(_slots(client), whole, file_format)
            whole.seek(0)
            try:
                with out.open("w", encoding="utf-8", newline="") as file:
                    shutil.copyfileobj(whole, file)
            except OSError as error:
                raise ValueError(f"cannot write {out} ({error.strerror}): check --out") from None


def _slots(client: Client) -> Iterator[Slot]:
    after: int | None = 0
    while after is not None:
        page = client.slots(after)
        yield from page.slots
        after = page.next_after
