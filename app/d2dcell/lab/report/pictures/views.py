"""What a plot shows. It is checked before a sweep is played, and without Matplotlib."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from ...sweep.plan.runs import column_of
from ..labels import FIGURES, RATIO, THROUGHPUT, Row, differing_in, swept_in

PICTURES = (".png", ".pdf", ".svg")


class View(NamedTuple):
    """Some figures against one setting."""

    x: str
    ys: Sequence[str]

    @classmethod
    def of(cls, rows: Sequence[Row], x: str | None, y: str | Sequence[str] | None) -> Self:
        if not rows:
            raise ValueError("there are no rows to plot")
        swept = swept_in(rows) or ["algorithm"]
        x = column_of(x) if x else max(swept, key=lambda name: _fitness(rows, name))
        if x not in (*swept, *differing_in(rows)):
            raise ValueError(f"cannot plot against {x!r:.40}: give one of {', '.join(swept)}")
        known = [name for name in FIGURES if any(name in row for row in rows)]
        middle = (RATIO, "jain_fairness") if RATIO in known else ("jain_fairness", "cu_unprotected")
        ys = [THROUGHPUT, *middle, "d2d_outage", "cu_outage", "cu_served"]
        ys = [y] if isinstance(y, str) else list(y or (name for name in ys if name in known))
        for name in ys:
            if name not in known:
                mend = "name a baseline" if name == RATIO else f"give one of {', '.join(known)}"
                raise ValueError(f"cannot plot {name!r:.40}: {mend}")
        return cls(x, ys)


def is_numeric(rows: Sequence[Row], name: str) -> bool:
    kinds = {type(row[name]) for row in rows if row.get(name) is not None}
    return name != "seed" and kinds <= {int, float}


def _fitness(rows: Sequence[Row], name: str) -> tuple[bool, int]:
    values = {str(row[name]) for row in rows if row.get(name) is not None}
    return is_numeric(rows, name) and len(values) > 1, len(values)
