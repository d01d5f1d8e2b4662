"""`d2dcell figures`: the paper's figures, and a verdict on each of its claims."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

from typer import Argument, Option

from d2dcell_client.cli.options import Json

from .simulate import Cluster, Workers, experiment

if TYPE_CHECKING:
    from d2dcell.lab.paper.claims import Claim


def figures(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[FIGURE]...",
            help="fig3, fig4, two-rounds, speed, options or traffic; by default all. "
            "The claims need fig3 and fig4.",
        ),
    ] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the PNG, PDF and CSV files.")
    ] = Path("figures"),
    drops: Annotated[
        int | None, Option(min=1, help="Drops for each point; by default each figure has its own.")
    ] = None,
    slots: Annotated[
        int | None, Option(min=1, help="Slots in each drop; by default each figure has its own.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="The seed of every random draw.")] = 0,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Draw the paper's Figs. 3 and 4 and what the options add, and test the paper's claims.

    Example: d2dcell figures speed --drops 4
    """
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.paper.figures import CHARTS, reproduce
    from d2dcell.lab.run.workers import WorkerPool

    names = list(dict.fromkeys(names or CHARTS))
    with experiment(f"The figures that were finished are in {out}.") as stdout:
        claims = reproduce(out, names, drops, slots, seed, WorkerPool(workers, cluster))
        print(f"Wrote {', '.join(names)} to {out}, as PNG, PDF and CSV.")
        if as_json:
            write_json_lines(map(asdict, claims), stdout)
        elif claims:
            _print_claims(claims, stdout)


def _print_claims(claims: Sequence["Claim"], file: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from d2dcell.lab.report.terminal import encodable

    table = Table(
        "Claim of Section IV", "Measured", "Verdict", box=box.HORIZONTALS, show_lines=True
    )
    table.caption = "Comparisons are paired by drop; brackets hold 95% intervals."
    for claim in claims:
        colour = "yellow" if not claim.clear else "green" if claim.holds else "red"
        texts = encodable(claim.claim, file), encodable(claim.measured, file)
        table.add_row(*texts, Text(claim.verdict, colour))
    Console(file=file, markup=False, highlight=False).print(table)
