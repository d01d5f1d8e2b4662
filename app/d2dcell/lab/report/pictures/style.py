"""The look of every picture. None of it touches pyplot's state."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from d2dcell.files.drafts import replacing

from ..labels import FIGURES, RATIO, Row

# Okabe and Ito's colours, which readers with any colour vision tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, "#E69F00", "#56B4E9", "black")
_MARKERS = "os^Dv"
_LINES = ("-", "--", "-.", ":")
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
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
}
_SAVING: Any = {"savefig.dpi": 220, "pdf.fonttype": 42}  # publishers refuse Type 3 fonts
COLUMN_WIDTH_IN, PAGE_WIDTH_IN = 3.5, 7.16  # one column of an IEEE page, and both
_UNDATED: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Picture(Figure):
    """A figure that keeps its fonts wherever it is saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **options: Any) -> None:
        fonts: Any = {key: value for key, value in _STYLE.items() if "font" in key}
        with rc_context(fonts | _SAVING):
            super().savefig(*args, **options)

    def write(self, path: Path) -> None:
        kind = path.suffix[1:].lower()
        with replacing(path, "wb") as file:
            self.savefig(file, format=kind, metadata=_UNDATED.get(kind))

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=130)
        return png.getvalue()


def paper_style() -> AbstractContextManager[None]:
    return style.context(["default", _STYLE])


def look(number: int, **changes: Any) -> dict[str, Any]:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _LINES[number % len(_LINES)],
        "markerfacecolor": "none",
        **changes,
    }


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
    values = np.array([row.get(figure) for row in rows], dtype=float) / per
    intervals = [row.get(f"{figure}_ci95") or [None] * 2 for row in rows]
    low, high = np.array(intervals, dtype=float).T / per
    axes.plot(xs, values, **look)
    if band and (len(xs) == 1 or look.get("linestyle") == "none"):
        axes.vlines(xs, low, high, color=look["color"])
    elif band:
        axes.fill_between(xs, low, high, color=look["color"], alpha=0.13, linewidth=0)


def dress(axes: Axes, figure: str, rows: Sequence[Row]) -> None:
    """The vertical axis of a figure that has been drawn, and the level that it is held against."""
    axes.set_ylabel(FIGURES[figure].axis)
    if FIGURES[figure].is_share:
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    if figure == RATIO:
        axes.axhline(1, color="0.4", linewidth=0.6, zorder=1)
        return
    if (
        figure.endswith("outage")
        and len(limits := {r["settings"]["cell"][figure] for r in rows}) == 1
    ):
        axes.axhline(limit := limits.pop(), color="0.4", linestyle=":", linewidth=0.8)
        place = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "bottom"}
        axes.annotate("limit", (1, limit), color="0.4", **place)  # type: ignore[arg-type]
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
