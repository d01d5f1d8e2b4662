"""The link gains that a scenario's `[measured]` table names: a table of them, or a k7 trace."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from d2dcell_channel.recorded.gain_units import FLAG_PREFIX, GAIN_UNITS, GainConversion
from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.times import (
    RARER_TIME_NAMES,
    TIME_NAMES,
    date_interpretations,
    read_times,
)
from d2dcell_channel.recorded.trace import Trace
from d2dcell_io import FileError, Table
from d2dcell_io.cells import (
    MISSING_NAMES,
    MISSING_NUMBERS,
    heading_key,
    normalised,
    number_or_nan,
)
from d2dcell_io.messages import counted, line_name, warn
from d2dcell_io.readings import Readings
from d2dcell_io.tables.reader import ColumnRequest
from d2dcell_io.tables.table import count_rows
from d2dcell_protocol.units import Floats, Ints, Mask, from_db

MAX_NODES = 2_000

# A k7 trace is such a table, under one line of JSON that the gains do not depend on.
_COLUMNS = {
    "source": ("src", "tx", "from", "transmitter"),
    "destination": ("dst", "dest", "rx", "to", "receiver"),
    "channel": ("subchannel",),
    "gain_db": ("gain", "db", "mean_rssi", "rssi", "rssi_dbm"),
    "time": TIME_NAMES,
    "date": (),
    "pdr": ("prr",),
    "tx_power": ("tx_power_dbm", "tx_pwr"),
}
_OPTIONAL = ("channel", "time", "date", "pdr", "tx_power")
_RARER_NAMES = {
    "source": ("sender", "tx_id", "src_id", "source_id", "tx_node"),
    "destination": ("rx_id", "dst_id", "destination_id", "rx_node"),
    "channel": ("channels", "ch", "chan", "channel_id", "rb", "prb", "frequency", "freq"),
    "gain_db": tuple(
        name + unit
        for name in ("gain", "path_gain", "path_loss", "loss", "pl", "rx_power", "rss", "rsrp")
        for unit in ("", "db", "dbm", "mw", "w", "linear", "lin")
    ),
    "time": RARER_TIME_NAMES,
}
_CERTAIN_TIME_HEADINGS = set(map(heading_key, ("time", *TIME_NAMES)))
_COLUMN_FLAGS = {"gain_db": f"{FLAG_PREFIX}column COLUMN"} | {
    name: f"--set measured.{name}_column=COLUMN"
    for name in ("source", "destination", "channel", "time")
}
_MATRIX_HINT = (
    "A DataFrame that is a matrix from each node to each other becomes one with "
    "`.stack().rename_axis(['source', 'destination']).reset_index(name='gain_db')`. "
    "For a whole cell's gains as arrays, use --channel"
)


def read_links(settings: Measured) -> Trace:
    """Every link's gains, in the order of time. A warning says what was read."""
    request = _column_request(settings)
    layout = request.open(settings.file)
    table = _rows_with_both_nodes(request.read(layout))
    nodes, (sources, destinations) = table.labels("source", "destination")
    if len(nodes) > MAX_NODES:
        cause = f"it has {len(nodes):,} nodes, and the limit is {MAX_NODES:,}; keep those you need"
        raise FileError(table.path, cause)
    channels, row_channels = _channels(table)
    if settings.channels and not channels:
        warn(table.path, "measured.channels has no effect: the file names no channel")

    readings = table.levels("gain_db", settings.missing or (), FLAG_PREFIX)
    to_itself = sources == destinations  # The diagonal of a matrix of gains may hold anything.
    readings = _without(readings, to_itself)
    dead = _delivered_nothing(table, readings.values) & ~to_itself
    conversion = GainConversion.of(_without(readings, dead), table, settings)
    dead |= readings.values == GAIN_UNITS[conversion.unit].zero_power
    readings = _without(readings, dead)
    levels_db = conversion.levels_db(readings)

    rows = np.flatnonzero(~np.isnan(levels_db) | dead)
    shape = len(nodes), len(nodes), len(channels) + 1
    link_ids = np.ravel_multi_index((sources, destinations, row_channels), shape)[rows]
    has_repeats = len(np.unique(link_ids)) < len(link_ids)
    times, time_note = _times(table, settings, has_repeats)

    notes = [
        f"{counted(dead.sum(), 'dead link')} taken as no signal" if dead.any() else None,
        f"skipped {counted(to_itself.sum(), 'self-link')}" if to_itself.any() else None,
        f"sources in {table.sources['source']}",
        f"destinations in {table.sources['destination']}",
        _channel_note(table, on_unknown=row_channels[rows] == len(channels)),
        time_note,
        request.unused_note(layout),
    ]
    # Dead links and links to themselves have their own notes, so they must not count as missing.
    counted_readings = replace(readings, values=np.where(dead | to_itself, 0, readings.values))
    counted_readings.log_summary(
        levels_db[~np.isnan(levels_db)], "gain", conversion.description, list(filter(None, notes))
    )
    readings.warn_of_dominant_value(FLAG_PREFIX, settings.missing or (), settings.real or ())

    gains = np.where(dead, 0, from_db(levels_db - conversion.tx_power_dbm))[rows]
    order = np.lexsort((times[rows], link_ids))
    return Trace(table.path, nodes, channels, link_ids[order], np.append(gains[order], 0.0))


