"""`simulate`: plan a sweep, run its drops, and report its rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from .plan import ScenarioSource, plan_runs
from .plan.comparisons import Comparisons
from .plan.runs import Run
from .report.cautions import Cautions
from .report.files import OutputFiles, OutputOptions
from .report.rows import Row, RowBuilder
from .run.runner import simulate_drops
from .run.tasks import try_first_slot
from .run.workers import WorkerPool
from .storage.journal import open_journal
from .storage.resume import resume


def simulate(
    scenario: ScenarioSource | Sequence[ScenarioSource] = None,
    *,
    baseline: Mapping[str, Any] | None = None,
    metrics: Mapping[str, Any] | None = None,
    compare: str | Iterable[str] | None = None,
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
    """Monte Carlo runs of the testbed's devices, channel and station, without HTTP.

    Args:
        scenario: The name of a built-in scenario, `paper` by default, or a TOML file.
        baseline: What to compare with, such as `{"algorithm": "rpa"}` or `{"rounds": 1}`. Rows
            gain `throughput_ratio`, paired by drop. By default it is the first of several
            algorithms; `{}` is none.
        metrics: Your own metrics by name, each a function from a `SlotResult` to a number, or to
            None to leave that slot out. Rows gain its mean over slots, with an interval over drops.
        compare: Metrics, built in or your own. Rows gain `NAME_diff`, the difference from the
            baseline, and its interval `NAME_diff_ci95`, paired by drop.
        out: A `.csv` or `.jsonl` file for the rows. An interrupted sweep resumes from it.
        reuse: Whether to keep what `out` holds of runs of your own code, and not repeat them.
        per_drop: A `.csv` or `.jsonl` file for a row per run and drop.
        trace: A `.csv` or `.jsonl` file for a row per run, drop, slot and pair.
        cdf: A table or a picture, by its ending, of the CDFs of the pairs' and the CUs' SINR, the
            pairs' throughput and the packets' delay.
        plot: A `.png`, `.pdf` or `.svg` file for a plot of the sweep. `d2dcell.plot` gives more
            choice.
        workers: How many processes to use; by default one per core.
        cluster: The address of a Dask scheduler, to use its workers instead.
        progress: Whether to show progress on stderr.
        settings: Any setting of a scenario file, such as `drops=50`, `k=[1, 2, 3]` or
            `cell={"d2d_outage": 0.05}`. The sweep is the product of the lists. `algorithm` takes
            names, functions, partials and classes, or a dict of them by label; `params` holds
            their keyword arguments. `channel` takes a `Channel`, a function
            `(rng, slots) -> Channel`, or an `.npz` or `.mat` file. A table's `file` also takes a
            DataFrame, a dict of columns or an array.

    Returns:
        A row per run, as `d2dcell simulate --json` prints it. `simulate(**row["settings"])`
        repeats a row's run.

    Raises:
        ValueError: A setting, a file or a metric is wrong; the message names the cause.
        AlgorithmError: Your scheduler raised an exception, or broke a constraint.
    """
    pool = WorkerPool(workers, cluster)
    outputs = OutputOptions(out=out, per_drop=per_drop, trace=trace, cdf=cdf, plot=plot)
    runs = plan_runs(scenario, settings, metrics)
    comparisons = Comparisons.of(runs, baseline, compare)
    return run_sweep(runs, comparisons, outputs, pool, reuse=reuse, progress=progress)


def run_sweep(
    runs: Sequence[Run],
    comparisons: Comparisons,
    outputs: OutputOptions,
    pool: WorkerPool,
    *,
    reuse: bool = False,
    progress: bool = False,
    on_row: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """Runs and reports a planned sweep. `on_row` gets each row, in order, once it is known."""
    builder, cautions = RowBuilder(runs, comparisons), Cautions(comparisons.metrics)
    files = OutputFiles(outputs, runs, builder)
    if runs[0].user_metrics and files.results and files.results.path.exists():
        # A new metric makes every stored row obsolete, and a mistake in it must not cost them.
        try_first_slot(runs[0])
    with open_journal(files.journal_path) as journal:
        # What an earlier attempt has left, and so which drops each row still needs.
        stored = {}
        if files.results:
            stored = resume(runs, files.results, journal, builder.result_columns, reuse)
        restored = builder.restored_rows(stored)
        if files.results:
            files.results.replace(restored.values())
        baselines = {
            run.id: comparisons.baselines[run.id]
            for run in runs
            if run.id in comparisons.baselines and not builder.has_comparison(run, stored)
        }
        requests = [
            _runs_needed(run, baselines.get(run.id), run.id not in stored or files.need_drops)
            for run in runs
        ]

        # Each row is reported as soon as the workers have finished those drops.
        rows = []
        label = "Simulating" if progress else None
        with closing(simulate_drops(requests, journal, pool, files.details, label)) as finished:
            for run, drops in zip(runs, finished, strict=True):
                cautions.check_stored(stored, drops)
                row = restored.get(run.id)
                if row is None:
                    row = builder.row(run, drops[run.id])
                    cautions.check_shares(run, drops[run.id])
                if baseline := baselines.get(run.id):
                    row |= builder.comparison(drops[run.id], baseline, drops[baseline.id])
                    cautions.check_comparison(run, drops[run.id], baseline, drops[baseline.id])
                if files.results and run.id not in restored:
                    files.results.append(row)
                on_row(row)
                rows.append(row)

        if files.results and restored:  # The new rows came after these, out of order.
            files.results.replace(rows)
        files.write_details(rows, journal)
    cautions.warn()
    return rows


def _runs_needed(run: Run, baseline: Run | None, needs_own_drops: bool) -> list[Run]:
    """The runs whose drops a row needs. A stored row does not hold its drops."""
    if baseline:
        return [run, baseline]
    return [run] if needs_own_drops else []
