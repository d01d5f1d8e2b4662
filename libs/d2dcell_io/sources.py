"""Where a table comes from: a path, or in Python a DataFrame, a dict of columns or an array.

pandas is optional, so a DataFrame is recognised by its attributes and pandas is never imported.
"""

import hashlib
import os
from collections.abc import Hashable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

_PANDAS_MISSING_VALUES = ("<NA>", "NaT")


class InMemoryTable:
    """A copy of a user's table. It is hashable and picklable, and equal by content.

    `str` gives a short description that includes the start of the digest.

    Attributes:
        digest: The SHA-256 of the headings and the values, in hexadecimal.
        kind: What the user passed, such as `DataFrame`.
        headings: Empty for a plain array.
        columns: Arrays of one length, each of numbers or of text.
    """

    # This is not a dataclass, because Pydantic's `model_dump` would take one apart.
    def __init__(self, table: Any) -> None:
        """Copy a DataFrame, a Series, a dict of columns, or an array of one or two axes."""
        headings, values = _headings_and_columns(table)
        columns = tuple(map(_numbers_or_text, values))
        if not columns or not any(column.size for column in columns):
            raise ValueError("the table is empty: give it at least one row")
        for name, column in zip(headings, columns, strict=False):
            if column.ndim != 1:
                raise ValueError(
                    f"column {name!r:.60} has shape {column.shape}: give one value for each row"
                )
            if len(column) != len(columns[0]):
                raise ValueError(
                    f"column {name!r:.60} has {len(column)} values, but {headings[0]!r:.60} has "
                    f"{len(columns[0])}: give every column one value for each row"
                )
        digest = hashlib.sha256(repr(headings).encode())
        for column in columns:
            digest.update(f"{column.dtype.str} {len(column)}".encode())
            digest.update(column.tobytes())
        self.digest = digest.hexdigest()
        self.kind = "array" if isinstance(table, np.ndarray) else type(table).__name__
        self.headings, self.columns = tuple(headings), columns

    @property
    def row_count(self) -> int:
        return len(self.columns[0])

    def cells(self, column: int, rows: int | None = None) -> list[str]:
        """A column's first `rows` values as text. Python prints a float with no loss."""
        return [_as_text(value) for value in self.columns[column][:rows].tolist()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemoryTable) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.row_count}x{len(self.columns)} {self.digest[:12]}>"


Source = Path | InMemoryTable
"""Where a table comes from."""


def is_table(value: object) -> bool:
    """Whether a setting's value is a table in memory. A list is not, since it means a sweep."""
    if isinstance(value, InMemoryTable | Mapping):
        return True
    return hasattr(value, "__array__") and not isinstance(value, np.generic)


def as_source(value: Any) -> Source:
    """A path, or a copy of the table that was passed in its place."""
    if isinstance(value, InMemoryTable):
        return value
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if is_table(value) or isinstance(value, list | tuple):
        return InMemoryTable(value)
    raise ValueError(
        f"{value!r:.60} is not a table: give a path, a DataFrame, a dict of columns or an array"
    )


def source_version(source: Source) -> Hashable:
    """A cache key that changes when the file or the table does."""
    if isinstance(source, InMemoryTable):
        return source.digest
    try:
        status = Path(source).stat()
    except OSError:
        return None  # Reading the file will report the error.
    return status.st_mtime_ns, status.st_size


def _headings_and_columns(table: Any) -> tuple[list[str], list[Any]]:
    if isinstance(table, Mapping):
        named = list(table.items())
    elif hasattr(table, "columns") and hasattr(table, "index"):  # A pandas DataFrame.
        named = [*_index_columns(table.index), *table.items()]
    elif hasattr(table, "columns"):  # The data frames of Polars and Arrow.
        named = [(name, table[name]) for name in getattr(table, "column_names", table.columns)]
    elif isinstance(getattr(table, "name", None), str):  # A Series.
        named = [(table.name, table)]
    else:
        dtype = object if isinstance(table, list | tuple) else None
        array = table if np.ma.isMaskedArray(table) else np.asarray(table, dtype)
        if not array.dtype.names:
            return [], _array_columns(array)
        named = [(name, array[name]) for name in array.dtype.names]
    return [_heading(name) for name, _ in named], [column for _, column in named]


def _index_columns(index: Any) -> list[tuple[object, Any]]:
    """The levels of a DataFrame's index that hold data, and not merely the rows' numbers."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    return [
        ("index" if level.name is None else level.name, level)
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu"
    ]


def _array_columns(array: np.ndarray) -> list[np.ndarray]:
    if array.ndim not in (1, 2):
        raise ValueError(
            f"an array of shape {array.shape} is not a table: give one axis for the rows, "
            "and at most one more for the columns"
        )
    return [array] if array.ndim == 1 else list(array.T)


def _heading(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)  # A MultiIndex names a column by a tuple.
    return " ".join(map(str, parts)).strip()


def _numbers_or_text(values: Any) -> np.ndarray:
    """A copy of a column, in which anything but a real number has become text."""
    if np.ma.isMaskedArray(values):
        values = values.tolist()  # A masked value becomes None.
    column = np.array(values, dtype=object if isinstance(values, list | tuple) else None)
    if column.dtype.kind in "fiu" or column.ndim != 1:
        return column
    return np.array([_as_text(value) for value in column], dtype=str)


def _as_text(value: object) -> str:
    """A value as a CSV file would hold it. A missing value is an empty cell."""
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value))
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return f"[{' '.join(map(_as_text, value))}]"  # NumPy would round and shorten it.
    if value is None or str(value) in _PANDAS_MISSING_VALUES:
        return ""
    if isinstance(value, np.timedelta64):
        return f"{value / np.timedelta64(1, 's')}s"
    if isinstance(value, timedelta):
        return f"{value.total_seconds()}s"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip()
    return str(value).strip()
