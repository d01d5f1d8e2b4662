"""The look of every picture, and the plot of a sweep. None of it touches pyplot's state."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .tables import fixed_settings, shown

Row = Mapping[str, Any]

# Okabe and Ito's colours, which readers with any colour vision tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, "#E69F00", "#56B4E9", "black")
_MARKERS = "os^Dv"
_LINES = ("-", "--", "-.", ":")
_STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
PAGE_WIDTH_IN = 7.16  # both columns of an IEEE page

AXIS_LABELS = {
    "k": "D2D assignment limit, $K$",
    "pairs": "Number of D2D pairs, $M$",
    "subchannels": "Number of subchannels, $N$",
    "bits": "Feedback bits, $q$",
}
_PANELS = {
    "throughput_bps_hz": "D2D sum throughput (bps/Hz)",
    "jain_fairness": "Jain's fairness index",
    "d2d_outage": "D2D outage",
    "cu_outage": "CU outage",
}


def paper_style() -> AbstractContextManager[None]:
    return style.context(["default", _STYLE])


def curve(
    axes: Axes,
    xs: Sequence[float],
    rows: Sequence[Row],
    figure: str,
    per: float = 1,
    band: bool = True,
    **look: Any,
) -> None:
    """One figure of the rows against `xs`, its intervals as a band, or as bars at lone points."""
    values = np.array([row[figure] for row in rows], dtype=float) / per
    low, high = np.array([row[f"{figure}_ci95"] or [None] * 2 for row in rows], dtype=float).T / per
    axes.plot(xs, values, **look)
    if band and (len(xs) == 1 or look.get("linestyle") == "none"):
        axes.vlines(xs, low, high, color=look["color"])
    elif band:
        axes.fill_between(xs, low, high, color=look["color"], alpha=0.13, linewidth=0)


def plot_sweep(rows: Sequence[Row], swept: Sequence[str], path: Path) -> None:
    """Four figures against the swept number with most values, and a line for each of the rest."""
    across = max(swept or ["algorithm"], key=lambda name: _fitness_as_axis(rows, name))
    numeric, _ = _fitness_as_axis(rows, across)
    places = list(dict.fromkeys(shown(across, row[across]) for row in rows))
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[across]) if numeric else rows:
        lines[", ".join(f"{n} {shown(n, row[n])}" for n in swept if n != across)].append(row)
    legend_columns = max(1, min(4, 110 // (8 + max(map(len, lines)))))

    with paper_style():
        figure = Figure(figsize=(PAGE_WIDTH_IN, 5 + 0.18 * len(lines) / legend_columns))
        panels = figure.subplots(2, 2, sharex=True)
        for axes, (name, title) in zip(panels.flat, _PANELS.items(), strict=True):
            for number, (label, line) in enumerate(lines.items()):
                look = _look(number)
                xs = [row[across] for row in line]
                if not numeric:
                    aside = 0.5 * ((number + 0.5) / len(lines) - 0.5)
                    xs = [places.index(shown(across, x)) + aside for x in xs]
                    look["linestyle"] = "none"
                curve(axes, xs, line, name, label=_literal(label), **look)
            if name.endswith("outage"):
                _mark_limit(axes, {row["settings"]["cell"][name] for row in rows})
            axes.set_ylabel(title)
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        for axes in panels[-1]:
            axes.set_xlabel(AXIS_LABELS.get(across, across))
            if not numeric:
                axes.set_xticks(range(len(places)), map(_literal, places))
                axes.set_xlim(-0.5, len(places) - 0.5)
            elif isinstance(rows[0][across], int):
                axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if len(lines) > 1:
            handles = panels[0, 0].get_legend_handles_labels()
            figure.legend(*handles, loc="outside lower center", ncols=legend_columns)
        figure.suptitle(_literal(fixed_settings(rows[0], swept)), fontsize=9)
        figure.savefig(path)


def _fitness_as_axis(rows: Sequence[Row], name: str) -> tuple[bool, int]:
    numeric = name != "seed" and all(isinstance(row[name], int | float) for row in rows)
    return numeric, len({str(row[name]) for row in rows})


def _look(number: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _LINES[number % len(_LINES)],
        "markerfacecolor": "none",
    }


def _mark_limit(axes: Axes, limits: set[float]) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if len(limits) == 1:
        axes.axhline(limit := limits.pop(), color="0.4", linestyle=":", linewidth=0.8)
        axes.annotate(
            "limit",
            (1, limit),
            xycoords=("axes fraction", "data"),
            ha="right",
            va="bottom",
            color="0.4",
        )


def _literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
