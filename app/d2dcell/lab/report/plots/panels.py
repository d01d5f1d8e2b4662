"""What is drawn in one panel: curves with their intervals, ticks, and the axes' labels."""

from collections.abc import Iterable, Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from d2dcell_protocol.metrics import METRICS

from ..labels import Row, axis_label, baseline_caption, label_of
from ..rows import DIFFERENCE, INTERVAL, RATIO
from .style import without_math

_GREY = "0.4"
_MAX_TICKS = 25
_CHARACTERS_PER_LINE = 36  # of a vertical axis's label


def draw_curve(
    axes: Axes,
    xs: Sequence[float],
    rows: Sequence[Row],
    column: str,
    divisor: float = 1,
    with_interval: bool = True,
    as_bars: bool = False,
    **style: Any,
) -> None:
    """One column of the rows against `xs`. Its intervals are a band, or else bars."""
    values = np.array([row.get(column) for row in rows], dtype=float) / divisor
    axes.plot(xs, values, **style)
    if not with_interval or not rows:
        return
    intervals = [row.get(column + INTERVAL) or (None, None) for row in rows]
    low, high = np.array(intervals, dtype=float).T / divisor
    if as_bars or len(xs) == 1:
        axes.vlines(xs, low, high, color=style["color"])
    else:
        axes.fill_between(xs, low, high, color=style["color"], alpha=0.13, linewidth=0)


def finish_y_axis(axes: Axes, column: str, rows: Sequence[Row]) -> None:
    """Labels the axis of a column that has been drawn, and adds the level to judge it against."""
    label, text = label_of(column), axis_label(column)
    if column == RATIO:
        text = without_math(f"Throughput relative to {baseline_caption(rows)}")
        axes.axhline(1, color=_GREY, linewidth=0.6, zorder=1)
    elif column.endswith(DIFFERENCE):
        title = without_math(f"{label.title} from {baseline_caption(rows)}")
        text = f"{title} ({label.unit})" if label.unit else title
        axes.axhline(0, color=_GREY, linewidth=0.6, zorder=1)
    elif column in METRICS:
        _draw_outage_limit(axes, column, rows)
        top = 1.08 * axes.get_ylim()[1]
        if axes.dataLim.y0 >= 0:
            axes.set_ylim(0, min(top, 1.03) if label.unit == "%" else top)
    axes.set_ylabel(fill(text, _CHARACTERS_PER_LINE))
    show_shares_in_per_cent(axes.yaxis, column)


def show_shares_in_per_cent(axis: Axis, column: str) -> None:
    if (scale := label_of(column).scale) != 1:
        axis.set_major_formatter(lambda share, _: f"{scale * share:zg}")


def set_swept_ticks(axes: Axes, swept_values: Iterable[float], characters: int) -> None:
    """Puts a tick at each swept value, on a logarithmic axis if a linear one would crowd them.

    `characters` is about how many fit along the axis. A label that would overlap is left out.
    """
    values = np.unique(list(swept_values))
    if not 0 < len(values) <= _MAX_TICKS:
        return
    positions = values.astype(float)
    if len(values) > 2 and values[0] > 0:
        linear_gap, log_gap = _smallest_gap(positions), _smallest_gap(np.log(positions))
        if linear_gap < 0.06 and log_gap > 2 * linear_gap:
            axes.set_xscale("log")
            axes.minorticks_off()
            positions = np.log(positions)
    positions = characters * (positions - positions[0]) / (np.ptp(positions) or 1)

    labels, free_from = [], -np.inf
    for value, position in zip(values.tolist(), positions.tolist(), strict=True):
        label = f"{value:g}".replace("-", "−")
        has_room = position - len(label) / 2 >= free_from
        labels.append(label if has_room else "")
        if has_room:
            free_from = position + len(label) / 2 + 0.5
    axes.set_xticks(values, labels)


def set_category_ticks(axes: Axes, categories: Sequence[str], characters: int) -> None:
    """Names the positions 0, 1, 2 and so on, at a slant if the names would overlap."""
    labels = [without_math(category) for category in categories]
    if len(labels) * max(map(len, labels)) > characters:
        axes.set_xticks(range(len(labels)), labels, rotation=30, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.5, len(labels) - 0.5)


def _draw_outage_limit(axes: Axes, column: str, rows: Sequence[Row]) -> None:
    """The cell's setting of the same name is the limit on an outage."""
    limits = {row["settings"].get("cell", {}).get(column) for row in rows}
    if column.endswith("_outage") and len(limits) == 1 and (limit := limits.pop()):
        axes.axhline(limit, color=_GREY, linestyle=":", linewidth=0.8)
        axes.annotate(
            "limit",
            (1, limit),
            xycoords=("axes fraction", "data"),
            ha="right",
            va="bottom",
            color=_GREY,
        )


def _smallest_gap(positions: np.ndarray) -> float:
    """As a share of the whole range."""
    return float(np.diff(positions).min() / np.ptp(positions))
