"""`d2dcell figures`: the paper's figures, and a verdict on each of its claims."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from d2dcell_client.cli.options import Json

from .simulate import Cluster, Workers, experiment

if TYPE_CHECKING:
    from d2dcell.lab.paper.claims import Claim


def figures(
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the PNG, PDF and CSV files.")
    ] = Path("figures"),
    drops: Annotated[
        int | None, Option(min=1, help="Drops a point; by default each figure has its own.")
    ] = None,
    slots: Annotated[int | None, Option(min=1, help="Slots a drop; likewise.")] = None,
    seed: Annotated[int, Option(min=0, help="Fixes every draw.")] = 0,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Draw the paper's Figs. 3 and 4 and the gain of two rounds, and test the paper's claims."""
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.paper.figures import reproduce

    with experiment(f"The figures that were finished are in {out}."):
        claims = reproduce(out, drops, slots, seed, workers, cluster)
        print(f"Wrote fig3, fig4 and two-rounds to {out}, as PNG, PDF and CSV.")
    if as_json:
        write_json_lines(map(asdict, claims), sys.stdout)
    else:
        _show(claims)


def _show(claims: Sequence["Claim"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        "Claim of Section IV", "Measured", "Verdict", box=box.HORIZONTALS, show_lines=True
    )
    table.caption = "Comparisons are paired by drop; brackets hold 95% intervals."
    for claim in claims:
        colour = "yellow" if not claim.clear else "green" if claim.holds else "red"
        table.add_row(claim.claim, claim.measured, Text(claim.verdict, colour))
    Console(markup=False, highlight=False).print(table)
