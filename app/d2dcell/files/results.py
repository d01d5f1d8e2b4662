"""Rows of results as CSV or JSON Lines, with nothing that a spreadsheet would run as a formula.

Rows are written as they come, so they may be a generator. Open a file with
`encoding="utf-8", newline=""`.
"""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

Row = Mapping[str, Any]

_SIGN = "[-=+@\uff0d\uff1d\uff0b\uff20]"  # Some spreadsheets take the full-width forms too.
# Where the list separator is a semicolon or a tab, a cell can start in the middle of ours.
_CSV_FORMULA = re.compile(rf'(^|[;\t\r\n])(?=[\s"]*{_SIGN})')
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_JSON_FORMULA = re.compile(rf"([,;] *)({_SIGN})")


def write_csv(
    rows: Iterable[Row], file: TextIO, columns: Sequence[str] | None = None, *, header: bool = True
) -> None:
    """Write `columns`, by default the first row's keys. `header=False` is for appending.

    None and NaN are empty cells, and a list or dict is JSON in one cell. Text that a spreadsheet
    would take for a formula gets an apostrophe in front.
    """
    writer = csv.writer(file)
    if header and columns is not None:
        writer.writerow(map(_cell, columns))
    for row in rows:
        if columns is None:
            columns = list(row)
            if header:
                writer.writerow(map(_cell, columns))
        if unknown := row.keys() - set(columns):
            raise ValueError(f"the table has no column for {', '.join(sorted(unknown))}")
        writer.writerow(_cell(row.get(column)) for column in columns)


def write_json_lines(rows: Iterable[Row], file: TextIO) -> None:
    """Write one object a line, in ASCII. NaN and infinity, which JSON lacks, are null."""
    for row in rows:
        file.write(_json(row) + "\n")


def _cell(value: Any) -> str:
    value = _native(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = _json(value) if isinstance(value, bool | Mapping | list | tuple) else str(value)
    return text if _NEGATIVE_NUMBER.fullmatch(text) else _CSV_FORMULA.sub(r"\1'", text)


def _json(value: Any) -> str:
    """JSON in which a sign after a separator is escaped: the same to a parser, inert in a sheet."""

    def escape(string: re.Match[str]) -> str:
        return _JSON_FORMULA.sub(lambda found: f"{found[1]}\\u{ord(found[2]):04x}", string[0])

    return _JSON_STRING.sub(escape, json.dumps(_finite(value), default=str))


def _finite(value: Any) -> Any:
    value = _native(value)
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _native(value: Any) -> Any:
    """NumPy's scalars and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value
