"""`d2dcell export`: a live cell's history."""

import sys
from collections.abc import Iterator
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Literal, TextIO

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
    """Write a cell's slot history as CSV or JSON Lines.

    Example: d2dcell export --url http://127.0.0.1:8000 --out slots.csv
    """
    from d2dcell.files.drafts import replacing

    if file_format is None:
        file_format = "jsonl" if out and out.suffix.lower() in (".jsonl", ".json") else "csv"
    with Client(url, cell=cell, token=token) as client:
        if out is None:
            if isinstance(sys.stdout, TextIOWrapper):  # or Windows would end a row with \r\r\n
                sys.stdout.reconfigure(encoding="utf-8", newline="")
            _write(client, sys.stdout, file_format)
            return
        try:
            with replacing(out) as file:
                _write(client, file, file_format)
        except OSError as error:
            raise ValueError(f"cannot write {out} ({error.strerror}): check --out") from None


def _write(client: Client, file: TextIO, file_format: str) -> None:
    """Nothing is written until the station has answered."""
    from d2dcell.files.results import write_json_lines

    if file_format == "csv":
        file.writelines(client.history_csv())
    else:
        write_json_lines((slot.model_dump(exclude={"sums"}) for slot in _slots(client)), file)


def _slots(client: Client) -> Iterator[Slot]:
    after: int | None = 0
    while after is not None:
        page = client.slots(after)
        yield from page.slots
        after = page.next_after
