"""The look of every plot. None of it touches pyplot's state."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib import rc_context, style
from matplotlib.figure import Figure

from d2dcell.files.drafts import replacing

COLUMN_WIDTH_IN, PAGE_WIDTH_IN = 3.5, 7.16  # one column of an IEEE page, and both

# Okabe and Ito's colours, which readers with any colour vision tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, "#56B4E9", "black")
_MARKERS = "os^Dv"
_LINE_STYLES = ("-", "--", "-.", ":")
_FONTS: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
}
_STYLE = _FONTS | {
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}
_SAVING = {"savefig.dpi": 220, "pdf.fonttype": 42}  # Publishers refuse Type 3 fonts.
_WITHOUT_DATE: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class PaperFigure(Figure):
    """A figure that keeps its fonts wherever it is saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with rc_context(_FONTS | _SAVING):
            super().savefig(*args, **options)

    def write(self, path: Path) -> None:
        """Saves it whole or not at all, and with no date, so that a rerun gives the same bytes."""
        file_format = path.suffix[1:].lower()
        with replacing(path, "wb") as file:
            self.savefig(file, format=file_format, metadata=_WITHOUT_DATE.get(file_format))

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=130)
        return png.getvalue()


def paper_style() -> AbstractContextManager[None]:
    return style.context(["default", _STYLE])


def line_style(number: int, **changes: Any) -> dict[str, Any]:
    """Lines differ in colour, marker and dashes, so that they survive printing in grey."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _LINE_STYLES[number % len(_LINE_STYLES)],
        "markerfacecolor": "none",
        **changes,
    }


def without_math(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
