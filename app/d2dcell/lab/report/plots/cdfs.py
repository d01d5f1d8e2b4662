"""The plot of a sweep's CDFs."""

from collections.abc import Sequence

import numpy as np

from ..distributions import CDF_AXES
from ..labels import Row, shared_assumptions
from .page import add_legend, group_into_lines, new_page
from .style import PaperFigure, line_style, paper_style


def plot_cdfs(quantiles: Sequence[Row], swept: Sequence[str]) -> PaperFigure:
    """A panel for each quantity that was observed, with a line for each run."""
    columns = [name for name in CDF_AXES if any(row[name] is not None for row in quantiles)]
    lines = group_into_lines(quantiles, swept)
    with paper_style():
        figure, panels = new_page(len(columns), lines, [shared_assumptions(quantiles)])
        for axes, column in zip(panels, columns, strict=True):
            for number, line in enumerate(lines.values()):
                values = np.array([row[column] for row in line], float)
                probabilities = [row["probability"] for row in line]
                axes.plot(values, probabilities, **line_style(number, marker=""))
            axes.set(xlabel=CDF_AXES[column], ylabel="CDF", ylim=(0, 1.01))
            axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
        add_legend(figure, lines)
    return figure
