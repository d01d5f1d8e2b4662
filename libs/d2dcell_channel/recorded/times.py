"""A table's column of times, however it spells them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import repeat

import numpy as np

from d2dcell_io import Table
from d2dcell_io.cells import NUMBER, is_number, number_in
from d2dcell_protocol.units import Floats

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
SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}
_DURATION = re.compile(rf"({NUMBER.pattern}) ?({'|'.join(SECONDS)})")  # ns-3 writes +2e+09ns.
_NO_DATE, _HALF_DAY_S = "1970-01-01T", 12 * 3600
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
            if len(readings := year_last_readings(table)) == 1:
                return readings[0]
            written = cell.removeprefix(_NO_DATE)
            cause = f"{column} {written!r:.60} is not a date with the year first"
            mend = f"write 2017-06-23 12:26:48 or a number, or {mend}"
            raise table.error(cells.index(cell), f"{cause}; {mend}") from None
    times = np.array([found[cell] for cell in cells])
    if cells[0].startswith(_NO_DATE) and (np.diff(np.unique(times)) > _HALF_DAY_S).any():
        cause = "the times of day seem to pass midnight"
        raise table.error(int(times.argmin()), f"{cause}; add a column of dates, or {mend}")
    return times


def year_last_readings(table: Table) -> list[Floats]:
    """The rows' seconds from the first, in each distinct reading of dates that end in the year."""
    stamps, readings = _stamps(table), {}
    for form in _YEAR_LAST_FORMS:
        with suppress(ValueError):
            found = {stamp: _year_last(stamp, form) for stamp in dict.fromkeys(stamps)}
            times = np.array([found[stamp] for stamp in stamps])
            times = (times - times.min()).round(5)  # Floats keep a date to a microsecond or so.
            readings[times.tobytes()] = times
    return list(readings.values())


def _stamps(table: Table) -> Sequence[str]:
    times, dates = table.cells.get("time"), table.cells.get("date")
    if times and _CLOCK.fullmatch(times[0]):
        days = (f"{date} " for date in dates) if dates else repeat(_NO_DATE)
        return list(map("".join, zip(days, times, strict=False)))
    return times or dates or ()


def _year_last(stamp: str, form: str) -> float:
    *date, clock = re.split(r"[-/., ]+", f"{stamp} ", maxsplit=3)
    day = datetime.strptime(f"{' '.join(date)} +0000", f"{form} %z")
    return _moment(f"{day.date()} {clock}")


def _moment(cell: str) -> float:
    if duration := _DURATION.fullmatch(cell):
        return number_in(duration[1]) * SECONDS[duration[2]]
    text, afternoon = cell.upper().removesuffix("UTC").strip(), False
    if date := _YEAR_FIRST.match(text):
        clock = re.sub(r"^(?=[0-9]:)", "0", text[date.end() :])
        clock = re.sub(r"^([0-9]{2})[.-]([0-9]{2})[.-]([0-9]{2})", r"\1:\2:\3", clock)
        if clock.endswith(("AM", "PM")):
            clock, afternoon = re.sub("^12", "00", clock[:-2]), clock.endswith("PM")
        text = "{}-{:0>2}-{:0>2} {}".format(*date.groups(), clock).strip()
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + afternoon * _HALF_DAY_S
