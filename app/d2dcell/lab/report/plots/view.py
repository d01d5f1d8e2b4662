"""What a plot shows. It is checked before a sweep runs, so it does not need Matplotlib."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from ...plan.columns import column_of
from ..labels import (
    Row,
    default_metrics,
    differing_settings,
    is_determined,
    is_setting,
    result_columns,
    swept_in,
)
from ..rows import RATIO

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


class View(NamedTuple):
    """A panel for each of `ys` against `x`, with a line for each choice of `line_columns`."""

    x: str
    ys: Sequence[str]
    line_columns: Sequence[str]

    @classmethod
    def of(cls, rows: Sequence[Row], x: str | None, y: str | Sequence[str] | None) -> Self:
        """From `plot`'s arguments; raises a ValueError if the rows have no such columns."""
        if not rows:
            raise ValueError("there are no rows to plot")
        ys = [y] if isinstance(y, str) else list(y or _default_ys(rows))
        for name in ys:
            _check_y(rows, name)

        swept = [name for name in swept_in(rows) if name not in ys] or ["algorithm"]
        default_x = max(swept, key=lambda name: _fitness_as_x(rows, name))
        if x is None:
            x = default_x
        elif x not in rows[0]:
            x = column_of(x)
        if x not in (*swept, *differing_settings(rows), *result_columns(rows)):
            raise ValueError(
                f"cannot plot against {x!r:.40}: give one of {', '.join(swept)}, or a metric"
            )

        # Against a metric or a user's column, a line still follows one of the swept settings.
        along = x
        if x not in swept and not is_setting(x):
            causes = (name for name in swept if is_determined(rows, x, by=[name]))
            along = next(causes, default_x if is_numeric(rows, default_x) else x)
        return cls(x, ys, [name for name in swept if name != along])


def is_numeric(rows: Sequence[Row], name: str) -> bool:
    """Whether a column holds quantities. Seeds are numbers, but have no order."""
    values = (row[name] for row in rows if row.get(name) is not None)
    return name != "seed" and all(type(value) in (int, float) for value in values)


def _default_ys(rows: Sequence[Row]) -> list[str]:
    known = result_columns(rows)
    others = ["d2d_outage", "cu_outage", "cu_served"]
    if RATIO not in known:
        others.insert(0, "jain_fairness")
    if ys := [*default_metrics(rows), *(name for name in others if name in known)]:
        return ys
    raise ValueError("the rows have none of the usual metrics: name a column as y")


def _check_y(rows: Sequence[Row], name: str) -> None:
    if any(name in row for row in rows) and is_numeric(rows, name) and not is_setting(name):
        return
    hint = f"give a numeric column, such as {', '.join(result_columns(rows))}"
    if name == RATIO:
        hint = "name a baseline"
    elif str(name).endswith("_diff"):
        hint = "name that metric in compare"
    raise ValueError(f"cannot plot {name!r:.40}: {hint}")


def _fitness_as_x(rows: Sequence[Row], name: str) -> tuple[bool, int]:
    """Numbers come before words, and then the setting with the most values."""
    values = {str(row[name]) for row in rows if row.get(name) is not None}
    return is_numeric(rows, name) and len(values) > 1, len(values)
