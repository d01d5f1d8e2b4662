"""Rows to plot, from a list, a DataFrame or a results file."""

import math
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...plan.columns import flattened
from ...storage.table_file import join_intervals, parse_cell, read_rows
from ..rows import INTERVAL, Row


def rows_from(source: Any) -> list[Row]:
    """The rows in plain Python values, each with a column for every setting."""
    if isinstance(source, str | PathLike):
        source = read_rows(Path(source))
    elif hasattr(source, "to_dict") and hasattr(source, "reset_index"):  # pandas is optional
        has_named_index = any(name and name not in source.columns for name in source.index.names)
        source = source.reset_index(drop=not has_named_index).to_dict("records")
    rows = list(source) if isinstance(source, Iterable) else [source]
    if not all(isinstance(row, Mapping) for row in rows):
        raise ValueError(
            "give rows as `simulate` returns them, a DataFrame of them, or the path of a .csv or "
            ".jsonl file that it wrote"
        )
    return [_with_every_setting(_plain_row(row)) for row in rows]


def _plain_row(row: Mapping[str, Any]) -> Row:
    """Undoes what a trip through pandas or CSV does to a row."""
    plain = {}
    for name, value in row.items():
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, float) and math.isnan(value):
            value = None
        elif name == "bits" and value is not None:
            value = "inf" if str(value) == "inf" else int(float(value))
        elif isinstance(value, str) and (name == "settings" or name.endswith(INTERVAL)):
            value = parse_cell(value)
        plain[str(name)] = value
    return join_intervals(plain)


def _with_every_setting(row: Row) -> Row:
    """A sweep has no column for a fixed setting, in which another sweep may differ from it."""
    if not isinstance(row.get("settings"), dict):
        return row | {"settings": {}}
    settings = flattened({**row["settings"], "algorithm": None})
    return {**dict.fromkeys(row), **settings, **row}
