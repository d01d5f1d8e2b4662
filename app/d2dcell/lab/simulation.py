"""`simulate`: play a sweep, keep its results, and take it up again where it stopped."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from d2dcell import __version__

from .report.intervals import figures_of
from .sweep.journal import Journal, open_journal
from .sweep.output import Output, check_writable
from .sweep.plan import Source, plan
from .sweep.player import play_runs
from .sweep.runs import MAIN_SETTINGS, Run, swept
from .sweep.tasks import TRACE_COLUMNS, Tally, trace_rows
from .sweep.workers import check_workers

_log = logging.getLogger("d2dcell")

_PICTURES = (".png", ".pdf", ".svg")

Row = dict[str, Any]


def simulate(
    scenario: Source | Sequence[Source] = None,
    *,
    out: str | Path | None = None,
    trace: str | Path | None = None,
    plot: str | Path | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> list[Row]:
    """Monte Carlo runs of the testbed's devices, air and station, without HTTP.

    Args:
        scenario: `paper` (the default), `isolated`, or a TOML file.
        out: A `.csv` or `.jsonl` file for the rows. An interrupted sweep resumes from it.
        trace: A `.csv` or `.jsonl` file for a row per run, drop, slot and pair.
        plot: A `.png`, `.pdf` or `.svg` file for a plot of the sweep.
        workers: How many processes play; by default one per core.
        cluster: The address of a Dask scheduler, to play there instead.
        progress: Whether to show progress on stderr.
        settings: Any setting of a scenario file, such as `drops=50`, `k=[1, 2, 3]` or
            `cell={"d2d_outage": 0.05}`. The sweep is the product of the lists.

    Returns:
        A row per run, as `d2dcell simulate --json` prints it. `simulate(**row["settings"])`
        remakes a row.

    Raises:
        ValueError: A setting or a file is wrong; the message names the cause.
    """
    runs = plan(scenario, **settings)
    return run_sweep(runs, out, trace, plot, workers, cluster, progress)


def run_sweep(
    runs: Sequence[Run],
    out: str | Path | None,
    trace: str | Path | None,
    plot: str | Path | None,
    workers: int | None,
    cluster: str | None,
    progress: bool,
    on_row: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """`simulate` for runs already planned. `on_row` gets each row, in order, once it is known."""
    check_workers(workers, cluster)
    sheet = Sheet(runs)
    results = Output(Path(out), "--out", sheet.fields, sheet.runs) if out else None
    traces = Output(Path(trace), "--trace", sheet.trace_fields, sheet.runs) if trace else None
    if plot:
        check_writable(Path(plot), "--plot", _PICTURES)
    if traces:
        if results and results.path.resolve() == traces.path.resolve():
            raise ValueError("--out and --trace name the same file: give each its own")
        deque(traces.read(), maxlen=0)  # refuses to replace another sweep's trace

    with open_journal(Path(f"{Path(out).resolve()}.partial") if out else None) as journal:
        rows = _resume(sheet, results, journal) if results else {}
        # A row does not hold its trace, so a traced run counts as done only in the journal.
        to_play = [run for run in runs if traces or run.id not in rows]
        label = "Simulating" if progress else None
        played = play_runs(
            to_play, journal, traced=bool(traces), workers=workers, cluster=cluster, label=label
        )
        with closing(played):
            for run in runs:
                if traces or run.id not in rows:
                    next(played)
                if run.id not in rows:
                    rows[run.id] = sheet.row(run, journal.tallies(run.work, run.drops))
                    if results:
                        results.append(rows[run.id])
                on_row(rows[run.id])
        ordered = [rows[run.id] for run in runs]
        if results and list(rows) != list(sheet.runs):
            results.replace(ordered)
        if traces:
            traces.replace(sheet.trace(journal))
    if plot:
        from .report.plots import plot_sweep  # Matplotlib is slow to import

        plot_sweep(ordered, swept(runs), Path(plot))
    return ordered


class Sheet:
    """The rows of a sweep. Beside the main settings, any other that is swept has a column."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = {run.id: run for run in runs}
        self._settings = list(dict.fromkeys([*MAIN_SETTINGS, *swept(runs)]))
        self.figure_fields = list(_figures([]))
        self.fields = list(self.row(runs[0], []))
        self._trace_settings = swept(runs)
        self.trace_fields = ["run", *self._trace_settings, "drop", *TRACE_COLUMNS]

    def row(self, run: Run, tallies: Sequence[Tally]) -> Row:
        origin = {"version": __version__, "settings": run.settings, "sha256": run.sha256}
        return _heading(run, self._settings) | _figures(tallies) | origin

    def trace(self, journal: Journal) -> Iterator[Row]:
        for run in self.runs.values():
            heading = _heading(run, self._trace_settings)
            for drop in range(run.drops):
                for row in trace_rows(journal.trace(run.work, drop)):
                    yield heading | {"drop": drop} | row


def _heading(run: Run, names: Sequence[str]) -> Row:
    flat = run.flat()
    return {"run": run.id} | {name: flat.get(name) for name in names}


def _figures(tallies: Sequence[Tally]) -> Row:
    row: Row = {}
    for name, (value, interval) in figures_of(tallies).items():
        row |= {name: value, f"{name}_ci95": interval and list(interval)}
    counts = "d2d_transmissions", "cu_transmissions"
    return row | {name: sum(tally[name] for tally in tallies) for name in counts}


def _resume(sheet: Sheet, results: Output, journal: Journal) -> dict[str, Row]:
    """The rows that an earlier attempt finished. The file is left holding just those."""
    if not results.path.exists():
        journal.clear()  # Removing the output is how to start afresh.
    rows = {}
    for found in results.read():
        if lacking := [name for name in sheet.figure_fields if name not in found]:
            raise ValueError(f"{results.path} has no {lacking[0]}: choose another --out")
        figures = {name: found[name] for name in (*sheet.figure_fields, "version")}
        rows[found["run"]] = sheet.row(sheet.runs[found["run"]], []) | figures
    begun = journal.works()
    if begun - {run.work for run in sheet.runs.values()}:
        raise ValueError(
            f"{results.path} belongs to an unfinished sweep with other settings: "
            "finish that one, remove the file, or choose another --out"
        )
    if rows or begun:
        _log.info("resuming %s: %d of %d runs are done", results.path, len(rows), len(sheet.runs))
    results.replace(rows.values())
    return rows
