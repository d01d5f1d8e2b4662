"""The kinds of chart: what each runs, and how it is drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..report.labels import AXES, FIGURES, THROUGHPUT
from ..report.pictures.style import PAGE_WIDTH_IN, Picture, curve, dress
from ..report.rows import Row
from ..sweep.plan import plan
from ..sweep.plan.runs import Run
from .results import Results

_SYMBOLS = {"bits": "q", "k": "K"}
_RELATIVE = "relative_throughput"


@dataclass(frozen=True)
class Line:
    """The settings that make a curve, and its look."""

    settings: Mapping[str, Any]
    label: str
    look: Mapping[str, Any] = field(default_factory=dict)
    compared: bool = True

    def among(self, rows: Sequence[Row], **more: object) -> list[Row]:
        return [row for row in rows if {**self.settings, **more}.items() <= row.items()]


@dataclass(frozen=True, kw_only=True)
class Chart(ABC):
    """A sweep, played for each of some lines. The first line is the baseline of the others."""

    settings: Mapping[str, Any]
    lines: Sequence[Line]
    drops: int
    slots: int

    def plan(self, drops: int | None, slots: int | None, seed: int) -> list[Run]:
        effort = {"drops": drops or self.drops, "slots": slots or self.slots, "seed": seed}
        sweeps = (plan("paper", **self.settings, **line.settings, **effort) for line in self.lines)
        return [run for sweep in sweeps for run in sweep]

    def rows(self, results: Results) -> list[Row]:
        """The results' rows, each with its throughput as a multiple of the first line's."""
        rows, baseline = [], results.where(**self.lines[0].settings)
        axes = [name for name, value in self.settings.items() if isinstance(value, list)]
        for row in results.rows:
            beside = baseline.where(**{name: row[name] for name in axes})
            value, interval = results.where(run=row["run"]).over(beside)
            rows.append(row | {_RELATIVE: value, f"{_RELATIVE}_ci95": interval})
        return rows

    @abstractmethod
    def draw(self, rows: Sequence[Row]) -> Picture: ...


@dataclass(frozen=True, kw_only=True)
class Throughputs(Chart):
    """Throughput against one setting, in a panel for each value of another.

    Curves often lie close together, so a strip below shows each as a multiple of the first.
    """

    across: str
    panels: str
    baseline: str
    per_subchannel: bool = False

    def draw(self, rows: Sequence[Row]) -> Picture:
        xs, values = self.settings[self.across], self.settings[self.panels]
        per = self.settings["subchannels"] if self.per_subchannel else 1
        figure = Picture(figsize=(PAGE_WIDTH_IN, 4.2))
        tops, strips = figure.subplots(
            2, len(values), sharex=True, sharey="row", height_ratios=(2, 1)
        )
        for value, top, strip in zip(values, tops, strips, strict=True):
            for line in self.lines:
                points = line.among(rows, **{self.panels: value})
                band = line.settings["algorithm"] == "rpa"
                curve(top, xs, points, THROUGHPUT, per, band, label=line.label, **line.look)
                if line is self.lines[0]:
                    strip.axhline(1, color=line.look["color"], linewidth=0.7)
                elif line.compared:
                    curve(strip, xs, points, _RELATIVE, **line.look)
            top.set_title(f"${_SYMBOLS[self.panels]} = {value}$".replace("inf", r"\infty"))
            strip.set(xlabel=AXES[self.across], xticks=xs)
        each = "per subchannel " if self.per_subchannel else ""
        tops[0].set(ylabel=f"D2D sum throughput\n{each}(bps/Hz)", ylim=(0, None))
        strips[0].set_ylabel(f"Relative to\n{self.baseline}")
        figure.align_ylabels()
        _add_legend(figure, tops[0])
        return figure


@dataclass(frozen=True, kw_only=True)
class Outages(Chart):
    """Both outages and the throughput against one setting, whose values are evenly spaced."""

    across: str

    def draw(self, rows: Sequence[Row]) -> Picture:
        values = self.settings[self.across]
        figure = Picture(figsize=(PAGE_WIDTH_IN, 2.9))
        panels = figure.subplots(1, 3)
        for axes, name in zip(panels, ("d2d_outage", "cu_outage", THROUGHPUT), strict=True):
            for line in self.lines:
                points = line.among(rows)
                curve(axes, range(len(values)), points, name, label=line.label, **line.look)
            dress(axes, name, rows)
            axes.set_xticks(range(len(values)), map(str, values))
            axes.set_xlabel(AXES[self.across])
        _add_legend(figure, panels[0])
        return figure


@dataclass(frozen=True, kw_only=True)
class Bars(Chart):
    """A bar for each line in each of some worlds, where the first line is the baseline."""

    worlds: Sequence[Line]

    def plan(self, drops: int | None, slots: int | None, seed: int) -> list[Run]:
        given = [{n: v for n, v in w.settings.items() if v is not None} for w in self.worlds]
        charts = (replace(self, settings={**self.settings, **settings}) for settings in given)
        return [run for chart in charts for run in Chart.plan(chart, drops, slots, seed)]

    def rows(self, results: Results) -> list[Row]:
        parts = (results.where(**world.settings) for world in self.worlds)
        return [row for part in parts for row in Chart.rows(self, part)]

    def draw(self, rows: Sequence[Row]) -> Picture:
        figure = Picture(figsize=(PAGE_WIDTH_IN, 2.9))
        names = _RELATIVE, "cu_served", "d2d_outage", "cu_outage"
        panels = figure.subplots(1, len(names), sharey=True, width_ratios=(3, 2, 2, 2))
        for axes, name in zip(panels, names, strict=True):
            for number, world in enumerate(self.worlds):
                self._draw_bars(axes, world.among(rows), name, number)
            if name == _RELATIVE:
                axes.set_xlabel("Throughput, relative to the first")
            else:
                axes.set_xlabel(FIGURES[name].axis)
                axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            if name.endswith("outage"):
                limit = rows[0]["settings"]["cell"][name]
                axes.axvline(limit, color="0.4", linestyle=":", linewidth=0.8)
                axes.annotate(
                    " limit", (limit, 1), xycoords=("data", "axes fraction"), va="top", color="0.4"
                )
            axes.margins(x=0.3)
            axes.grid(False, axis="y")
        panels[0].set_yticks(range(len(self.lines)), [line.label for line in self.lines])
        panels[0].invert_yaxis()
        _add_legend(figure, panels[0])
        return figure

    def _draw_bars(self, axes: Axes, rows: Sequence[Row], name: str, number: int) -> None:
        world, height = self.worlds[number], 0.8 / len(self.worlds)
        for place, line in enumerate(self.lines):
            (row,) = line.among(rows)
            if (value := row[name]) is None:
                continue
            y = place - 0.4 + (number + 0.5) * height
            low, high = row[f"{name}_ci95"] or [value] * 2
            axes.barh(y, value, height, label=None if place else world.label, **world.look)
            axes.hlines(y, low, high, color="black", linewidth=0.7)
            text = f" {value:.2f}×" if name == _RELATIVE else f" {value:.1%}"
            axes.text(high, y, text, va="center", fontsize=7)


def _add_legend(figure: Picture, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), handlelength=3)
