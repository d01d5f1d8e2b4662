"""A problem as a table with a row per subchannel and pair."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell.files.problems.stored import StoredProblem, problem_of
from d2dcell_io import FileError, Table
from d2dcell_io.arrays.limits import check_size
from d2dcell_io.levels import stated_unit
from d2dcell_io.tables.wanted import Wanted, parse_table
from d2dcell_io.text import counted, quoted, warn

COLUMNS = {
    "subchannel": ("channel",),
    "pair": (),
    "rate": ("rates", "rate_bps_hz"),
    "weight": ("weights", "weight_mw"),
    "budget": ("budgets", "budget_mw"),
    "k": ("max_pairs_per_subchannel",),
}


def parse_rate_table(
    path: Path, text: str, k: int | None, chosen: Mapping[str, str]
) -> StoredProblem:
    """The problem in `text`, which was read from `path`."""
    flags = {name: f"--column {name}=COLUMN" for name in COLUMNS}
    table = parse_table(path, text, Wanted(COLUMNS, ["k"], {}, chosen, flags))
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

    fields["budgets"] = budgets = _one_each(table, "budget", numbers["budget"], rows)
    if (unknown := np.isnan(budgets)[rows]).any():
        table.refuse("subchannel", unknown, "has no budget; give it on one of its rows")
    if "k" in numbers and not np.isnan(numbers["k"]).all():
        fields["k"] = _one_each(table, "k", numbers["k"], np.zeros_like(rows))

    problem = problem_of(path, fields, k)
    if (budgets < 0).all():
        warn(path, "every budget is negative, which closes its subchannel; convert any dBm to mW")
    if absent := problem.rates.size - len(rows):
        warn(path, f"no row for {counted(absent, 'combination')} of subchannel and pair: rate 0")
    return StoredProblem(problem, subchannels=subchannels, pairs=pairs)


def _check_units(table: Table) -> None:
    units = {stated_unit(table.headings[name]) for name in ("weight", "budget")} - {None}
    in_decibels = any("db" in table.headings[name].lower() for name in ("weight", "budget"))
    if in_decibels or len(units) > 1:
        names = " and ".join(table.sources[name] for name in ("weight", "budget"))
        raise FileError(table.path, f"{names} need one linear unit; convert them, to mW say")


def _one_each(
    table: Table, column: str, values: NDArray[np.float64], groups: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Each group's value, which may be given once or repeated on its rows; NaN if never."""
    given = np.flatnonzero(~np.isnan(values))
    found, firsts = np.unique(groups[given], return_index=True)
    first_rows = np.zeros(groups.max() + 1, np.intp)
    first_rows[found] = given[firsts]
    for row in given[values[given] != values[first_rows[groups[given]]]][:1]:
        first = first_rows[groups[row]]
        here, there = (quoted(table.cells[column][at]) for at in (row, first))
        cause = f"{column} is {here} here but {there} on line {table.lines[first]}"
        raise table.error(row, f"{cause}; give it once, or the same on each row")
    chosen = np.full(len(first_rows), np.nan)
    chosen[found] = values[first_rows[found]]
    return chosen
