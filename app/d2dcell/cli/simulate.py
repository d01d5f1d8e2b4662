"""`d2dcell simulate`, and what it shares with `figures` and `dataset`."""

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
    from d2dcell.lab.plan.runs import Run

_log = logging.getLogger("d2dcell")

ScenarioArgument = Annotated[
    str | None, Argument(metavar="SCENARIO.toml", help="The same as --scenario.")
]
Drops = Annotated[int | None, Option(min=1, help="Drops in each run; 20 by default.")]
Slots = Annotated[int | None, Option(min=1, help="Slots in each drop; 100 by default.")]
Workers = Annotated[
    int | None, Option(min=1, help="Worker processes; by default one for each core.")
]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def _file_option(text: str, metavar: str = "FILE") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Files")


def _metrics_option(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, help=text, metavar=metavar, rich_help_panel="Metrics")


@with_scenario_flags(sweeps=True)
def simulate(
    settings: dict[str, Any],
    source: ScenarioArgument = None,
    drops: Drops = None,
    slots: Slots = None,
    baseline: Annotated[
        list[str] | None,
        _metrics_option(
            "--baseline",
            "NAME=VALUE",
            "Give each throughput as a ratio to that of this setting, paired by drop. "
            "By default, the first of several algorithms.",
        ),
    ] = None,
    metrics: Annotated[
        list[str] | None,
        _metrics_option(
            "--metric",
            "[NAME=]MODULE:FUNCTION",
            "A metric of your own: a function from a SlotResult to a number. It may be repeated.",
        ),
    ] = None,
    compare: Annotated[
        list[str] | None,
        _metrics_option(
            "--compare",
            "METRIC,...",
            "Give these metrics' differences from the baseline, paired by drop.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        _metrics_option(
            "--columns",
            "METRIC,...",
            "The metrics in the table, or all. By default, the main ones and any others that fit.",
        ),
    ] = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None, _file_option("Results, as .csv or .jsonl. A sweep resumes from it.")
    ] = None,
    reuse: Annotated[
        bool,
        Option(
            "--reuse",
            help="Keep the runs of your own code in --out, which are otherwise repeated.",
            rich_help_panel="Files",
        ),
    ] = False,
    per_drop: Annotated[
        Path | None, _file_option("A row per run and drop, as .csv or .jsonl.")
    ] = None,
    trace: Annotated[
        Path | None, _file_option("A row per slot and pair, as .csv or .jsonl.")
    ] = None,
    cdf: Annotated[
        Path | None, _file_option("CDFs of SINR, throughput and delay, as a picture or a table.")
    ] = None,
    plot: Annotated[
        Path | None, _file_option("A plot of the sweep, as .png, .pdf or .svg.")
    ] = None,
    plot_x: Annotated[
        str | None, _file_option("The plot's horizontal axis, such as k or params.alpha.", "COLUMN")
    ] = None,
    plot_y: Annotated[
        str | None, _file_option("The plot's metrics, such as throughput_ratio.", "METRIC,...")
    ] = None,
) -> None:
    """Run the testbed's cell many times, without HTTP, and sweep its settings.

    Example: d2dcell simulate --k 1,2,4 --algorithm rpa,ssa --plot k.png
    """
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.plan.comparisons import Comparisons
    from d2dcell.lab.report.files import OutputOptions
    from d2dcell.lab.report.rows import RowBuilder
    from d2dcell.lab.report.terminal import chosen_columns, print_sweep
    from d2dcell.lab.run.workers import WorkerPool
    from d2dcell.lab.simulation import run_sweep

    if any("=" not in text for text in baseline or ()):
        raise ValueError("--baseline needs NAME=VALUE, as in algorithm=rpa")
    if columns and as_json:
        raise ValueError("--columns is for the table, and --json prints every column: give one")
    baseline_settings = dict(map(assignment, baseline)) if baseline else None
    pool = WorkerPool(workers, cluster)
    outputs = OutputOptions(out, per_drop, trace, cdf, plot, plot_x, _names([plot_y or ""]))
    advice = "The same command resumes it; add --reuse to keep your own code's drops too."
    with experiment(advice if out else "With --out FILE, a sweep can resume.") as stdout:

        def print_row(row: dict[str, Any]) -> None:
            if as_json:
                # On a terminal, it goes above the progress bar.
                write_json_lines([row], sys.stdout if _share_a_terminal(stdout) else stdout)
                stdout.flush()

        runs = plan_from_flags(settings, source, drops, slots, metrics=_named_metrics(metrics))
        comparisons = Comparisons.of(runs, baseline_settings, _names(compare))
        builder = RowBuilder(runs, comparisons)
        shown = chosen_columns([builder.empty_row(run) for run in runs], _names(columns))
        rows = run_sweep(
            runs, comparisons, outputs, pool, reuse=reuse, progress=True, on_row=print_row
        )
        if not as_json:
            print_sweep(rows, stdout, shown)


def _names(texts: list[str] | None) -> list[str]:
    """A flag's names, whether it was repeated or has commas."""
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()]


def _named_metrics(texts: list[str] | None) -> dict[str, str]:
    """Each `NAME=module:function` by its name, which by default is the function's."""
    metrics = {}
    for text in _names(texts):
        name, _, source = text.rpartition("=")
        if ":" not in source:
            raise ValueError(
                f"--metric has {text!r:.60}: give module:function, as in mine:worst_cu for the "
                "function worst_cu in mine.py. --columns shows the built-in metrics"
            )
        name = name or source.rpartition(":")[2]
        if name in metrics:
            raise ValueError(f"two metrics are called {name!r:.40}: write NAME=module:function")
        metrics[name] = source
    return metrics


def plan_from_flags(
    settings: dict[str, Any],
    source: ScenarioArgument,
    drops: Drops,
    slots: Slots,
    metrics: dict[str, str] | None = None,
    default_algorithm: str | None = None,
) -> list["Run"]:
    """The runs that a command's arguments ask for."""
    from d2dcell.lab.plan import plan_runs

    scenario = settings.pop("scenario", None)
    if source is not None and scenario:
        raise ValueError("give the scenario once: as the argument, or with --scenario")
    for name, value in ("drops", drops), ("slots", slots):
        if value is not None and name in settings:
            raise ValueError(f"{name!r} is set twice: give it once")
        settings.setdefault(name, value)
    return plan_runs(scenario or source, settings, metrics, default_algorithm)


@contextmanager
def experiment(advice: str = "") -> Iterator[TextIO]:
    """Yields stdout, and sends what a user's code prints to stderr. A signal ends it cleanly."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _private_stdout() as stdout, redirect_stdout(sys.stderr):
            yield stdout
    except KeyboardInterrupt:
        _log.warning("Interrupted. %s", advice)
        raise Exit(130) from None


def _private_stdout() -> AbstractContextManager[TextIO]:
    """A copy of stdout. Descriptor 1 stays on stderr, since C may not flush until exit."""
    if (stdout := sys.stdout) is not sys.__stdout__ or stdout is None:
        return nullcontext(sys.stdout)
    stdout.flush()
    private = os.dup(1)
    os.dup2(2, 1)
    return os.fdopen(private, "w", encoding=stdout.encoding)


def _share_a_terminal(stdout: TextIO) -> bool:
    return stdout.isatty() and sys.stderr.isatty()
