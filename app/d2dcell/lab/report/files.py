"""The files that a sweep writes."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ..sweep.output import TABLES, Output, check_writable
from ..sweep.plan.runs import Run
from ..sweep.play.journal import Journal
from ..sweep.play.records import Details
from .labels import swept_in
from .pictures.views import PICTURES, View
from .rows import RATIO_FIELDS, Row, Sheet

Place = str | Path | None


@dataclass(frozen=True)
class Wishes:
    """`simulate`'s arguments of these names, and those of `plot`."""

    out: Place = None
    per_drop: Place = None
    trace: Place = None
    cdf: Place = None
    plot: Place = None
    x: str | None = None
    y: Sequence[str] | None = None


class Files:
    """They are all checked here, before any work."""

    def __init__(self, wishes: Wishes, runs: Sequence[Run], sheet: Sheet) -> None:
        self._sheet = sheet
        places = {"--out": wishes.out, "--per-drop": wishes.per_drop, "--trace": wishes.trace}
        places |= {"--cdf": wishes.cdf, "--plot": wishes.plot}
        self._paths = paths = {flag: Path(place) for flag, place in places.items() if place}
        for flag, path in paths.items():
            kinds = {"--plot": PICTURES, "--cdf": PICTURES + TABLES}.get(flag, TABLES)
            check_writable(path, flag, kinds)
        for one, other in combinations(paths, 2):
            if paths[one].resolve() == paths[other].resolve():
                raise ValueError(f"{one} and {other} name the same file: give each its own")
        if (wishes.x or wishes.y) and not wishes.plot:
            raise ValueError("--plot-x and --plot-y need --plot FILE")
        if wishes.plot:
            self._view = View.of([sheet.row(run, []) for run in runs], wishes.x, wishes.y)

        ids = {id for run in runs for id in (run.id, run.former[0])}
        fields = {"--out": sheet.fields, "--per-drop": sheet.drop_fields}
        fields |= {"--trace": sheet.trace_fields, "--cdf": sheet.cdf_fields}
        self._tables = {
            flag: Output(path, flag, fields[flag], ids, RATIO_FIELDS)
            for flag, path in paths.items()
            if path.suffix.lower() in TABLES
        }
        self.results = self._tables.pop("--out", None)
        for table in self._tables.values():
            deque(table.read(), maxlen=0)  # refuses to replace another sweep's
        self.journal = Path(f"{paths['--out'].resolve()}.partial") if self.results else None
        self.details = Details("--trace" in paths, "--cdf" in paths)
        self.need_drops = any(self.details) or "--per-drop" in paths

    def write(self, rows: Sequence[Row], journal: Journal) -> None:
        """All but the results, which are written as they come."""
        sheet = self._sheet
        makers = {"--per-drop": sheet.drops, "--trace": sheet.trace, "--cdf": sheet.cdf}
        for flag, table in self._tables.items():
            table.replace(makers[flag](journal))
        if pictures := self._paths.keys() - self._tables.keys() - {"--out"}:
            from .pictures.plots import draw_cdfs, draw_sweep  # Matplotlib is slow to import

            if "--plot" in pictures:
                draw_sweep(rows, self._view).write(self._paths["--plot"])
            if "--cdf" in pictures:
                draw_cdfs(sheet.cdf(journal), swept_in(rows)).write(self._paths["--cdf"])