def _column_request(settings: Measured) -> ColumnRequest:
    choices = {
        "gain_db": settings.column,
        "source": settings.source_column,
        "destination": settings.destination_column,
        "channel": settings.channel_column,
        "time": settings.time_column,
    }
    chosen = {name: choice for name, choice in choices.items() if choice is not None}
    columns = dict(_COLUMNS)
    if chosen.get("channel", "").lower() == "none":
        del columns["channel"]
    if chosen.get("time", "").lower() == "none":
        del columns["time"], columns["date"]
    return ColumnRequest(columns, _OPTIONAL, _RARER_NAMES, chosen, _COLUMN_FLAGS, _MATRIX_HINT)


def _where(cells: Sequence[str], test: Callable[[str], bool]) -> Mask:
    """Which cells pass the test, which is run once for each distinct cell."""
    passing = set(filter(test, set(cells)))
    if not passing:
        return np.zeros(len(cells), bool)
    return np.array([cell in passing for cell in cells])


def _rows_with_both_nodes(table: Table) -> Table:
    """k7 allows an unknown source or destination, which no role can use."""

    def is_missing(cell: str) -> bool:
        return normalised(cell) in MISSING_NAMES

    unknown = _where(table.cells["source"], is_missing)
    unknown |= _where(table.cells["destination"], is_missing)
    if unknown.all():
        raise table.error(0, "no row has both a source and a destination; check the columns")
    if unknown.any():
        rows = count_rows(table, unknown, "row", "with no source or destination")
        warn(table.path, f"skipped {rows}")
    return table.only(~unknown)


def _channels(table: Table) -> tuple[list[str], Ints]:
    """The channels' names and each row's index among them. The unknown channel comes last."""
    if "channel" not in table.cells:
        return [], np.zeros(len(table.lines), np.intp)
    known = ~_where(table.cells["channel"], lambda cell: normalised(cell) in MISSING_NUMBERS)
    channels, (indices,) = table.only(known).labels("channel")
    row_channels = np.full(len(known), len(channels))
    row_channels[known] = indices
    return channels, row_channels


def _channel_note(table: Table, on_unknown: Mask) -> str:
    if on_unknown.all():
        return "no channel is named, so each gain serves them all"
    note = f"channels in {table.sources['channel']}"
    if on_unknown.any():
        note += f", and {counted(on_unknown.sum(), 'gain')} with no channel used for all"
    return note


def _without(readings: Readings, rows: Mask) -> Readings:
    return replace(readings, values=np.where(rows, np.nan, readings.values))


def _delivered_nothing(table: Table, values: Floats) -> Mask:
    """The rows with a packet delivery ratio of 0, and so with no level."""
    if "pdr" not in table.cells:
        return np.zeros(len(values), bool)
    undelivered = _where(table.cells["pdr"], lambda cell: number_or_nan(cell) == 0)
    undelivered &= np.isnan(values) | (values == 0)
    return undelivered


def _times(table: Table, settings: Measured, has_repeats: bool) -> tuple[Floats, str | None]:
    """The rows' times, and a note on where they come from.

    Only their order matters, and only if some link was measured more than once.
    """
    columns = [table.sources[name] for name in ("date", "time") if name in table.cells]
    reason = "no column is taken for time"
    if columns:
        note = f"times in {' and '.join(columns)}"
        alternative = "pass --set measured.time_column=none to keep the rows' order"
        try:
            return read_times(table, alternative), note
        except FileError as error:
            interpretations = date_interpretations(table) if has_repeats else []
            orders = {times.argsort(kind="stable").tobytes() for times in interpretations}
            if len(orders) == 1:
                return interpretations[0], note
            heading = heading_key(table.headings.get("time", ""))
            if interpretations or settings.time_column or heading in _CERTAIN_TIME_HEADINGS:
                raise
            reason = f"on {line_name(table.path, error.line or 0)}, {error.cause.partition(';')[0]}"
    note = f"the rows' order stands in for time, oldest first, since {reason}"
    return np.zeros(len(table.lines)), note if has_repeats else None
