"""The `d2dcell` command. Each subcommand imports its heavy parts only when it runs."""

import sys
from io import TextIOWrapper
from typing import Annotated

import typer

from d2dcell import AlgorithmError, __version__
from d2dcell.store.errors import Unavailable
from d2dcell_client.cli.command import run
from d2dcell_client.cli.help import App

from . import dataset, devices, export, figures, serve, simulate, solve, testbed, token

app = App(no_args_is_help=True)
for panel, commands in {
    "A live cell": (testbed.testbed, serve.serve, devices.devices, export.export, token.token),
    "Experiments": (simulate.simulate, figures.figures, dataset.dataset, solve.solve),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _show_version(requested: bool) -> None:
    if requested:
        print(f"d2dcell {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """An emulated 5G base station that schedules underlay D2D links.

    Example: d2dcell testbed
    """


def main() -> None:
    # The encoding of redirected output may lack σ, or a character in one of the user's names.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    run(app, AlgorithmError, Unavailable)
