"""The layout of a figure: its panels, its title and its legend."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate
from math import ceil
from textwrap import fill

from matplotlib.axes import Axes

from ..labels import Row, caption
from .style import COLUMN_WIDTH_IN, PAGE_WIDTH_IN, PaperFigure, without_math

_CHARACTERS_PER_INCH = 16
_HANDLE_CHARACTERS = 9  # the width of a legend's sample line, with its margins


def group_into_lines(rows: Iterable[Row], columns: Sequence[str]) -> dict[str, list[Row]]:
    """The rows of each line, under its label in the legend."""
    lines = defaultdict(list)
    for row in rows:
        lines[caption(row, columns) or "default"].append(row)
    return lines


def new_page(
    panels: int, labels: Collection[str], titles: Iterable[str]
) -> tuple[PaperFigure, list[Axes]]:
    """A figure with room for the legend. A lone panel is one column wide, and more fill a page."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = ceil(panels / columns)
    width_in = PAGE_WIDTH_IN if columns > 1 else COLUMN_WIDTH_IN
    title = "\n".join(fill(text, int(_CHARACTERS_PER_INCH * width_in)) for text in titles if text)
    text_rows = ceil(len(labels) / _legend_columns(width_in, labels)) + len(title.splitlines())
    figure = PaperFigure(figsize=(width_in, 0.2 + 2.3 * rows + 0.18 * text_rows))
    if title:
        figure.suptitle(without_math(title), fontsize=9)
    return figure, [figure.add_subplot(rows, columns, 1 + number) for number in range(panels)]


def add_legend(figure: PaperFigure, labels: Collection[str]) -> None:
    """Names the first lines of the first panel. A lone line needs no legend."""
    if len(labels) > 1:
        figure.legend(
            figure.axes[0].get_lines()[: len(labels)],
            [without_math(label) for label in labels],
            loc="outside lower center",
            ncols=_legend_columns(figure.get_figwidth(), labels),
        )


def _legend_columns(width_in: float, labels: Collection[str]) -> int:
    """As many as fit, up to five, even if the longest labels fall in different columns."""
    widths = sorted((_HANDLE_CHARACTERS + len(label) for label in labels), reverse=True)[:5]
    return max(1, sum(total <= _CHARACTERS_PER_INCH * width_in for total in accumulate(widths)))
