"""A table's column of times, however it spells them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import repeat

import numpy as np

from d2dcell_protocol.files import Table
from d2dcell_protocol.files.cells import is_number
from d2dcell_protocol.units import Floats, Ints

TIME_NAMES = ("datetime", "timestamp", "time_s", "time_ms", "slot")
RARER_TIME_NAMES = (
    *("t", "ts", "utc", "epoch", "seconds", "asn", "step", "timestep", "snapshot"),
    *(
        f"{before}{name}{after}"
        for before in ("", "utc", "local", "unix", "epoch", "sim", "elapsed", "gps", "rx")
        for name in ("time", "timestamp", "datetime")
        for after in ("", "utc", "local", "s", "sec", "seconds", "ms", "us", "ns")
    ),
)
_CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}.*")
_YEAR_LAST_FORMS = [
    f"{day} {year}"
    for day in ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
    for year in ("%Y", "%y")
] + ["%y %m %d"]  # With two digits, the year may come first after all.
_YEAR_FIRST = re.compile(r"^([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?:[ T_]+|$)")


def seconds(table: Table, mend: str) -> Floats:
    """The `time` of each row. Dates become seconds, and numbers stay as they are.

    A time of day is taken with the row's `date`, if the table has one, which may also stand alone.
    `mend` says how to do without the times.
    """
    column = "time" if "time" in table.cells else "date"
    cells = table.cells[column]
    if is_number(cells[0]):
        (times,) = table.numbers(column)
        table.refuse(column, np.isnan(times), "is missing; fill it in or delete the row")
        return times
    cells = _stamps(table)
    found = {}
    for cell in dict.fromkeys(cells):
        try:
            found[cell] = _moment(cell)
        except ValueError:
            cause = f"{column} {cell!r:.60} is not a date with the year first"
            mend = f"write 2017-06-23 12:26:48 or a number, or {mend}"
            raise table.error(cells.index(cell), f"{cause}; {mend}") from None
    return np.array([found[cell] for cell in cells])


def possible_orders(table: Table) -> list[Ints]:
    """The rows' ranks in time, for each distinct way to read dates that end in the year."""
    stamps, orders = _stamps(table), {}
    for form in _YEAR_LAST_FORMS:
        with suppress(ValueError):
            found = {stamp: _year_last(stamp, form) for stamp in dict.fromkeys(stamps)}
            _, ranks = np.unique([found[stamp] for stamp in stamps], return_inverse=True)
            orders[ranks.tobytes()] = ranks
    return list(orders.values())


def _stamps(table: Table) -> Sequence[str]:
    times, dates = table.cells.get("time"), table.cells.get("date")
    if times and _CLOCK.fullmatch(times[0]):
        return list(map(" ".join, zip(dates or repeat("1970-01-01"), times, strict=False)))
    return times or dates or ()


def _year_last(stamp: str, form: str) -> float:
    *date, clock = re.split(r"[-/., ]+", f"{stamp} ", maxsplit=3)
    day = datetime.strptime(f"{' '.join(date)} +0000", f"{form} %z")
    clock, half = clock.strip().upper(), 0
    if clock.endswith(("AM", "PM")):
        clock, half = re.sub("^12", "00", clock[:-2]), clock.endswith("PM")
    return _moment(f"{day.date()} {clock}") + half * 12 * 3600


def _moment(cell: str) -> float:
    text = cell.removesuffix("UTC").strip()
    if date := _YEAR_FIRST.match(text):
        clock = re.sub(r"^(?=[0-9]:)", "0", text[date.end() :])
        clock = re.sub(r"^([0-9]{2})[.-]([0-9]{2})[.-]([0-9]{2})", r"\1:\2:\3", clock)
        text = "{}-{:0>2}-{:0>2} {}".format(*date.groups(), clock).strip()
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
