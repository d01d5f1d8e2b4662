"""A sweep's rows: one for each run, or for each of its drops, quantiles, or slots and pairs."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any

from d2dcell.version import __version__
from d2dcell_protocol.metrics import METRICS
from d2dcell_protocol.metrics.table import CU_TRANSMISSIONS, D2D_TRANSMISSIONS

from ..drop_result import TRACE_COLUMNS
from ..plan.columns import MAIN_SETTINGS, assumptions_in
from ..plan.comparisons import Comparisons
from ..plan.runs import Run, swept_settings
from ..run.traces import read_trace
from ..storage.journal import Journal
from ..storage.older_versions import predates_baselines
from .distributions import CDF_AXES, quantile_rows
from .estimates import Drops, estimate, paired_difference, throughput_ratio, values_by_drop
from .intervals import Estimate

Row = dict[str, Any]

RATIO = "throughput_ratio"
DIFFERENCE, INTERVAL = "_diff", "_ci95"
"""The endings of a metric's further columns."""
COUNTS = D2D_TRANSMISSIONS.name, CU_TRANSMISSIONS.name


class RowBuilder:
    """Builds rows that all have the same columns.

    The main settings always have a column. So has any other that is swept, and any assumption
    that is on.

    Attributes:
        result_columns: The metrics, their intervals and the counts.
        comparison_columns: Those that this sweep's comparisons fill.
        derived_columns: Those that any comparison could fill.
    """

    def __init__(self, runs: Sequence[Run], comparisons: Comparisons | None = None) -> None:
        self._runs, self._comparisons = runs, comparisons or Comparisons({})
        self._metrics = [*METRICS, *runs[0].user_metrics]
        assumptions = assumptions_in(run.columns for run in runs)
        self._distinguishing = list(dict.fromkeys([*swept_settings(runs), *assumptions]))
        self._settings = list(dict.fromkeys([*MAIN_SETTINGS, *self._distinguishing]))

        self.result_columns = [*_with_intervals(self._metrics), *COUNTS]
        self.derived_columns = _comparison_columns(self._metrics)
        self.comparison_columns = []
        if self._comparisons.baselines:
            self.comparison_columns = _comparison_columns(self._comparisons.metrics)
        self.columns = list(self.empty_row(runs[0]))
        self.drop_columns = ["run", *self._settings, "drop", *self._metrics, *COUNTS]
        self.trace_columns = ["run", *self._distinguishing, "drop", *TRACE_COLUMNS]
        self.cdf_columns = ["run", *self._distinguishing, "probability", *CDF_AXES]

    def empty_row(self, run: Run) -> Row:
        """A run's settings, with null for every result."""
        return {
            **_settings_of(run, self._settings),
            **dict.fromkeys([*self.result_columns, *self.comparison_columns]),
            "version": __version__,
            "settings": run.settings,
            "sha256": run.sha256,
        }

    def row(self, run: Run, drops: Drops) -> Row:
        """A run's row, before any comparison."""
        estimates = {name: estimate(name, drops) for name in self._metrics}
        return self.empty_row(run) | _as_columns(estimates) | _counts(drops)

    def restored_rows(self, stored: Mapping[str, Row]) -> dict[str, Row]:
        """Stored rows in this sweep's columns, by run id. A metric that one lacks is null."""
        rows = {}
        for run in self._runs:
            if row := stored.get(run.id):
                kept = [*self.result_columns, "version", "settings"]
                if self.has_comparison(run, stored):
                    kept += self.comparison_columns
                rows[run.id] = self.empty_row(run) | {name: row.get(name) for name in kept}
        return rows

    def has_comparison(self, run: Run, stored: Mapping[str, Row]) -> bool:
        """Whether a run needs no comparison beyond what the stored rows hold."""
        baseline = self._comparisons.baselines.get(run.id)
        if baseline is None or run.id not in stored or baseline.id not in stored:
            return False
        row = stored[run.id]
        if predates_baselines(row) and not self._comparisons.were_requested:
            return True  # A finished sweep is not simulated again for ratios that nobody asked for.
        has_columns = all(name in row for name in self.comparison_columns)
        return has_columns and row.get("baseline") == baseline.id

    def comparison(self, drops: Drops, baseline: Run, baseline_drops: Drops) -> Row:
        """The columns that compare a run with its baseline."""
        estimates = {RATIO: throughput_ratio(drops, baseline_drops)}
        for name in self._comparisons.metrics:
            estimates[name + DIFFERENCE] = paired_difference(name, drops, baseline_drops)
        return _as_columns(estimates) | {"baseline": baseline.id}

    def drop_rows(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            settings, drops = _settings_of(run, self._settings), journal.results(run)
            values = {name: values_by_drop(name, drops).tolist() for name in self._metrics}
            for number, drop in enumerate(drops):
                metrics = {name: _none_if_nan(values[name][number]) for name in self._metrics}
                yield settings | {"drop": number} | metrics | _counts([drop])

    def trace_rows(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            settings = _settings_of(run, self._distinguishing)
            for drop in range(run.drops):
                for row in read_trace(journal.trace(run, drop)):
                    yield settings | {"drop": drop} | row

    def cdf_rows(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            settings = _settings_of(run, self._distinguishing)
            for row in quantile_rows(journal.results(run)):
                yield settings | row


def _settings_of(run: Run, names: Sequence[str]) -> Row:
    return {"run": run.id} | {name: run.columns.get(name) for name in names}


def _counts(drops: Drops) -> Row:
    return {name: int(sum(drop.totals[name] for drop in drops)) for name in COUNTS}


def _as_columns(estimates: Mapping[str, Estimate]) -> Row:
    row: Row = {}
    for name, (value, interval) in estimates.items():
        row[name] = value
        row[name + INTERVAL] = None if interval is None else list(interval)
    return row


def _with_intervals(names: Sequence[str]) -> list[str]:
    return [column for name in names for column in (name, name + INTERVAL)]


def _comparison_columns(metrics: Sequence[str]) -> list[str]:
    return [*_with_intervals([RATIO, *(name + DIFFERENCE for name in metrics)]), "baseline"]


def _none_if_nan(value: float) -> float | None:
    return None if isnan(value) else value
