"""What people read for each column of the rows: headings, axes and captions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from d2dcell_client.scenario import Scenario
from d2dcell_protocol.metrics import METRICS

from ..plan.columns import (
    ASSUMPTIONS,
    MAIN_SETTINGS,
    assumptions_in,
    differing_columns,
    format_setting,
    printable,
)
from .rows import COUNTS, DIFFERENCE, INTERVAL, RATIO

Row = Mapping[str, Any]

_SETTINGS = {*MAIN_SETTINGS, *Scenario.model_fields}
_BOOKKEEPING = {"run", "baseline", "version", "settings", "sha256", *COUNTS}
_SETTING_AXES = {
    "k": "D2D assignment limit, $K$",
    "pairs": "Number of D2D pairs, $M$",
    "subchannels": "Number of subchannels, $N$",
    "bits": "Feedback bits, $q$",
    "rounds": "Rounds of feedback",
    "cell.d2d_outage": r"D2D outage limit, $\varepsilon_d$",
    "cell.cu_outage": r"CU outage limit, $\varepsilon_c$",
    "cell.d2d_power_dbm": "Maximum D2D power (dBm)",
    "cell.cu_min_rate_bps_hz": "Minimum rate of a CU (bps/Hz)",
    "cell.release_below": "Release threshold",
    "cell.slot_ms": "Slot length (ms)",
    "motion.slot_ms": "Slot length (ms)",
    "motion.delay_slots": "Feedback delay (slots)",
    "geometry.radius_m": "Cell radius (m)",
    "traffic.interval_ms": "Packet interval (ms)",
    "traffic.packet_bytes": "Packet size (bytes)",
}
# Any other column is worded from its name, whose ending gives the unit.
_UNITS = {
    "_bps_hz": "bps/Hz",
    "_dbm": "dBm",
    "_db": "dB",
    "_mw": "mW",
    "_kmh": "km/h",
    "_ghz": "GHz",
    "_hz": "Hz",
    "_ms": "ms",
    "_m": "m",
    "_s": "s",
    "_slots": "slots",
    "_bytes": "bytes",
    "_bits": "bits",
}
_ACRONYMS = {"d2d": "D2D", "cu": "CU", "cus": "CUs", "drx": "DRx", "sinr": "SINR", "csi": "CSI"}


class Label(NamedTuple):
    """How a column of results is shown.

    Attributes:
        heading: Its short name, for a table.
        title: Its full name, for an axis.
        unit: A value in `%` or in `% points` is stored as a share from 0 to 1.
        decimals: None if they depend on the size of the values.
    """

    heading: str
    title: str
    unit: str
    decimals: int | None

    @property
    def scale(self) -> int:
        """What a stored value is multiplied by before it is shown."""
        return 100 if self.unit.startswith("%") else 1

    @property
    def axis(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def label_of(column: str) -> Label:
    """The label of a built-in metric, of a comparison, or of any column of a user's."""
    if metric := METRICS.get(column):
        return Label(metric.label, metric.title, metric.unit, metric.decimals)
    if column == RATIO:
        return Label("Ratio", "Throughput ratio", "", 3)
    if column.endswith(DIFFERENCE):
        heading, title, unit, decimals = label_of(column.removesuffix(DIFFERENCE))
        unit = "% points" if unit == "%" else unit
        return Label(f"Δ {heading}", f"{title}, difference", unit, decimals)
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = column.rpartition(".")[2].removesuffix(ending).split("_")
    title = " ".join(_ACRONYMS.get(word, word) for word in words)
    return Label(printable(column), title[:1].upper() + title[1:], _UNITS.get(ending, ""), None)


def axis_label(column: str) -> str:
    """Words and a unit for any column, as Matplotlib takes them."""
    return _SETTING_AXES.get(column) or label_of(column).axis.replace("$", r"\$")


