"""The times in a table of positions, in seconds."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.motion.units import TIME
from d2dcell_channel.recorded.times import read_times
from d2dcell_io import Table
from d2dcell_io.cells import is_number
from d2dcell_io.messages import warn
from d2dcell_protocol.units import Floats

_DAYS_AND_CLOCK = re.compile(r"(?:([0-9]{1,5}):)?([0-9]{2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)")
_EARLIEST_UNIX_TIME_S = 1e8
_FINER_UNITS = ("milliseconds", "microseconds", "nanoseconds")


class Times(NamedTuple):
    """Each row's time, or NaN if it has none, and the name of the unit if that was assumed."""

    times_s: Floats
    assumed_unit: str | None = None


def read_position_times(table: Table, settings: PositionsFile) -> Times:
    """Dates and Unix times count from the earliest."""
    times_s = np.full(len(table.lines), np.nan)
    column = "time" if "time" in table.cells else "date"
    has_time = np.array([bool(cell) for cell in table.cells.get(column, ())])
    if not has_time.any():
        if settings.time_unit is not None:
            warn(table.path, "motion.time_unit has no effect: no column is taken for time")
        return Times(times_s)

    table = table.only(has_time)
    are_numbers = is_number(table.cells[column][0])
    alternative = "pass --set motion.time_column=none if the nodes stay in place"
    values = read_times(_with_days_as_seconds(table, column), alternative)
    table.refuse(column, np.isinf(values), "is out of range; correct it, or delete the row")
    assumed_unit = None
    if are_numbers:
        values, assumed_unit = _in_seconds(values, table, column, settings.time_unit)
    elif settings.time_unit is not None:
        warn(table.path, "motion.time_unit has no effect: the times are not plain numbers")
    if values.min() > _EARLIEST_UNIX_TIME_S:
        values = values - values.min()
    times_s[has_time] = values
    return Times(times_s, assumed_unit)


def _in_seconds(
    values: Floats, table: Table, column: str, declared: str | float | None
) -> tuple[Floats, str | None]:
    scale = TIME.scale(table, column, declared)
    values = values * scale.size
    assumed_unit = "seconds" if scale.assumed else None
    if declared is None:
        # In seconds, such a Unix time would be thousands of years from now.
        for unit in _FINER_UNITS:
            if values.min() > 1000 * _EARLIEST_UNIX_TIME_S:
                values, assumed_unit = values / 1000, f"{unit} of Unix time"
    return values, assumed_unit


def _with_days_as_seconds(table: Table, column: str) -> Table:
    """After a day, SUMO's clock goes on from `23:59:59` to `1:00:00:00`."""
    cells = set(table.cells[column])
    if not any(cell.count(":") == 3 for cell in cells):
        return table
    seconds_of_cell = {}
    for cell in cells:
        if not (clock := _DAYS_AND_CLOCK.fullmatch(cell)):
            return table
        days, hours, minutes, seconds = map(float, clock.groups("0"))
        seconds_of_cell[cell] = f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.6f}"
    return replace(table, cells={column: [seconds_of_cell[cell] for cell in table.cells[column]]})
