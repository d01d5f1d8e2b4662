"""A sweep's tables on disk, as CSV or JSON Lines."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from d2dcell.files.drafts import replacing
from d2dcell.files.results import Row, write_csv, write_json_lines

TABLE_SUFFIXES = (".csv", ".jsonl", ".json")
_INTERVAL = "_ci95"
_PARSING_ERRORS = ValueError, KeyError, TypeError, RecursionError, csv.Error


def check_writable(path: Path, flag: str, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path}: end its name with one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {path.parent}; make it first")
    is_locked = path.exists() and not (path.is_file() and os.access(path, os.W_OK))
    if is_locked or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} {path}: it cannot be written; choose another place")


class _UnknownColumnError(ValueError):
    """A stored row has a column that the sweep would not write again."""


class TableFile:
    """A file of rows. `read` refuses anything that the sweep would not write itself.

    In CSV, an interval `x_ci95` takes the two columns `x_ci95_low` and `x_ci95_high`.

    Args:
        flag: The flag that names the file, for messages.
        columns: Those to write. The first is `run`.
        run_ids: The runs that stored rows may belong to.
        derived_columns: Further columns that stored rows may have. They can be computed again.
    """

    def __init__(
        self,
        path: Path,
        flag: str,
        columns: Sequence[str],
        run_ids: Collection[str] = (),
        derived_columns: Sequence[str] = (),
    ) -> None:
        self.path, self._flag, self._run_ids = path, flag, run_ids
        self._is_csv = path.suffix.lower() == ".csv"
        self._known_columns = dict.fromkeys([*columns, *derived_columns])
        self._csv_columns = list(split_intervals(dict.fromkeys(columns)))

    def read(self) -> Iterator[dict[str, Any]]:
        """The stored rows. A last row that was cut short by an interruption is left out."""
        if not self.path.exists():
            return
        with self.path.open(encoding="utf-8", errors="replace", newline="\n") as file:
            header: list[str] = []
            for number, line in enumerate(self._lines(file), start=1):
                is_header = self._is_csv and number == 1
                if not line.endswith("\n") and self._was_cut_short(line, is_header):
                    return
                try:
                    if is_header:
                        header = self._parse_header(line)
                    elif line.strip():
                        yield self._parse_row(line, header)
                except _PARSING_ERRORS as error:
                    raise self._refusal(number, error) from None

    def check(self) -> None:
        """Raises a ValueError if replacing the file would lose something."""
        for _ in self.read():
            pass

    def replace(self, rows: Iterable[Row]) -> None:
        with replacing(self.path) as file:
            self._write(rows, file, header=True)

    def append(self, row: Row) -> None:
        with self.path.open("a", encoding="utf-8", newline="") as file:
            self._write([row], file, header=False)

    def _write(self, rows: Iterable[Row], file: TextIO, header: bool) -> None:
        if self._is_csv:
            write_csv(map(split_intervals, rows), file, self._csv_columns, header=header)
        else:
            write_json_lines(rows, file)

    def _lines(self, file: TextIO) -> Iterator[str]:
        """The file's lines, except that a line break between CSV's quotes ends none."""
        line = ""
        for part in file:
            line += part
            if not self._is_csv or line.count('"') % 2 == 0:
                yield line
                line = ""
        if line:
            yield line

    def _was_cut_short(self, line: str, is_header: bool) -> bool:
        """Whether an unfinished line starts as one of ours would."""
        if is_header:
            return (",".join(self._csv_columns) + "\r").startswith(line)
        starts = (f"{id}," if self._is_csv else f'{{"run": "{id}"' for id in self._run_ids)
        return any(start.startswith(line[: len(start)]) for start in starts)

    def _parse_header(self, line: str) -> list[str]:
        header = next(csv.reader([line]))
        if header[:1] != ["run"]:
            raise ValueError
        _check_columns(header, known=split_intervals(self._known_columns))
        return header

    def _parse_row(self, line: str, header: Sequence[str]) -> dict[str, Any]:
        if self._is_csv:
            cells = next(csv.reader(io.StringIO(line, newline="")))
            row = join_intervals(dict(zip(header, map(parse_cell, cells), strict=True)))
        else:
            row = json.loads(line)
        if row["run"] not in self._run_ids:
            raise ValueError
        _check_columns(row, known=self._known_columns)
        return row

    def _refusal(self, line_number: int, error: Exception) -> ValueError:
        cause, hint = "its settings, files or version differ", f"choose another {self._flag}"
        if isinstance(error, _UnknownColumnError):
            cause = f"the column {error.args[0]!r:.40} would be lost"
            hint = f"give the settings and metrics that wrote it, or {hint}"
        return ValueError(
            f"{self.path}, line {line_number}, is not from this sweep: {cause}. "
            f"Nothing was changed; {hint}"
        )


def read_rows(path: Path) -> list[dict[str, Any]]:
    """The rows of any table that a sweep wrote."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise ValueError(f"{path} is not a results file: give a .csv or .jsonl file from --out")
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            if path.suffix.lower() != ".csv":
                return [dict(json.loads(line)) for line in file if line.strip()]
            return [
                join_intervals({name: parse_cell(cell) for name, cell in row.items()})
                for row in csv.DictReader(file)
            ]
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except _PARSING_ERRORS:
        raise ValueError(
            f"{path} is not a results file as --out writes it: read it with pandas, and pass the "
            "DataFrame"
        ) from None


def split_intervals(row: Row) -> dict[str, Any]:
    """The row with a column for each end of an interval."""
    split = {}
    for name, value in row.items():
        if name.endswith(_INTERVAL):
            split[f"{name}_low"], split[f"{name}_high"] = value or (None, None)
        else:
            split[name] = value
    return split


def join_intervals(row: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `split_intervals`."""
    joined = {}
    for name, value in row.items():
        if name.endswith(f"{_INTERVAL}_low"):
            interval = name.removesuffix("_low")
            joined[interval] = None if value is None else [value, row.get(f"{interval}_high")]
        elif not name.endswith(f"{_INTERVAL}_high"):
            joined[name] = value
    return joined


def parse_cell(cell: str) -> Any:
    """A CSV cell holds JSON, or else text. An empty one is None."""
    try:
        return json.loads(cell)
    except ValueError:
        return cell or None


def _check_columns(columns: Iterable[str], known: Collection[str]) -> None:
    for name in columns:
        if name not in known:
            raise _UnknownColumnError(name)
