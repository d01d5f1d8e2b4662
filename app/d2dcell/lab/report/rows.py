"""A sweep's rows: one for each run, or for each of its drops, slots and pairs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from d2dcell.version import __version__

from ..sweep.plan.runs import MAIN_SETTINGS, Run, swept
from ..sweep.play.journal import Journal
from ..sweep.play.records import TRACE_COLUMNS, Tally, trace_rows
from .distributions import QUANTILE_FIELDS, quantiles
from .intervals import Estimate, figures_of, gain
from .labels import RATIO

Row = dict[str, Any]

RATIO_FIELDS = (RATIO, f"{RATIO}_ci95", "baseline")


class Sheet:
    """Beside the main settings, any other that is swept has a column."""

    def __init__(self, runs: Sequence[Run], compared: bool = False) -> None:
        self._runs, self._swept = runs, swept(runs)
        self._settings = list(dict.fromkeys([*MAIN_SETTINGS, *self._swept]))
        self._ratio = dict.fromkeys(RATIO_FIELDS if compared else ())
        self.fields = list(self.row(runs[0], []))
        self.figure_fields = list(_figures([]))
        self.drop_fields = ["run", *self._settings, "drop", *_values([])]
        self.trace_fields = ["run", *self._swept, "drop", *TRACE_COLUMNS]
        self.cdf_fields = ["run", *self._swept, *QUANTILE_FIELDS]

    def row(self, run: Run, tallies: Sequence[Tally]) -> Row:
        """With no ratio yet."""
        origin = {"version": __version__, "settings": run.settings, "sha256": run.sha256}
        return _heading(run, self._settings) | _figures(tallies) | self._ratio | origin

    def kept(self, run: Run, stored: Row, with_ratio: bool) -> Row:
        """A stored row in today's columns. A figure that it lacks is null."""
        names = [*self.figure_fields, "version", *(RATIO_FIELDS if with_ratio else ())]
        settings = _among(run.settings, stored.get("settings"))
        return self.row(run, []) | {n: stored.get(n) for n in names} | {"settings": settings}

    def drops(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            for drop, tally in enumerate(journal.tallies(run.work, run.drops)):
                yield _heading(run, self._settings) | {"drop": drop} | _values([tally])

    def trace(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            heading = _heading(run, self._swept)
            for drop in range(run.drops):
                for row in trace_rows(journal.trace(run.work, drop)):
                    yield heading | {"drop": drop} | row

    def cdf(self, journal: Journal) -> Iterator[Row]:
        for run in self._runs:
            for row in quantiles(journal.tallies(run.work, run.drops)):
                yield _heading(run, self._swept) | row


def ratio_of(tallies: Sequence[Tally], baseline: Run, its_tallies: Sequence[Tally]) -> Row:
    return _fields({RATIO: gain(tallies, its_tallies)}) | {"baseline": baseline.id}


def _heading(run: Run, names: Sequence[str]) -> Row:
    return {"run": run.id} | {name: run.flat.get(name) for name in names}


def _figures(tallies: Sequence[Tally]) -> Row:
    counts = "d2d_transmissions", "cu_transmissions"
    return _fields(figures_of(tallies)) | {n: int(sum(each[n] for each in tallies)) for n in counts}


def _values(tallies: Sequence[Tally]) -> Row:
    return {name: value for name, value in _figures(tallies).items() if "_ci95" not in name}


def _fields(estimates: Mapping[str, Estimate]) -> Row:
    row: Row = {}
    for name, (value, interval) in estimates.items():
        row |= {name: value, f"{name}_ci95": interval and list(interval)}
    return row


def _among(settings: Any, stored: object) -> Any:
    """Today's settings, with their paths and objects, less the keys that a stored row never had."""
    if not (isinstance(settings, dict) and isinstance(stored, dict)):
        return settings
    return {key: _among(value, stored[key]) for key, value in settings.items() if key in stored}
