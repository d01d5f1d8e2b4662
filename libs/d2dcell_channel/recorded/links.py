"""The link gains that a scenario's `[measured]` table names: a table of them, or a k7 trace."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.times import RARER_TIME_NAMES, TIME_NAMES, seconds, year_last_readings
from d2dcell_channel.recorded.trace import Trace
from d2dcell_io import FileError, Table, read_table
from d2dcell_io.cells import MISSING, UNNAMED, heading, loose, number_in, plain
from d2dcell_io.levels import (
    POWER_UNITS,
    Column,
    Unit,
    far_from_the_rest,
    look_linear,
    stated_unit,
)
from d2dcell_io.text import counted, warn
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
_RARER = {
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
_SURE_TIMES = set(map(heading, ("time", *TIME_NAMES)))
_FLAG = "--gains-"
_CHOOSERS = {"gain_db": f"{_FLAG}column COLUMN"} | {
    name: f"--set measured.{name}_column=COLUMN"
    for name in ("source", "destination", "channel", "time")
}
_NO_TIMES = "--set measured.time_column=none"
_RATIOS = {"path_loss": Unit(sign=-1), "linear": Unit(linear=True)}
_UNITS = {"dB": Unit()} | POWER_UNITS | _RATIOS
_LOSS = re.compile(r"loss|attenuation|\bpl(_db)?\b")
_RECEIVED = re.compile(r"rss|rsrp|power")
_LOWEST_UNMARKED_DB = -200


def read_links(asked: Measured) -> Trace:
    """Every link's gains, in the order of time. A warning says what was read."""
    table = _between_two_nodes(_read(asked))
    nodes, (sources, destinations) = table.labels("source", "destination")
    if len(nodes) > MAX_NODES:
        cause = f"it has over {MAX_NODES:,} nodes, the limit; keep those you need"
        raise FileError(asked.file, cause)
    channels, on_channel = _channels(table)
    if asked.channels and not channels:
        warn(asked.file, "measured.channels has no effect: the file names no channel")

    column = table.levels("gain_db", asked.missing or (), _FLAG)
    to_itself = sources == destinations  # The diagonal of a matrix of gains holds anything.
    column = _without(column, to_itself)
    dead = _undelivered(table, column.values) & ~to_itself
    unit = _checked_unit(_without(column, dead), asked.unit, table.headings["gain_db"])
    dead |= column.values == _UNITS[unit].nothing
    column = _without(column, dead)
    levels_db = _levels_db(column, unit, asked)

    rows = np.flatnonzero(~np.isnan(levels_db) | dead)
    shape = len(nodes), len(nodes), len(channels) + 1
    links = np.ravel_multi_index((sources, destinations, on_channel), shape)[rows]
    times, order = _times(table, asked, repeated=len(np.unique(links)) < len(links))
    notes = [f"{counted(dead.sum(), 'dead link')} taken as no signal"] if dead.any() else []
    if to_itself.any():
        notes.append(f"skipped {counted(to_itself.sum(), 'link')} of a node with itself")
    notes += [f"{name}s in {table.sources[name]}" for name in ("source", "destination")]
    notes += [_channel_note(table, on_channel[rows] == len(channels)), *order]
    said = _unit_note(table, unit, asked)
    heard = replace(column, values=np.where(dead | to_itself, 0, column.values))
    heard.say(levels_db[~np.isnan(levels_db)], "gain", said, "".join(f"; {n}" for n in notes))

    gains = np.where(dead, 0, from_db(levels_db - _sent_dbm(asked, unit)))
    by_time = np.lexsort((times[rows], links))
    return Trace(asked.file, nodes, channels, links[by_time], np.append(gains[rows[by_time]], 0.0))


def _read(asked: Measured) -> Table:
    wanted = {name: getattr(asked, f"{name}_column", asked.column) for name in _CHOOSERS}
    chosen = {name: column for name, column in wanted.items() if column is not None}
    absent = {name for name in ("channel", "time") if chosen.get(name, "").lower() == "none"}
    absent |= {"date"} if "time" in absent else set()
    columns = {name: names for name, names in _COLUMNS.items() if name not in absent}
    optional = ("channel", "time", "date", "pdr", "tx_power")
    return read_table(asked.file, columns, optional, rarer=_RARER, chosen=chosen, flags=_CHOOSERS)


def _unnamed(table: Table, column: str) -> Mask:
    return _where(table.cells[column], lambda cell: plain(cell) in UNNAMED)


def _where(cells: Sequence[str], test: Callable[[str], bool]) -> Mask:
    found = set(filter(test, set(cells)))
    return np.array([cell in found for cell in cells]) if found else np.zeros(len(cells), bool)


def _between_two_nodes(table: Table) -> Table:
    """k7 allows an unknown source or destination, which no role can use."""
    unknown = _unnamed(table, "source") | _unnamed(table, "destination")
    if unknown.all():
        raise table.error(0, "no row has both a source and a destination; check the columns")
    if unknown.any():
        count, line = counted(unknown.sum(), "row"), table.lines[int(unknown.argmax())]
        warn(table.path, f"skipped {count} with no source or destination, first on line {line}")
    return table.only(~unknown)


def _channels(table: Table) -> tuple[list[str], Ints]:
    """The channels' names and each row's index among them. The unknown one comes last."""
    if "channel" not in table.cells:
        return [], np.zeros(len(table.lines), np.intp)
    known = ~_where(table.cells["channel"], lambda cell: plain(cell) in MISSING)
    channels, (indices,) = table.only(known).labels("channel")
    on_channel = np.full(len(known), len(channels))
    on_channel[known] = indices
    return channels, on_channel


