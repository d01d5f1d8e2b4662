"""`d2dcell simulate`, and the flags that it shares with `figures`."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Argument, Exit, Option

from d2dcell_client.cli.flags import assignment, with_scenario_flags
from d2dcell_client.cli.options import Json

if TYPE_CHECKING:
    from d2dcell.lab.sweep.plan.runs import Run

_log = logging.getLogger("d2dcell")

Source = Annotated[str | None, Argument(metavar="SCENARIO.toml", help="The same as --scenario.")]
Drops = Annotated[int | None, Option(min=1, help="Drops a run; 20 by default.")]
Slots = Annotated[int | None, Option(min=1, help="Slots a drop; 100 by default.")]
Workers = Annotated[int | None, Option(min=1, help="Processes that play; by default one a core.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Play on this Dask scheduler's workers.")
]


def _file(text: str, metavar: str = "FILE") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Files")


@with_scenario_flags(sweeps=True)
def simulate(
    settings: dict[str, Any],
    source: Source = None,
    drops: Drops = None,
    slots: Slots = None,
    baseline: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Give each throughput as a ratio to that of this setting, paired by drop. "
            "By default, the first of several algorithms.",
        ),
    ] = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None, _file("Results, as .csv or .jsonl. A sweep resumes from it.")
    ] = None,
    reuse: Annotated[
        bool,
        Option(
            "--reuse",
            help="Keep what --out holds of your own code's runs, which are otherwise played again.",
            rich_help_panel="Files",
        ),
    ] = False,
    per_drop: Annotated[Path | None, _file("A row per run and drop, as .csv or .jsonl.")] = None,
    trace: Annotated[Path | None, _file("A row per slot and pair, as .csv or .jsonl.")] = None,
    cdf: Annotated[
        Path | None, _file("CDFs of SINR and of the pairs' throughput, as a picture or a table.")
    ] = None,
    plot: Annotated[Path | None, _file("A plot of the sweep, as .png, .pdf or .svg.")] = None,
    plot_x: Annotated[
        str | None, _file("The plot's swept setting, such as k or params.alpha.", "SETTING")
    ] = None,
    plot_y: Annotated[
        str | None, _file("The plot's figures, such as throughput_ratio.", "FIGURE,...")
    ] = None,
) -> None:
    """Run the testbed's cell many times, without HTTP, and sweep its settings.

    Example: d2dcell simulate --k 1,2,4 --algorithm rpa,ssa --plot k.png
    """
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.report.files import Wishes
    from d2dcell.lab.report.tables import print_sweep
    from d2dcell.lab.simulation import run_sweep
    from d2dcell.lab.sweep.play.workers import Crew

    if any("=" not in text for text in baseline or ()):
        raise ValueError("--baseline needs NAME=VALUE, as in algorithm=rpa")
    compared = dict(map(assignment, baseline)) if baseline else None
    crew = Crew(workers, cluster)
    wishes = Wishes(out, per_drop, trace, cdf, plot, plot_x, plot_y and plot_y.split(","))
    advice = "The same command resumes it; add --reuse to keep your own code's drops too."
    with experiment(advice if out else "With --out FILE, a sweep can resume.") as stdout:

        def print_row(row: dict[str, Any]) -> None:
            if as_json:
                # On a terminal, it goes above the progress bar.
                write_json_lines([row], sys.stdout if _both_seen(stdout) else stdout)
                stdout.flush()

        runs = runs_of(settings, source, drops, slots)
        rows = run_sweep(runs, compared, wishes, reuse, crew, progress=True, on_row=print_row)
        if not as_json:
            print_sweep(rows, stdout)


def runs_of(
    settings: dict[str, Any], source: Source, drops: Drops, slots: Slots, usual: str | None = None
) -> list["Run"]:
    """The runs that a command's arguments ask for. `usual` stands in for no algorithm."""
    from d2dcell.lab.sweep.plan import planned

    scenario = settings.pop("scenario", None)
    if source is not None and scenario:
        raise ValueError("give the scenario once: as the argument, or with --scenario")
    for name, value in ("drops", drops), ("slots", slots):
        if value is not None and name in settings:
            raise ValueError(f"{name!r} is set twice: give it once")
        settings.setdefault(name, value)
    return planned(scenario or source, settings, usual)


@contextmanager
def experiment(advice: str = "") -> Iterator[TextIO]:
    """Gives stdout, which a user's algorithm then cannot print to. A signal ends it cleanly."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _private_stdout() as stdout, redirect_stdout(sys.stderr):
            yield stdout
    except KeyboardInterrupt:
        _log.warning("Interrupted. %s", advice)
        raise Exit(130) from None


def _private_stdout() -> AbstractContextManager[TextIO]:
    """Descriptor 1 leads to stderr for good, since C's buffers may be flushed only at exit."""
    if (stdout := sys.stdout) is not sys.__stdout__ or stdout is None:
        return nullcontext(sys.stdout)
    stdout.flush()
    private = os.dup(1)
    os.dup2(2, 1)
    return os.fdopen(private, "w", encoding=stdout.encoding)


def _both_seen(stdout: TextIO) -> bool:
    return stdout.isatty() and sys.stderr.isatty()
