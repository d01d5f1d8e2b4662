"""The paper's Figs. 3 and 4, and the figure of two rounds: what is run, and how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..report.plots import (
    AXIS_LABELS,
    BLUE,
    GREEN,
    PAGE_WIDTH_IN,
    PURPLE,
    VERMILION,
    curve,
    paper_style,
)
from ..simulation import Row
from ..sweep.output import Output, check_writable
from ..sweep.plan import plan
from ..sweep.runs import Run
from ..sweep.workers import check_workers
from .claims import Claim, judge
from .results import Results

_FORMATS = (".png", ".pdf", ".csv")
_SYMBOLS = {"bits": "q", "k": "K"}
_THROUGHPUT, _RELATIVE = "throughput_bps_hz", "relative_throughput"


@dataclass(frozen=True)
class _Line:
    """The settings that make a curve, and its look. Each marker shows through the others."""

    settings: Mapping[str, Any]
    label: str
    look: Mapping[str, Any]
    compared: bool = True


_SQUARES = {"color": "black", "marker": "s", "ms": 7, "mfc": "none", "mew": 0.7, "ls": "none"}
_CIRCLES = {"color": BLUE, "marker": "o", "ms": 4.5, "mfc": "none"}
_TRIANGLES = {"color": VERMILION, "marker": "^", "ms": 3.5, "ls": "--"}
_CROSSES = {"color": GREEN, "marker": "x", "ms": 4, "ls": ":"}

_ES = _Line({"algorithm": "exhaustive"}, "ES", _SQUARES)
_RPA = _Line({"algorithm": "rpa"}, "RPA", _CIRCLES)
_CCSAA = _Line({"algorithm": "ccsaa"}, "CCSAA", _TRIANGLES)
_SSA = _Line({"algorithm": "ssa"}, "SSA", {"color": PURPLE, "ls": "-."}, compared=False)
_FAST = _Line({"algorithm": "fast"}, "fast", _CROSSES)


@dataclass(frozen=True)
class _Chart:
    """Throughput against one setting, in a panel for each value of another.

    Curves often lie close together, so a strip below shows each as a multiple of the first.
    Positions vary more than fading does, so drops are many and slots few.
    """

    settings: Mapping[str, Any]
    across: str
    panels: str
    lines: Sequence[_Line]
    baseline: str
    drops: int
    slots: int
    per_subchannel: bool = False

    def plan(self, drops: int | None, slots: int | None, seed: int) -> list[Run]:
        effort = {"drops": drops or self.drops, "slots": slots or self.slots, "seed": seed}
        sweeps = (plan("paper", **self.settings, **line.settings, **effort) for line in self.lines)
        return [run for sweep in sweeps for run in sweep]

    def rows(self, results: Results) -> list[Row]:
        """The results' rows, each with its throughput as a multiple of the first line's."""
        rows, baseline = [], results.where(**self.lines[0].settings)
        for row in results.rows:
            beside = baseline.where(**{name: row[name] for name in (self.across, self.panels)})
            value, interval = results.where(run=row["run"]).over(beside)
            rows.append(row | {_RELATIVE: value, f"{_RELATIVE}_ci95": interval})
        return rows

    def draw(self, rows: Sequence[Row]) -> Figure:
        xs, values = self.settings[self.across], self.settings[self.panels]
        per = self.settings["subchannels"] if self.per_subchannel else 1
        figure = Figure(figsize=(PAGE_WIDTH_IN, 4.2))
        tops, strips = figure.subplots(
            2, len(values), sharex=True, sharey="row", height_ratios=(2, 1)
        )
        for value, top, strip in zip(values, tops, strips, strict=True):
            for line in self.lines:
                wanted = {**line.settings, self.panels: value}
                points = [row for row in rows if wanted.items() <= row.items()]
                band = line.settings["algorithm"] == "rpa"
                curve(top, xs, points, _THROUGHPUT, per, band, label=line.label, **line.look)
                if line is self.lines[0]:
                    strip.axhline(1, color=line.look["color"], linewidth=0.7)
                elif line.compared:
                    curve(strip, xs, points, _RELATIVE, **line.look)
            top.set_title(f"${_SYMBOLS[self.panels]} = {value}$".replace("inf", r"\infty"))
            strip.set(xlabel=AXIS_LABELS[self.across], xticks=xs)
        each = "per subchannel " if self.per_subchannel else ""
        tops[0].set(ylabel=f"D2D sum throughput\n{each}(bps/Hz)", ylim=(0, None))
        strips[0].set_ylabel(f"Relative to\n{self.baseline}")
        figure.align_ylabels()
        handles = tops[0].get_lines()
        figure.legend(
            handles=handles, loc="outside upper center", ncols=len(handles), handlelength=3
        )
        return figure


_CHARTS = {
    "fig3": _Chart(
        {"subchannels": 4, "pairs": 6, "k": [1, 2, 3, 4, 5, 6], "bits": [1, 2, "inf"]},
        across="k",
        panels="bits",
        lines=[_ES, _RPA, _CCSAA, _SSA, _FAST],
        baseline="ES",
        drops=200,
        slots=8,
        per_subchannel=True,
    ),
    "fig4": _Chart(
        {"subchannels": 10, "pairs": [10, 20, 30, 40, 50], "k": 3, "bits": [1, 2, 4, "inf"]},
        across="pairs",
        panels="bits",
        lines=[_RPA, _CCSAA, _FAST],
        baseline="RPA",
        drops=80,
        slots=8,
    ),
    "two-rounds": _Chart(
        {"subchannels": 10, "pairs": [10, 30, 60, 100], "k": [3, 8], "bits": 4},
        across="pairs",
        panels="k",
        lines=[
            _Line(
                {"rounds": 1, "algorithm": "rpa"}, "One round, RPA (the paper's scheme)", _CIRCLES
            ),
            _Line({"rounds": 2, "algorithm": "rpa"}, "Two rounds, RPA", _TRIANGLES),
            _Line({"rounds": 2, "algorithm": "fast"}, "Two rounds, fast", _CROSSES),
        ],
        baseline="one round",
        drops=30,
        slots=10,
    ),
}


def reproduce(
    folder: Path,
    drops: int | None = None,
    slots: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
) -> list[Claim]:
    """Writes each figure as PNG, PDF and CSV, and judges the claims of Section IV."""
    check_workers(workers, cluster)
    plans = {name: chart.plan(drops, slots, seed) for name, chart in _CHARTS.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"cannot make the folder {folder} ({error.strerror}): check --out"
        ) from None
    for name, suffix in product(_CHARTS, _FORMATS):
        check_writable(folder / f"{name}{suffix}", "--out", _FORMATS)
    results = {}
    for name, chart in _CHARTS.items():
        results[name] = Results.of(plans[name], workers, cluster, label=name)
        rows = chart.rows(results[name])
        Output(folder / f"{name}.csv", "--out", list(rows[0]), ids=()).replace(rows)
        with paper_style():
            figure = chart.draw(rows)
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return judge(results["fig3"], results["fig4"])
