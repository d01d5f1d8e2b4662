"""A table's column of times: numbers, durations, times of day or dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from d2dcell_io import Table
from d2dcell_io.cells import NUMBER, is_number, number_or_nan
from d2dcell_protocol.units import Floats

TIME_NAMES = ("datetime", "timestamp", "time_s", "time_ms", "slot")
_SHORT_TIME_NAMES = ("t", "ts", "utc", "epoch", "seconds", "asn", "step", "timestep", "snapshot")
RARER_TIME_NAMES = _SHORT_TIME_NAMES + tuple(
    f"{prefix}{name}{suffix}"
    for prefix in ("", "utc", "local", "unix", "epoch", "sim", "elapsed", "gps", "rx")
    for name in ("time", "timestamp", "datetime")
    for suffix in ("", "utc", "local", "s", "sec", "seconds", "ms", "us", "ns")
)
SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}

_DURATION = re.compile(rf"({NUMBER.pattern}) ?({'|'.join(SECONDS)})")  # ns-3 writes +2e+09ns.
_PLACEHOLDER_DATE = "1970-01-01T"
_HALF_DAY_S = 12 * 3600
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}.*")
_YEAR_FIRST = re.compile(r"^([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?:[ T_]+|$)")
_OTHER_DATE_FORMATS = [
    f"{day_and_month} {year}"
    for day_and_month in ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
    for year in ("%Y", "%y")
] + ["%y %m %d"]


def read_times(table: Table, alternative: str) -> Floats:
    """The `time` of each row. Dates and durations become seconds, and numbers stay as they are.

    A time of day is combined with the row's `date`, if the table has one. A date may also stand
    alone. `alternative` is advice on how to do without the times, for an error.
    """
    column = "time" if "time" in table.cells else "date"
    if is_number(table.cells[column][0]):
        (times,) = table.numbers(column)
        table.refuse(column, np.isnan(times), "is missing; fill it in or delete the row")
        return times

    timestamps = _timestamps(table)
    seconds = {}
    for timestamp in dict.fromkeys(timestamps):
        try:
            seconds[timestamp] = _parse_timestamp(timestamp)
        except ValueError:
            if len(interpretations := date_interpretations(table)) == 1:
                return interpretations[0]
            written = timestamp.removeprefix(_PLACEHOLDER_DATE)
            raise table.error(
                timestamps.index(timestamp),
                f"{column} {written!r:.60} is not a date with the year first; "
                f"write 2017-06-23 12:26:48 or a number, or {alternative}",
            ) from None
    times = np.array([seconds[timestamp] for timestamp in timestamps])
    has_no_dates = timestamps[0].startswith(_PLACEHOLDER_DATE)
    if has_no_dates and (np.diff(np.unique(times)) > _HALF_DAY_S).any():
        cause = "the times of day seem to pass midnight"
        raise table.error(int(times.argmin()), f"{cause}; add a column of dates, or {alternative}")
    return times


def date_interpretations(table: Table) -> list[Floats]:
    """Each distinct way to read dates such as `01/02/2024`, as seconds from the earliest row."""
    timestamps, interpretations = _timestamps(table), {}
    for date_format in _OTHER_DATE_FORMATS:
        with suppress(ValueError):
            seconds = {text: _parse_with(date_format, text) for text in dict.fromkeys(timestamps)}
            times = np.array([seconds[timestamp] for timestamp in timestamps])
            times = (times - times.min()).round(5)  # A float keeps a date to about a microsecond.
            interpretations[times.tobytes()] = times
    return list(interpretations.values())


def _timestamps(table: Table) -> Sequence[str]:
    """Each row's date and time as one text."""
    times, dates = table.cells.get("time"), table.cells.get("date")
    if not times or not _TIME_OF_DAY.fullmatch(times[0]):
        return times or dates or ()
    if dates:
        return [f"{date} {time}" for date, time in zip(dates, times, strict=True)]
    return [_PLACEHOLDER_DATE + time for time in times]


def _parse_with(date_format: str, timestamp: str) -> float:
    *date, time_of_day = re.split(r"[-/., ]+", f"{timestamp} ", maxsplit=3)
    day = datetime.strptime(f"{' '.join(date)} +0000", f"{date_format} %z")
    return _parse_timestamp(f"{day.date()} {time_of_day}")


def _parse_timestamp(timestamp: str) -> float:
    """The seconds of a duration, or the Unix time of a date with the year first."""
    if duration := _DURATION.fullmatch(timestamp):
        return number_or_nan(duration[1]) * SECONDS[duration[2]]
    text = timestamp.upper().removesuffix("UTC").strip()
    offset_s = 0
    if date := _YEAR_FIRST.match(text):
        # Rewrite `2030/1/2 9.05.00 PM` in ISO 8601.
        time_of_day = re.sub(r"^(?=[0-9]:)", "0", text[date.end() :])
        time_of_day = re.sub(r"^([0-9]{2})[.-]([0-9]{2})[.-]([0-9]{2})", r"\1:\2:\3", time_of_day)
        if time_of_day.endswith("PM"):
            offset_s = _HALF_DAY_S
        if time_of_day.endswith(("AM", "PM")):
            time_of_day = re.sub("^12", "00", time_of_day[:-2])
        year, month, day = date.groups()
        text = f"{year}-{month:0>2}-{day:0>2} {time_of_day}".strip()
    parsed = datetime.fromisoformat(text)
    return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp() + offset_s
