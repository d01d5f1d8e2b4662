"""The files that a sweep writes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ..drop_result import Details
from ..plan.runs import Run
from ..storage.journal import Journal
from ..storage.older_versions import runs_by_stored_id
from ..storage.table_file import TABLE_SUFFIXES, TableFile, check_writable
from .labels import swept_in
from .plots.view import PICTURE_SUFFIXES, View
from .rows import Row, RowBuilder

_log = logging.getLogger("d2dcell")

_SUFFIXES = {"--plot": PICTURE_SUFFIXES, "--cdf": PICTURE_SUFFIXES + TABLE_SUFFIXES}


@dataclass(frozen=True)
class OutputOptions:
    """`simulate`'s arguments of these names, and the `x` and `y` of its plot."""

    out: str | Path | None = None
    per_drop: str | Path | None = None
    trace: str | Path | None = None
    cdf: str | Path | None = None
    plot: str | Path | None = None
    plot_x: str | None = None
    plot_y: Sequence[str] | None = None

    def checked_paths(self) -> dict[str, Path]:
        """The files that are wanted, by their flags."""
        given = {
            "--out": self.out,
            "--per-drop": self.per_drop,
            "--trace": self.trace,
            "--cdf": self.cdf,
            "--plot": self.plot,
        }
        paths = {flag: Path(path) for flag, path in given.items() if path}
        for flag, path in paths.items():
            check_writable(path, flag, _SUFFIXES.get(flag, TABLE_SUFFIXES))
            if path.suffix.lower() == ".json":
                _log.warning(
                    "%s %s is written as JSON Lines, with an object on each line, which a JSON "
                    "reader refuses: consider ending its name with .jsonl",
                    flag,
                    path,
                )
        for one, other in combinations(paths, 2):
            if paths[one].resolve() == paths[other].resolve():
                raise ValueError(f"{one} and {other} name the same file: give each its own")
        if (self.plot_x or self.plot_y) and not self.plot:
            raise ValueError("--plot-x and --plot-y need --plot FILE")
        return paths


class OutputFiles:
    """A sweep's files. Making this checks them all, before any work.

    Attributes:
        results: The file of `--out`, which gets each row as soon as it is known.
        journal_path: Where finished drops are kept meanwhile. None without `--out`.
        details: What the files need of each drop, beside its metrics.
        need_drops: Whether a file needs the drops even of runs whose rows are stored.
    """

    def __init__(self, options: OutputOptions, runs: Sequence[Run], builder: RowBuilder) -> None:
        self._options, self._builder = options, builder
        self._paths = paths = options.checked_paths()
        if options.plot:
            View.of([builder.empty_row(run) for run in runs], options.plot_x, options.plot_y)

        columns = {
            "--out": builder.columns,
            "--per-drop": builder.drop_columns,
            "--trace": builder.trace_columns,
            "--cdf": builder.cdf_columns,
        }
        run_ids = runs_by_stored_id(runs) if paths else {}
        self._tables = {
            flag: TableFile(path, flag, columns[flag], run_ids, builder.derived_columns)
            for flag, path in paths.items()
            if path.suffix.lower() in TABLE_SUFFIXES
        }
        self.results = self._tables.pop("--out", None)
        for table in self._tables.values():
            table.check()
        self.journal_path = Path(f"{paths['--out'].resolve()}.partial") if self.results else None
        self.details = Details(trace="--trace" in paths, histograms="--cdf" in paths)
        self.need_drops = any(self.details) or "--per-drop" in paths

    def write_details(self, rows: Sequence[Row], journal: Journal) -> None:
        """Writes every file but the results."""
        rows_of = {
            "--per-drop": self._builder.drop_rows,
            "--trace": self._builder.trace_rows,
            "--cdf": self._builder.cdf_rows,
        }
        for flag, table in self._tables.items():
            table.replace(rows_of[flag](journal))

        # Matplotlib is slow to import, so it is left until a picture is wanted.
        if "--plot" in self._paths:
            from .plots.sweep import plot_rows

            figure = plot_rows(rows, self._options.plot_x, self._options.plot_y)
            figure.write(self._paths["--plot"])
        if "--cdf" in self._paths and "--cdf" not in self._tables:
            from .plots.cdfs import plot_cdfs

            figure = plot_cdfs(list(self._builder.cdf_rows(journal)), swept_in(rows))
            figure.write(self._paths["--cdf"])
