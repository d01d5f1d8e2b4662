"""The plots of a sweep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...sweep.plan.runs import flattened
from ..labels import AXES, RATIO, Row, baseline_in, caption, fixed_settings, shown, swept_in
from .style import COLUMN_WIDTH_IN, PAGE_WIDTH_IN, Picture, curve, dress, literal, look, paper_style
from .views import View, is_numeric


def plot(rows: Sequence[Row], x: str | None = None, y: str | Sequence[str] | None = None) -> Figure:
    """A Matplotlib figure of `simulate`'s rows, to adjust and then save with its `savefig`.

    Each other setting that is swept gives a line, with its 95% interval as a band.

    Args:
        rows: All or some of a sweep's rows, or those of several sweeps.
        x: A swept setting, such as `"k"` or `"params.alpha"`; by default the number with most
            values. A run that lacks it, as a built-in lacks a param, is a level line.
        y: A figure, such as `"throughput_ratio"`, or a list with one for each panel; by default
            the six main ones. A lone panel is as wide as a column of an IEEE page.

    Raises:
        ValueError: The rows have no such setting or figure.
    """
    if not all(isinstance(row, Mapping) and isinstance(row.get("settings"), dict) for row in rows):
        raise ValueError("give rows as `simulate` returns them, or as read from a .jsonl file")
    # A sweep has no column for what it holds fixed, and another may hold that otherwise.
    rows = [
        {**dict.fromkeys(row), **flattened({**row["settings"], "algorithm": None}), **row}
        for row in rows
    ]
    return draw_sweep(rows, View.of(rows, x, y))


def draw_sweep(rows: Sequence[Row], view: View) -> Picture:
    x, numeric = view.x, is_numeric(rows, view.x)
    lines = _lines(rows, [name for name in swept_in(rows) if name != x])
    values = [row[x] for row in rows if row.get(x) is not None]
    places = list(dict.fromkeys(shown(x, row.get(x)) for row in rows))
    with paper_style():
        figure, panels = _page(len(view.ys), lines)
        for axes, y in zip(panels, view.ys, strict=True):
            for number, (label, line) in enumerate(lines.items()):
                style = look(number, label=literal(label))
                if not numeric:
                    aside = 0.5 * ((number + 0.5) / len(lines) - 0.5)
                    xs = [places.index(shown(x, row.get(x))) + aside for row in line]
                    style["linestyle"] = "none"
                    curve(axes, xs, line, y, **style)
                elif line[0].get(x) is None and len(line) == 1:
                    ends = sorted({min(values), max(values)})
                    style |= {"marker": ""} if len(ends) > 1 else {}
                    curve(axes, ends, line * len(ends), y, **style)
                else:
                    line = sorted((r for r in line if r.get(x) is not None), key=lambda r: r[x])
                    curve(axes, [row[x] for row in line], line, y, **style)
            dress(axes, y, rows)
            if y == RATIO:
                axes.set_ylabel(literal(fill(f"Throughput relative to {baseline_in(rows)}", 28)))
            axes.set_xlabel(AXES.get(x) or literal(x.removeprefix("params.")))
            if not numeric:
                _name_places(axes, places, len(panels))
            elif all(isinstance(value, int) for value in values):
                axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        _add_legend(figure, lines)
        if len(panels) > 3:
            figure.suptitle(literal(fixed_settings(rows)), fontsize=9, wrap=True)
    return figure


def draw_cdfs(quantiles: Iterable[Row], swept: Sequence[str]) -> Picture:
    titles = {
        "sinr_db": "SINR of a D2D transmission (dB)",
        "pair_throughput_bps_hz": "Throughput of a pair (bps/Hz)",
    }
    lines = _lines(quantiles, swept)
    with paper_style():
        figure, panels = _page(len(titles), lines)
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            for number, line in enumerate(lines.values()):
                xs, ys = ([row[column] for row in line] for column in (name, "probability"))
                axes.plot(xs, ys, **look(number, marker=""))
            axes.set(xlabel=title, ylabel="CDF", ylim=(0, 1.01))
        _add_legend(figure, lines)
    return figure


def _lines(rows: Iterable[Row], names: Sequence[str]) -> dict[str, list[Row]]:
    lines = defaultdict(list)
    for row in rows:
        lines[caption(row, names) or "default"].append(row)
    return lines


def _page(panels: int, lines: Mapping[str, Any]) -> tuple[Picture, list[Axes]]:
    columns = 2 if panels == 4 else min(panels, 3)
    rows, width = ceil(panels / columns), PAGE_WIDTH_IN if columns > 1 else COLUMN_WIDTH_IN
    legend_rows = ceil(len(lines) / _legend_columns(width, lines))
    figure = Picture(figsize=(width, 0.2 + 2.3 * rows + 0.18 * legend_rows))
    return figure, [figure.add_subplot(rows, columns, 1 + place) for place in range(panels)]


def _legend_columns(width_in: float, labels: Iterable[str]) -> int:
    return max(1, min(5, int(16 * width_in) // (9 + max(map(len, labels)))))


def _add_legend(figure: Figure, lines: Mapping[str, Any]) -> None:
    if len(lines) > 1:
        handles = figure.axes[0].get_lines()[: len(lines)]
        columns = _legend_columns(figure.get_figwidth(), lines)
        figure.legend(handles, map(literal, lines), loc="outside lower center", ncols=columns)


def _name_places(axes: Axes, places: Sequence[str], panels: int) -> None:
    is_tight = len(places) * max(map(len, places)) > (45 if panels < 3 else 28)
    slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    axes.set_xticks(range(len(places)), map(literal, places), **slant)  # type: ignore[arg-type]
    axes.set_xlim(-0.5, len(places) - 0.5)