def _channel_note(table: Table, unknown: Mask) -> str:
    if unknown.all():
        return "no channel is named, so each gain serves them all"
    serving = f", and {counted(unknown.sum(), 'gain')} with none serving all" * bool(unknown.any())
    return f"channels in {table.sources['channel']}{serving}"


def _without(column: Column, rows: Mask) -> Column:
    return replace(column, values=np.where(rows, np.nan, column.values))


def _undelivered(table: Table, values: Floats) -> Mask:
    """The links that delivered nothing, and so have no level to show."""
    silent = _where(table.cells.get("pdr", [""] * len(values)), lambda cell: number_in(cell) == 0)
    silent &= np.isnan(values) | (values == 0)
    return silent


def _checked_unit(column: Column, declared: str | None, name: str) -> str:
    """The unit that is declared, or else stated in the heading, provided that the values fit it."""
    values = column.values[np.isfinite(column.values)]
    if not values.any():
        raise FileError(
            column.path, f"every gain is missing, dead or 0 in {column.source}; check the column"
        )
    negative = np.median(values) < 0
    linear = look_linear(values) or set(values.tolist()) == {0, 1}
    stated = "path_loss" if _LOSS.search(loose(name)) else stated_unit(name)
    if stated == "path_loss" and negative:  # Some simulators write a loss as the gain that it is.
        stated = None
    unit = declared or stated or "dB"
    if unit not in _UNITS:
        raise FileError(column.path, f"{column.source} is in {unit}; convert it to dBm")
    if linear and not _UNITS[unit].linear:
        mend = f"pass {_FLAG}unit linear for ratios of power, or mW or W for powers received"
        raise FileError(column.path, f"the gains in {column.source} are linear, not dB; {mend}")
    if negative and not linear and (_UNITS[unit].linear or unit == "path_loss"):
        cause = f"is negative, so the unit is not {unit}; pass {_FLAG}unit dB"
        raise column.error(column.values < 0, cause)
    column.remark_on_unit(stated_unit(name), None if declared == "dB" else declared)
    return unit


def _levels_db(column: Column, unit: str, asked: Measured) -> Floats:
    """The values in dB, or in dBm if they are powers received."""
    levels_db = _UNITS[unit].to_db(column.values)
    amplified = levels_db > _sent_dbm(asked, unit)
    negative = _UNITS[unit].linear & (column.values < 0)
    suspect = negative | far_from_the_rest(column.values, levels_db, _LOWEST_UNMARKED_DB)
    if not amplified[~suspect].any():
        marks = asked.missing or (), asked.real or ()
        column.refuse_marks(suspect, _FLAG, *marks, impossible=amplified | negative)
        return column.within_range(levels_db)
    mend = "for a power received, give the power sent, as in --set measured.tx_power_dbm=23"
    if unit in _RATIOS:
        mend = "check the column and its unit"
    elif np.nanmedian(levels_db) > 30:  # No receiver gets a watt.
        mend = f"for a path loss, pass {_FLAG}unit path_loss"
    raise column.error(amplified & ~suspect, f"makes a gain above 0 dB; {mend}")


def _unit_note(table: Table, unit: str, asked: Measured) -> str:
    """Powers received are gains only once the power sent is known, which no column overrides."""
    converted = f", converted from {unit}" * (unit not in ("dB", "dBm"))
    received = unit != "dB" or _RECEIVED.search(loose(table.headings["gain_db"]))
    if unit in _RATIOS or not (received or asked.tx_power_dbm):
        return f"dB{converted}"
    sent = set(map(number_in, set(table.cells.get("tx_power", ()))))
    if others := sorted(dbm for dbm in sent if abs(dbm - asked.tx_power_dbm) > 0):
        mend = f"if it is in dBm, pass --set measured.tx_power_dbm={others[0]:g}"
        if len(sent) > 1:
            mend = "it varies, so subtract it from each power received"
        warn(table.path, f"{table.sources['tx_power']} is not used; {mend}")
    return f"dBm{converted}, sent at measured.tx_power_dbm = {asked.tx_power_dbm:g}"


def _sent_dbm(asked: Measured, unit: str) -> float:
    if unit in _RATIOS and asked.tx_power_dbm:
        warn(asked.file, f"measured.tx_power_dbm has no effect: the unit is {unit}")
    return 0.0 if unit in _RATIOS else asked.tx_power_dbm


def _times(table: Table, asked: Measured, repeated: bool) -> tuple[Floats, list[str]]:
    """Only their order matters, and only if a link is `repeated`. A note says where it is from."""
    names = [name for name in ("date", "time") if name in table.cells]
    reason = "no column is taken for time"
    if names:
        source = [f"times in {' and '.join(table.sources[name] for name in names)}"]
        try:
            return seconds(table, f"pass {_NO_TIMES} to keep the rows' order"), source
        except FileError as error:
            readings = year_last_readings(table) if repeated else []
            if len({times.argsort(kind="stable").tobytes() for times in readings}) == 1:
                return readings[0], source
            sure = asked.time_column or heading(table.headings.get("time", "")) in _SURE_TIMES
            if readings or sure:
                raise
            reason = f"on line {error.line}, {error.cause.partition(';')[0]}"
    note = f"the rows' order stands in for time, oldest first, since {reason}"
    return np.zeros(len(table.lines)), [note] * repeated
