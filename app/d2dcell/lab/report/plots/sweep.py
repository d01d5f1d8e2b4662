"""The plot of a sweep: metrics against a swept setting."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...plan.columns import format_setting
from ..labels import Row, axis_label, fixed_settings, result_columns, shared_assumptions
from .page import add_legend, group_into_lines, new_page
from .panels import (
    draw_curve,
    finish_y_axis,
    set_category_ticks,
    set_swept_ticks,
    show_shares_in_per_cent,
)
from .sources import rows_from
from .style import PaperFigure, line_style, paper_style, without_math
from .view import View, is_numeric

_log = logging.getLogger("d2dcell")

Lines = Mapping[str, Sequence[Row]]


def plot(
    rows: Sequence[Row] | str | Path | Any,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
) -> Figure:
    """A Matplotlib figure of `simulate`'s rows, to adjust and then save with its `savefig`.

    Each other setting that is swept gives a line, with its 95% interval as a band.

    Args:
        rows: All or some rows of one sweep or of several: a list, a pandas DataFrame, or the path
            of a `.csv` or `.jsonl` file that `simulate` wrote.
        x: A swept setting, such as `"k"` or `"params.alpha"`, or any numeric column. By default
            it is the numeric setting with the most values. A run that lacks it, as a built-in
            algorithm lacks a param, is a level line.
        y: Any numeric column, such as `"throughput_ratio"`, or a list with one for each panel; by
            default the main metrics. A lone panel is as wide as a column of an IEEE page.

    Raises:
        ValueError: The rows have no such column.
    """
    return plot_rows(rows_from(rows), x, y)


def plot_rows(rows: Sequence[Row], x: str | None, y: str | Sequence[str] | None) -> PaperFigure:
    view = View.of(rows, x, y)
    for column in view.ys:
        if y and all(row.get(column) is None for row in rows):
            _log.warning(
                "no row has a value of %s, so its plot is empty. A packet's metric needs "
                "[traffic], and rows that an older version stored lack the newer metrics",
                column,
            )
    lines = group_into_lines(rows, view.line_columns)
    is_overview = not y and len(view.ys) > 3
    titles = [fixed_settings(rows) if is_overview else "", shared_assumptions(rows)]
    draw = _draw_against_numbers if is_numeric(rows, view.x) else _draw_against_categories
    with paper_style():
        figure, panels = new_page(len(view.ys), lines, titles)
        characters = 45 if len(panels) in (1, 2, 4) else 28  # that fit along an axis
        for axes, column in zip(panels, view.ys, strict=True):
            draw(axes, rows, lines, view.x, column, characters)
            axes.set_xlabel(axis_label(view.x))
            finish_y_axis(axes, column, rows)
        add_legend(figure, lines)
    return figure


def _draw_against_numbers(
    axes: Axes, rows: Sequence[Row], lines: Lines, x: str, y: str, characters: int
) -> None:
    xs = [row[x] for row in rows if row.get(x) is not None]
    x_is_a_result = x in result_columns(rows)
    for number, (label, line) in enumerate(lines.items()):
        style = line_style(number, label=without_math(label))
        points = [row for row in line if row.get(x) is not None]
        if x_is_a_result:
            # Such a curve may turn back, so it keeps the sweep's order, and has bars for a band.
            point_xs = [row[x] for row in points]
            draw_curve(axes, point_xs, points, y, as_bars=True, **style)
        elif not points and len(line) == 1 and xs:  # The run does not depend on x.
            ends = sorted({min(xs), max(xs)})
            if len(ends) > 1:
                style["marker"] = ""
            draw_curve(axes, ends, [line[0]] * len(ends), y, **style)
        else:
            points.sort(key=lambda row: row[x])
            draw_curve(axes, [row[x] for row in points], points, y, **style)
    if x_is_a_result:
        show_shares_in_per_cent(axes.xaxis, x)
    else:
        set_swept_ticks(axes, xs, characters)


def _draw_against_categories(
    axes: Axes, rows: Sequence[Row], lines: Lines, x: str, y: str, characters: int
) -> None:
    categories = list(dict.fromkeys(format_setting(x, row.get(x)) for row in rows))
    for number, (label, line) in enumerate(lines.items()):
        offset = 0.5 * ((number + 0.5) / len(lines) - 0.5)  # so that the bars do not overlap
        xs = [categories.index(format_setting(x, row.get(x))) + offset for row in line]
        style = line_style(number, label=without_math(label), linestyle="none")
        draw_curve(axes, xs, line, y, as_bars=True, **style)
    set_category_ticks(axes, categories, characters)
