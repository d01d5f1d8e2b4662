"""The `d2dcell` command. Each subcommand imports its heavy parts only when it runs."""

from typing import Annotated

import typer

from d2dcell import AlgorithmError, __version__
from d2dcell.station.errors import Unavailable
from d2dcell_client.cli.command import run

from . import dataset, devices, export, figures, serve, simulate, solve, testbed, token

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    *(testbed.testbed, serve.serve, devices.devices),
    *(solve.solve, simulate.simulate, figures.figures, dataset.dataset, export.export, token.token),
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"d2dcell {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """An emulated 5G base station that schedules underlay D2D links. Start with `testbed`."""


def main() -> None:
    run(app, AlgorithmError, Unavailable)