def result_columns(rows: Sequence[Row]) -> list[str]:
    """The rows' metrics and comparisons, built in or not."""
    columns = dict.fromkeys(name for row in rows for name in row)
    return [
        name for name in columns if name in METRICS or name == RATIO or name + INTERVAL in columns
    ]


def default_metrics(rows: Sequence[Row]) -> list[str]:
    """The results that a table or a plot shows first: the rates, and all that was asked for."""
    columns = result_columns(rows)
    first = [name for name in ("throughput_bps_hz", RATIO, "cu_rate_bps_hz") if name in columns]
    of_traffic = [name for name in columns if name in METRICS and METRICS[name].needs_traffic]
    requested = [name for name in columns if name not in METRICS and name != RATIO]
    return [*first, *(of_traffic if has_traffic(rows) else ()), *requested]


def has_traffic(rows: Sequence[Row]) -> bool:
    names = [name for name, metric in METRICS.items() if metric.needs_traffic]
    return any(
        "traffic" in (row.get("settings") or ()) or any(row.get(name) is not None for name in names)
        for row in rows
    )


def differing_settings(rows: Sequence[Row]) -> list[str]:
    """The columns in which the rows differ, other than their results."""
    results = _BOOKKEEPING | set(result_columns(rows))
    return [name for name in differing_columns(rows) if name.removesuffix(INTERVAL) not in results]


def swept_in(rows: Sequence[Row]) -> list[str]:
    """The columns that tell the rows apart.

    Left out are a setting that comes with the scenario's name, and a user's column that follows
    from the settings.
    """
    names = differing_settings(rows)
    settings = [name for name in names if is_setting(name)]
    return [
        name
        for name in names
        if name in MAIN_SETTINGS
        or name in ASSUMPTIONS
        or not is_determined(rows, name, by=["scenario"] if name in settings else settings)
    ]


def is_setting(column: str) -> bool:
    return column.partition(".")[0] in _SETTINGS


def is_determined(rows: Sequence[Row], name: str, by: Sequence[str]) -> bool:
    """Whether rows that agree in the columns `by` also agree in `name`."""
    found = {(repr([row.get(cause) for cause in by]), repr(row.get(name))) for row in rows}
    return len(found) == len(dict(found))


def caption(row: Row, names: Iterable[str]) -> str:
    """Some of a row's settings. An algorithm's label and an assumption speak for themselves."""
    parts = []
    for name in names:
        value = row.get(name)
        if name in ASSUMPTIONS and value == ASSUMPTIONS[name].value:
            parts.append(ASSUMPTIONS[name].label)
        elif name == "algorithm" and value is not None:
            parts.append(format_setting(name, value))
        elif value is not None:
            parts.append(f"{printable(name.removeprefix('params.'))} {format_setting(name, value)}")
    return ", ".join(parts)


def fixed_settings(rows: Sequence[Row]) -> str:
    """The main settings that all the rows share."""
    swept = swept_in(rows)
    names = [name for name in MAIN_SETTINGS if name in rows[0] and name not in swept]
    return ", ".join(f"{name} {format_setting(name, rows[0][name])}" for name in names)


def shared_assumptions(rows: Sequence[Row]) -> str:
    """A sentence on the assumptions that are on in all the rows, or nothing."""
    differing = differing_columns([{name: row.get(name) for name in ASSUMPTIONS} for row in rows])
    labels = [ASSUMPTIONS[name].label for name in assumptions_in(rows) if name not in differing]
    return f"With {', '.join(labels)}" if labels else ""


def baseline_caption(rows: Sequence[Row]) -> str:
    """What the rows are compared with."""
    ids = {row.get("baseline") for row in rows} - {None}
    baselines = [row for row in rows if row.get("run") in ids]
    if not baselines:
        return "the baseline"
    differing = differing_settings(baselines)
    shared = [name for name in swept_in(rows) if name not in differing]
    return caption(baselines[0], shared) or "the baseline"
