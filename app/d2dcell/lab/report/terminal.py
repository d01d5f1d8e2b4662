"""A sweep's rows as tables for the terminal."""

from collections.abc import Iterator, Sequence
from math import floor, log10
from typing import NamedTuple, TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table

from d2dcell_protocol.metrics import METRICS

from ..plan.columns import format_setting, printable
from .labels import (
    Row,
    baseline_caption,
    default_metrics,
    fixed_settings,
    has_traffic,
    label_of,
    result_columns,
    shared_assumptions,
    swept_in,
)
from .rows import DIFFERENCE, INTERVAL, RATIO

_WIDTH_OF_A_FILE = 120
_GAP = 2  # between columns
_ALWAYS_SHOWN = ("d2d_outage", "cu_outage")
_SHOWN_FIRST_IF_THEY_FIT = ("cu_served", "jain_fairness")
# An interval is shown by its ends if one side is more than this many times as long as the other.
_MAX_ASYMMETRY = 2
_IN_ASCII = {"±": "+-", "ε": "eps", "∞": "inf", "Δ": "diff"}


class _Column(NamedTuple):
    heading: str
    subheading: str
    cells: list[str]

    @property
    def width(self) -> int:
        return _GAP + max(map(cell_len, [self.heading, self.subheading, *self.cells]))

    def encodable(self, file: TextIO) -> "_Column":
        texts = self.heading, self.subheading, *self.cells
        heading, subheading, *cells = (encodable(text, file) for text in texts)
        return _Column(heading, subheading, cells)


def encodable(text: str, file: TextIO) -> str:
    """The text in characters that the file's encoding has."""
    encoding = getattr(file, "encoding", None) or "utf-8"
    for symbol, spelled in _IN_ASCII.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def chosen_columns(rows: Sequence[Row], names: Sequence[str]) -> list[str]:
    """The results that `--columns` names. `all` stands for every one."""
    known = result_columns(rows)
    for name in names:
        if name != "all" and name not in known:
            raise ValueError(f"--columns has {name!r:.40}: give all, or some of {', '.join(known)}")
    return _applicable(rows) if "all" in names else list(dict.fromkeys(names))


def print_sweep(rows: Sequence[Row], file: TextIO, columns: Sequence[str] = ()) -> None:
    """Prints the chosen results, or else the main ones and as many others as fit.

    A number is never cut. Results that do not fit beside each other go on in a further table.
    """
    console = Console(file=file, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, _WIDTH_OF_A_FILE)
    layout = _Layout(rows, file, console.width)
    if not swept_in(rows):
        shown = list(columns) or _applicable(rows)
        tables = [layout.single_run(shown)]
    else:
        shown = list(columns) or layout.default_columns()
        tables = layout.tables(shown)

    unbounded = console.options.update_width(10_000)
    widths = (console.measure(table, options=unbounded).maximum for table in tables)
    console.width = max(console.width, *widths)
    for title in filter(None, [fixed_settings(rows), shared_assumptions(rows)]):
        console.print(encodable(title, file), style="bold", soft_wrap=True)
    for number, table in enumerate(tables):
        if number:
            console.print()
        console.print(table)
    for note in _notes(rows, shown, were_chosen=bool(columns)):
        console.print(encodable(note, file), style="dim", soft_wrap=True)


