"""`d2dcell simulate`, and the flags that it shares with `figures`."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Argument, Exit, Option

from d2dcell_client.cli.flags import with_scenario_flags
from d2dcell_client.cli.options import Json

_log = logging.getLogger("d2dcell")

Workers = Annotated[int | None, Option(min=1, help="Processes that play; by default one a core.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Play on this Dask scheduler's workers.")
]


def _file(text: str) -> Any:
    return Option(help=text, metavar="FILE", rich_help_panel="Files")


@with_scenario_flags(sweeps=True)
def simulate(
    settings: dict[str, Any],
    source: Annotated[
        str | None, Argument(metavar="SCENARIO.toml", help="The same as --scenario.")
    ] = None,
    drops: Annotated[int | None, Option(min=1, help="Drops a run; 20 by default.")] = None,
    slots: Annotated[int | None, Option(min=1, help="Slots a drop; 100 by default.")] = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None, _file("Results, as .csv or .jsonl. A sweep resumes from it.")
    ] = None,
    plot: Annotated[Path | None, _file("A plot of the sweep, as .png, .pdf or .svg.")] = None,
    trace: Annotated[Path | None, _file("A row per slot and pair, as .csv or .jsonl.")] = None,
) -> None:
    """Run the testbed's cell many times, without HTTP, and sweep its settings."""
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.report.tables import print_sweep
    from d2dcell.lab.simulation import run_sweep
    from d2dcell.lab.sweep.plan import plan
    from d2dcell.lab.sweep.runs import swept

    scenario = settings.pop("scenario", None)
    if source is not None and scenario:
        raise ValueError("give the scenario once: as the argument, or with --scenario")
    advice = "The same command resumes it." if out else "With --out FILE, a sweep can resume."
    with experiment(advice) as stdout:

        def print_row(row: dict[str, Any]) -> None:
            if as_json:
                # On a terminal, it goes above the progress bar.
                write_json_lines([row], sys.stdout if _both_seen(stdout) else stdout)
                stdout.flush()

        runs = plan(scenario or source, **{"drops": drops, "slots": slots} | settings)
        rows = run_sweep(runs, out, trace, plot, workers, cluster, progress=True, on_row=print_row)
    if not as_json:
        print_sweep(rows, swept(runs))


@contextmanager
def experiment(advice: str = "") -> Iterator[TextIO]:
    """Gives stdout, which a user's algorithm then cannot print to. A signal ends it cleanly."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    stdout = sys.stdout
    try:
        with redirect_stdout(sys.stderr):
            yield stdout
    except KeyboardInterrupt:
        _log.warning("Interrupted. %s", advice)
        raise Exit(130) from None


def _both_seen(stdout: TextIO) -> bool:
    return stdout.isatty() and sys.stderr.isatty()
