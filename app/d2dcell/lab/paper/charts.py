"""The kinds of chart: which runs each needs, and how it is drawn."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.axes import Axes

from ..plan import plan
from ..plan.runs import Run
from ..report.estimates import THROUGHPUT
from ..report.labels import axis_label
from ..report.plots.panels import draw_curve, finish_y_axis, show_shares_in_per_cent
from ..report.plots.style import PAGE_WIDTH_IN, PaperFigure
from ..report.rows import Row
from .results import Results

_SYMBOLS = {"bits": "q", "k": "K"}
_RELATIVE = "relative_throughput"


@dataclass(frozen=True)
class Series:
    """The settings that make a curve or a set of bars, and its style.

    Attributes:
        shows_ratio: Whether it appears among the ratios to the first series.
    """

    settings: Mapping[str, Any]
    label: str
    style: Mapping[str, Any] = field(default_factory=dict)
    shows_ratio: bool = True

    def select(self, rows: Sequence[Row], **more_settings: object) -> list[Row]:
        return [row for row in rows if {**self.settings, **more_settings}.items() <= row.items()]


@dataclass(frozen=True, kw_only=True)
class Chart(ABC):
    """A sweep that is run for each of some series. The first is the baseline of the others."""

    settings: Mapping[str, Any]
    series: Sequence[Series]
    drops: int
    slots: int

    def plan(self, drops: int | None, slots: int | None, seed: int) -> list[Run]:
        common = {"drops": drops or self.drops, "slots": slots or self.slots, "seed": seed}
        return [
            run
            for series in self.series
            for run in plan("paper", **self.settings, **series.settings, **common)
        ]

    def rows(self, results: Results) -> list[Row]:
        """The results' rows, each with its throughput as a multiple of the first series'."""
        first_series = results.where(**self.series[0].settings)
        swept = [name for name, value in self.settings.items() if isinstance(value, list)]
        rows = []
        for row in results.rows:
            baseline = first_series.where(**{name: row[name] for name in swept})
            value, interval = results.where(run=row["run"]).ratio_to(baseline)
            rows.append(row | {_RELATIVE: value, f"{_RELATIVE}_ci95": interval})
        return rows

    @abstractmethod
    def draw(self, rows: Sequence[Row]) -> PaperFigure: ...


@dataclass(frozen=True, kw_only=True)
class ThroughputChart(Chart):
    """Throughput against the setting `x`, in a panel for each value of `panel_setting`.

    Curves often lie close together, so a strip below shows each as a multiple of the first.
    """

    x: str
    panel_setting: str
    baseline_label: str
    per_subchannel: bool = False

    def draw(self, rows: Sequence[Row]) -> PaperFigure:
        xs, panel_values = self.settings[self.x], self.settings[self.panel_setting]
        divisor = self.settings["subchannels"] if self.per_subchannel else 1
        figure = PaperFigure(figsize=(PAGE_WIDTH_IN, 4.2))
        panels, strips = figure.subplots(
            2, len(panel_values), sharex=True, sharey="row", height_ratios=(2, 1)
        )
        for value, panel, strip in zip(panel_values, panels, strips, strict=True):
            for series in self.series:
                points = series.select(rows, **{self.panel_setting: value})
                draw_curve(
                    panel,
                    xs,
                    points,
                    THROUGHPUT,
                    divisor,
                    with_interval=series.settings["algorithm"] == "rpa",
                    label=series.label,
                    **series.style,
                )
                if series is self.series[0]:
                    strip.axhline(1, color=series.style["color"], linewidth=0.7)
                elif series.shows_ratio:
                    draw_curve(strip, xs, points, _RELATIVE, **series.style)
            panel.set_title(f"${_SYMBOLS[self.panel_setting]} = {value}$".replace("inf", r"\infty"))
            strip.set(xlabel=axis_label(self.x), xticks=xs)
        per = "per subchannel " if self.per_subchannel else ""
        panels[0].set(ylabel=f"D2D sum throughput\n{per}(bps/Hz)", ylim=(0, None))
        strips[0].set_ylabel(f"Relative to\n{self.baseline_label}")
        figure.align_ylabels()
        _add_legend(figure, panels[0])
        return figure


@dataclass(frozen=True, kw_only=True)
class MetricsChart(Chart):
    """A panel for each metric against the setting `x`, whose values are evenly spaced."""

    x: str
    metrics: Sequence[str]

    def draw(self, rows: Sequence[Row]) -> PaperFigure:
        positions, labels, x_label = self._x_axis()
        figure = PaperFigure(figsize=(PAGE_WIDTH_IN, 2.9))
        panels = figure.subplots(1, len(self.metrics))
        for axes, metric in zip(panels, self.metrics, strict=True):
            for series in self.series:
                points = series.select(rows)
                draw_curve(axes, positions, points, metric, label=series.label, **series.style)
            finish_y_axis(axes, metric, rows)
            axes.set_xticks(positions, labels)
            axes.set_xlabel(x_label)
        _add_legend(figure, panels[0])
        return figure

    def _x_axis(self) -> tuple[Sequence[float], list[str], str]:
        """The points' positions, their ticks' labels, and the axis's label."""
        values = self.settings[self.x]
        return range(len(values)), [str(value) for value in values], axis_label(self.x)