class _Layout:
    """Arranges the rows' results in tables of a given width."""

    def __init__(self, rows: Sequence[Row], file: TextIO, width: int) -> None:
        self._rows, self._width = rows, width
        self._settings = [_setting_column(rows, name).encodable(file) for name in swept_in(rows)]
        self._results = {
            name: _result_column(rows, name).encodable(file) for name in result_columns(rows)
        }

    def default_columns(self) -> list[str]:
        """The main results, and then others while they need no further table."""
        names = [*default_metrics(self._rows), *_ALWAYS_SHOWN]
        tables = len(self._groups(names))
        others = dict.fromkeys([*_SHOWN_FIRST_IF_THEY_FIT, *_applicable(self._rows)])
        for name in [name for name in others if name not in names]:
            if len(self._groups([*names, name])) > tables:
                break
            names.append(name)
        return names

    def tables(self, names: Sequence[str]) -> list[Table]:
        return [self._table(group) for group in self._groups(names)]

    def single_run(self, names: Sequence[str]) -> Table:
        """A line for each result, since there is no sweep to tabulate."""
        table = Table("", Column(justify="right"), Column(style="dim"), box=None, show_header=False)
        for name in names:
            result = self._results[name]
            table.add_row(result.heading, result.cells[0], result.subheading)
        return table

    def _groups(self, names: Sequence[str]) -> list[list[str]]:
        """The results of each table. Every table repeats the swept settings."""
        free = self._width + _GAP - sum(setting.width for setting in self._settings)
        groups: list[list[str]] = [[]]
        for name in names:
            needed = sum(self._results[each].width for each in [*groups[-1], name])
            if groups[-1] and needed > free:
                groups.append([])
            groups[-1].append(name)
        return groups

    def _table(self, names: Sequence[str]) -> Table:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        results = [self._results[name] for name in names]
        for setting in self._settings:
            table.add_column(f"{setting.heading}\n{setting.subheading}")
        for result in results:
            table.add_column(f"{result.heading}\n{result.subheading}", justify="right")
        for cells in zip(*(column.cells for column in [*self._settings, *results]), strict=True):
            table.add_row(*cells)
        return table


def _applicable(rows: Sequence[Row]) -> list[str]:
    """Every result, less those of traffic where there is none."""
    of_traffic = {name for name, metric in METRICS.items() if metric.needs_traffic}
    hidden = set() if has_traffic(rows) else of_traffic
    names = dict.fromkeys([*default_metrics(rows), *result_columns(rows)])
    return [name for name in names if name not in hidden]


def _setting_column(rows: Sequence[Row], name: str) -> _Column:
    table, dot, key = printable(name).rpartition(".")
    return _Column(table + dot, key, [format_setting(name, row[name]) for row in rows])


def _result_column(rows: Sequence[Row], name: str) -> _Column:
    label = label_of(name)
    scale, unit, decimals = float(label.scale), label.unit, label.decimals
    largest = max((abs(row[name]) for row in rows if row[name]), default=1.0)
    magnitude = floor(log10(largest))
    if label.scale == 1 and name != RATIO and not -2 <= magnitude < 5:
        # Very large or small values share a power of ten, which goes in front of the unit.
        exponent = 3 * (magnitude // 3)
        scale, unit, decimals = 10.0**-exponent, f"1e{exponent} {unit}".strip(), None
        magnitude -= exponent
    if decimals is None:
        decimals = max(0, 3 - magnitude)  # four significant digits
    cells = [_cell(row[name], row[name + INTERVAL], scale, decimals) for row in rows]
    return _Column(label.heading, "to baseline" if name == RATIO else unit, cells)


def _cell(
    value: float | None, interval: Sequence[float] | None, scale: float, decimals: int
) -> str:
    def text(number: float) -> str:
        return f"{scale * number:z.{decimals}f}"

    if value is None:
        return "-"
    if interval is None or interval[0] == interval[1]:
        return text(value)
    low, high = interval
    shorter, longer = sorted([value - low, high - value])
    if longer > _MAX_ASYMMETRY * shorter and text(longer) != text(shorter):
        return f"{text(value)} [{text(low)}, {text(high)}]"
    return f"{text(value)} ±{text(longer)}"


def _notes(rows: Sequence[Row], shown: Sequence[str], were_chosen: bool) -> Iterator[str]:
    if any(row["drops"] > 1 for row in rows):
        yield "± and [low, high] give the 95% interval over drops."
    has_differences = any(name.endswith(DIFFERENCE) for name in shown)
    if any(row.get("baseline") for row in rows):
        baseline = baseline_caption(rows)
        if RATIO in shown:
            yield f"Ratio is of the throughput to that of {baseline} on the same drops."
        if has_differences:
            yield f"Δ is the difference from {baseline} on the same drops."
    elif RATIO in shown:
        yield "The stored rows have no ratios: --baseline simulates their drops again for them."
    if not were_chosen and set(_applicable(rows)) - set(shown):
        yield "--columns all shows every metric, and --columns NAME,... those that you name."
