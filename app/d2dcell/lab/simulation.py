"""`simulate`: play a sweep, keep its results, and take it up again where it stopped."""

import logging
from collections.abc import Callable, Mapping, Sequence
from math import isclose
from pathlib import Path
from typing import Any

from .report.baselines import baselines_of
from .report.files import Files, Wishes
from .report.intervals import is_thin, throughputs
from .report.labels import THROUGHPUT
from .report.rows import Row, Sheet, ratio_of
from .sweep.plan import Source, plan
from .sweep.plan.runs import Run
from .sweep.play.journal import open_journal
from .sweep.play.player import playing
from .sweep.play.records import Tally
from .sweep.play.workers import Crew
from .sweep.resume import resume

_log = logging.getLogger("d2dcell")


def simulate(
    scenario: Source | Sequence[Source] = None,
    *,
    baseline: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    reuse: bool = False,
    per_drop: str | Path | None = None,
    trace: str | Path | None = None,
    cdf: str | Path | None = None,
    plot: str | Path | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> list[Row]:
    """Monte Carlo runs of the testbed's devices, air and station, without HTTP.

    Args:
        scenario: The name of a built-in scenario, `paper` by default, or a TOML file.
        baseline: What to compare with, such as `{"algorithm": "rpa"}` or `{"rounds": 1}`. Rows
            gain `throughput_ratio`, paired by drop. By default it is the first of several
            algorithms; `{}` is none.
        out: A `.csv` or `.jsonl` file for the rows. An interrupted sweep resumes from it.
        reuse: Whether to keep what `out` holds of your own code's runs, and not play them again.
        per_drop: A `.csv` or `.jsonl` file for a row per run and drop.
        trace: A `.csv` or `.jsonl` file for a row per run, drop, slot and pair.
        cdf: A table or a picture, by its ending, of the CDFs of SINR and of the pairs' throughput.
        plot: A `.png`, `.pdf` or `.svg` file for a plot of the sweep. `d2dcell.plot` gives more
            choice.
        workers: How many processes play; by default one per core.
        cluster: The address of a Dask scheduler, to play there instead.
        progress: Whether to show progress on stderr.
        settings: Any setting of a scenario file, such as `drops=50`, `k=[1, 2, 3]` or
            `cell={"d2d_outage": 0.05}`. The sweep is the product of the lists. `algorithm` takes
            names, functions, partials and classes, or a dict of them by label; `params` holds
            their keyword arguments.

    Returns:
        A row per run, as `d2dcell simulate --json` prints it. `simulate(**row["settings"])`
        remakes a row.

    Raises:
        ValueError: A setting or a file is wrong; the message names the cause.
        AlgorithmError: Your scheduler raised an exception, or broke a constraint.
    """
    crew, wishes = Crew(workers, cluster), Wishes(out, per_drop, trace, cdf, plot)
    return run_sweep(plan(scenario, **settings), baseline, wishes, reuse, crew, progress)


def run_sweep(
    runs: Sequence[Run],
    baseline: Mapping[str, Any] | None,
    wishes: Wishes,
    reuse: bool,
    crew: Crew,
    progress: bool,
    on_row: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """`simulate` for runs already planned. `on_row` gets each row, in order, once it is known."""
    baselines = baselines_of(runs, baseline)
    sheet = Sheet(runs, compared=bool(baselines))
    files = Files(wishes, runs, sheet)
    results, thin = files.results, 0
    with open_journal(files.journal) as journal:
        stored = resume(runs, results, journal, sheet.figure_fields, reuse) if results else {}
        unpaired = _unpaired(baselines, stored, asked=baseline is not None)
        rows = {
            run.id: sheet.kept(run, stored[run.id], run.id in baselines.keys() - unpaired.keys())
            for run in runs
            if run.id in stored
        }
        if results:
            results.replace(rows.values())
        # A row does not hold its drops, so whatever needs them finds them in the journal alone.
        wanted = unpaired.keys() | {run.id for run in unpaired.values()}
        wanted |= {run.id for run in runs if files.need_drops or run.id not in stored}
        to_play, label = [r for r in runs if r.id in wanted], "Simulating" if progress else None
        with playing(to_play, journal, crew, files.details, label) as finish:
            for run in runs:
                if run.id not in stored:
                    rows[run.id] = sheet.row(run, finish(run))
                elif run.id in wanted:
                    _check_replay(rows[run.id], finish(run))
                if other := unpaired.get(run.id):
                    ours, theirs = finish(run), finish(other)
                    rows[run.id] |= ratio_of(ours, other, theirs)
                    thin += run.work != other.work and is_thin(ours, theirs)
                if results and run.id not in stored:
                    results.append(rows[run.id])
                on_row(rows[run.id])
        ordered = [rows[run.id] for run in runs]
        if results and stored:
            results.replace(ordered)
        files.write(ordered, journal)
    if thin:
        _log.warning(
            "in %d of the ratios, few drops or none differ from the baseline's, so the interval "
            "may be too narrow: add drops or slots",
            thin,
        )
    return ordered


def _unpaired(
    baselines: Mapping[str, Run], stored: Mapping[str, Row], asked: bool
) -> dict[str, Run]:
    """The baselines of the runs whose ratios are still to be worked out."""
    unpaired = {}
    for id, baseline in baselines.items():
        if id in stored and baseline.id in stored:
            # A sweep that 0.1.0 finished is not played again for ratios that nobody asked for.
            is_old = stored[id].get("cu_served") is None and not stored[id].get("baseline")
            if stored[id].get("baseline") == baseline.id or (is_old and not asked):
                continue
        unpaired[id] = baseline
    return unpaired


def _check_replay(row: Row, tallies: Sequence[Tally]) -> None:
    if not isclose(now := float(throughputs(tallies).mean()), row[THROUGHPUT], rel_tol=1e-9):
        _log.warning(
            "run %s keeps its stored throughput of %.6g, but now gives %.6g. Ratios and drops are "
            "today's: remove its row to renew it",
            *(row["run"], row[THROUGHPUT], now),
        )