@dataclass(frozen=True, kw_only=True)
class LoadChart(MetricsChart):
    """Metrics against the load that each pair offers, which the packets' interval sets."""

    x: str = "traffic.interval_ms"

    def _x_axis(self) -> tuple[Sequence[float], list[str], str]:
        loads = [1000 / interval_ms for interval_ms in self.settings[self.x]]
        return range(len(loads)), [f"{load:g}" for load in loads], "Load of a pair (packets/s)"


@dataclass(frozen=True, kw_only=True)
class BarChart(Chart):
    """A bar for each series under each of some channel models."""

    channels: Sequence[Series]

    def plan(self, drops: int | None, slots: int | None, seed: int) -> list[Run]:
        runs = []
        for channel in self.channels:
            given = {name: value for name, value in channel.settings.items() if value is not None}
            runs += Chart.plan(
                replace(self, settings={**self.settings, **given}), drops, slots, seed
            )
        return runs

    def rows(self, results: Results) -> list[Row]:
        parts = (results.where(**channel.settings) for channel in self.channels)
        return [row for part in parts for row in Chart.rows(self, part)]

    def draw(self, rows: Sequence[Row]) -> PaperFigure:
        figure = PaperFigure(figsize=(PAGE_WIDTH_IN, 2.9))
        columns = _RELATIVE, "cu_served", "d2d_outage", "cu_outage"
        panels = figure.subplots(1, len(columns), sharey=True, width_ratios=(3, 2, 2, 2))
        for axes, column in zip(panels, columns, strict=True):
            for number, channel in enumerate(self.channels):
                self._draw_bars(axes, channel.select(rows), column, number)
            is_ratio = column == _RELATIVE
            axes.set_xlabel("Throughput, relative to the first" if is_ratio else axis_label(column))
            show_shares_in_per_cent(axes.xaxis, column)
            if column.endswith("outage"):
                limit = rows[0]["settings"]["cell"][column]
                axes.axvline(limit, color="0.4", linestyle=":", linewidth=0.8)
                axes.annotate(
                    " limit", (limit, 1), xycoords=("data", "axes fraction"), va="top", color="0.4"
                )
            axes.margins(x=0.3)
            axes.grid(False, axis="y")
        panels[0].set_yticks(range(len(self.series)), [series.label for series in self.series])
        panels[0].invert_yaxis()
        _add_legend(figure, panels[0])
        return figure

    def _draw_bars(self, axes: Axes, rows: Sequence[Row], column: str, number: int) -> None:
        channel, height = self.channels[number], 0.8 / len(self.channels)
        for position, series in enumerate(self.series):
            (row,) = series.select(rows)
            if (value := row[column]) is None:
                continue
            y = position - 0.4 + (number + 0.5) * height
            low, high = row[f"{column}_ci95"] or (value, value)
            axes.barh(y, value, height, label=None if position else channel.label, **channel.style)
            axes.hlines(y, low, high, color="black", linewidth=0.7)
            text = f" {value:.2f}×" if column == _RELATIVE else f" {value:.1%}"
            axes.text(high, y, text, va="center", fontsize=7)


def _add_legend(figure: PaperFigure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), handlelength=3)
