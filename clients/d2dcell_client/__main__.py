"""`python -m d2dcell_client`, the same as `d2dcell devices`."""

import typer

from .cli.command import devices_command, run

if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(devices_command())
    run(app)
