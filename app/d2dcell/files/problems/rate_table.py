"""A problem as a table with a row per subchannel and pair."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell.files.problems.stored_problem import StoredProblem, checked_problem
from d2dcell_io import FileError, Table
from d2dcell_io.arrays.limits import check_size
from d2dcell_io.messages import counted, quoted, warn
from d2dcell_io.power_units import stated_unit
from d2dcell_io.tables.detection import find_layout
from d2dcell_io.tables.reader import ColumnRequest

COLUMNS = {
    "subchannel": ("channel",),
    "pair": (),
    "rate": ("rates", "rate_bps_hz"),
    "weight": ("weights", "weight_mw"),
    "budget": ("budgets", "budget_mw"),
    "k": ("max_pairs_per_subchannel",),
}
EXPECTED_COLUMNS = ColumnRequest(COLUMNS, optional=["k"]).expected


def parse_rate_table(
    path: Path, text: str, k: int | None, chosen: Mapping[str, str]
) -> StoredProblem:
    """The problem in `text`, which was read from `path`."""
    flags = {name: f"--column {name}=COLUMN" for name in COLUMNS}
    request = ColumnRequest(COLUMNS, optional=["k"], chosen=chosen, flags=flags)
    table = request.read(find_layout(path, text, request.count_lacking))
    _check_units(table)
    subchannels, (rows,) = table.labels("subchannel")
    pairs, (columns,) = table.labels("pair")
    shape = len(subchannels), len(pairs)
    check_size(path, shape)
    table.refuse_repeats(rows * len(pairs) + columns, "subchannel and pair", "keep one")

    names = [name for name in ("rate", "weight", "budget", "k") if name in table.cells]
    numbers = dict(zip(names, table.numbers(*names), strict=True))
    fields: dict[str, object] = {}
    for name in ("rate", "weight"):
        table.refuse(name, np.isnan(numbers[name]), "is missing; fill it in or delete the row")
        table.refuse(name, numbers[name] < 0, "is negative; give it in linear units, not dB")
        fields[f"{name}s"] = matrix = np.zeros(shape)
        matrix[rows, columns] = numbers[name]

    fields["budgets"] = budgets = _value_per_group(table, "budget", numbers["budget"], rows)
    if (unknown := np.isnan(budgets)[rows]).any():
        table.refuse("subchannel", unknown, "has no budget; give it on one of its rows")
    if "k" in numbers and not np.isnan(numbers["k"]).all():
        fields["k"] = _value_per_group(table, "k", numbers["k"], np.zeros_like(rows))

    problem = checked_problem(path, fields, k)
    if (budgets < 0).all():
        warn(path, "every budget is negative, which closes its subchannel; convert any dBm to mW")
    if absent := problem.rates.size - len(rows):
        warn(
            path,
            f"no row for {counted(absent, 'combination')} of subchannel and pair; "
            "their rates are taken as 0",
        )
    return StoredProblem(problem, subchannels=subchannels, pairs=pairs)


def _check_units(table: Table) -> None:
    units = {stated_unit(table.headings[name]) for name in ("weight", "budget")} - {None}
    in_decibels = any("db" in table.headings[name].lower() for name in ("weight", "budget"))
    if in_decibels or len(units) > 1:
        names = " and ".join(table.sources[name] for name in ("weight", "budget"))
        raise FileError(
            table.path, f"{names} need one linear unit; convert both, for example to mW"
        )


def _value_per_group(
    table: Table, column: str, values: NDArray[np.float64], groups: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Each group's value, which may be given once or repeated on its rows; NaN if never."""
    given = np.flatnonzero(~np.isnan(values))
    found, firsts = np.unique(groups[given], return_index=True)
    first_rows = np.zeros(groups.max() + 1, np.intp)
    first_rows[found] = given[firsts]
    disagreeing = given[values[given] != values[first_rows[groups[given]]]]
    if len(disagreeing):
        row = disagreeing[0]
        first = first_rows[groups[row]]
        here, there = (quoted(table.cells[column][at]) for at in (row, first))
        cause = f"{column} is {here} here but {there} on line {table.lines[first]}"
        raise table.error(row, f"{cause}; give it once, or the same on each row")
    by_group = np.full(len(first_rows), np.nan)
    by_group[found] = values[first_rows[found]]
    return by_group
