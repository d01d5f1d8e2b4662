"""A sweep's files, CSV or JSON Lines. It only ever replaces rows that it would write itself."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from d2dcell.files.drafts import replacing
from d2dcell.files.results import Row, write_csv, write_json_lines

TABLES = (".csv", ".jsonl", ".json")
_INTERVAL = "_ci95"


def check_writable(path: Path, flag: str, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path}: end its name with one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {path.parent}; make it first")
    locked = path.exists() and not (path.is_file() and os.access(path, os.W_OK))
    if locked or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} {path}: it cannot be written; choose another place")


class Output:
    """Rows with the given fields, of which the first is `run`, one of `ids`.

    A file may also hold the `spare` fields, which are worked out from the others. In CSV an
    interval `x_ci95` is two columns, `x_ci95_low` and `x_ci95_high`.
    """

    def __init__(
        self,
        path: Path,
        flag: str,
        fields: Sequence[str],
        ids: Collection[str],
        spare: Sequence[str] = (),
    ) -> None:
        check_writable(path, flag, TABLES)
        self.path, self._flag, self._ids = path, flag, ids
        self._is_csv = path.suffix.lower() == ".csv"
        self._known = dict.fromkeys([*fields, *spare])
        self._columns = list(_spread(dict.fromkeys(fields)))

    def read(self) -> Iterator[dict[str, Any]]:
        """The whole rows already there, or a ValueError if anything else is but a torn last one."""
        if not self.path.exists():
            return
        with self.path.open(encoding="utf-8", errors="replace", newline="\n") as file:
            header: list[str] = []
            for number, line in enumerate(_records(file, self._is_csv), start=1):
                is_header = self._is_csv and number == 1
                if not line.endswith("\n") and self._is_torn(line, is_header):
                    return
                try:
                    if is_header:
                        header = self._header(line)
                    elif line.strip():
                        yield self._row(line, header)
                except (ValueError, KeyError, TypeError, RecursionError, csv.Error):
                    raise ValueError(
                        f"{self.path}, line {number}, is not from this sweep: its settings, files "
                        f"or version differ. Nothing was changed; choose another {self._flag}"
                    ) from None

    def replace(self, rows: Iterable[Row]) -> None:
        with replacing(self.path) as file:
            self._write(rows, file, header=True)

    def append(self, row: Row) -> None:
        with self.path.open("a", encoding="utf-8", newline="") as file:
            self._write([row], file, header=False)

    def _write(self, rows: Iterable[Row], file: TextIO, header: bool) -> None:
        if self._is_csv:
            write_csv(map(_spread, rows), file, self._columns, header=header)
        else:
            write_json_lines(rows, file)

    def _is_torn(self, line: str, is_header: bool) -> bool:
        if is_header:
            return (",".join(self._columns) + "\r").startswith(line)
        starts = (f"{id}," if self._is_csv else f'{{"run": "{id}"' for id in self._ids)
        return any(start.startswith(line[: len(start)]) for start in starts)

    def _header(self, line: str) -> list[str]:
        header = next(csv.reader([line]))
        if header[:1] != ["run"] or not set(header) <= set(_spread(self._known)):
            raise ValueError
        return header

    def _row(self, line: str, header: Sequence[str]) -> dict[str, Any]:
        if self._is_csv:
            cells = next(csv.reader(io.StringIO(line, newline="")))
            row = _gathered(dict(zip(header, map(_value, cells), strict=True)))
        else:
            row = json.loads(line)
        if row["run"] not in self._ids or not set(row) <= set(self._known):
            raise ValueError
        return row


def _records(file: TextIO, is_csv: bool) -> Iterator[str]:
    """Lines, but for a line break within CSV's quotes."""
    record = ""
    for line in file:
        record += line
        if not is_csv or record.count('"') % 2 == 0:
            yield record
            record = ""
    if record:
        yield record


def _spread(row: Row) -> dict[str, Any]:
    flat = {}
    for name, value in row.items():
        if name.endswith(_INTERVAL):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        else:
            flat[name] = value
    return flat


def _gathered(flat: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for name, value in flat.items():
        if name.endswith(f"{_INTERVAL}_low"):
            name = name.removesuffix("_low")
            row[name] = None if value is None else [value, flat[f"{name}_high"]]
        elif not name.endswith(f"{_INTERVAL}_high"):
            row[name] = value
    return row


def _value(cell: str) -> Any:
    try:
        return json.loads(cell)
    except ValueError:
        return cell or None
