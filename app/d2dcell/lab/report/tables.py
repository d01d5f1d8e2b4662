"""A sweep's rows, for the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from ..sweep.runs import MAIN_SETTINGS

Row = Mapping[str, Any]

# A heading, a factor and a number of decimals.
_FIGURES = {
    "sum_rate_bps_hz": ("Sum rate\nbps/Hz", 1, 2),
    "throughput_bps_hz": ("Throughput\nbps/Hz", 1, 2),
    "d2d_outage": ("D2D outage\n%", 100, 1),
    "cu_outage": ("CU outage\n%", 100, 1),
    "cu_unprotected": ("Unprotected\n% of CUs", 100, 1),
    "jain_fairness": ("Fairness\nJain", 1, 2),
    "feedback_bits_per_slot": ("Feedback\nbits/slot", 1, 0),
}
_FIRST_TO_GO = ("cu_unprotected", "feedback_bits_per_slot", "sum_rate_bps_hz")


def shown(name: str, value: object) -> str:
    """A setting's value: short, and with anything that a terminal would act on escaped."""
    text = Path(str(value)).name if value and name.endswith(".file") else str(value)
    return "-" if value is None else text if text.isprintable() else repr(text)


def fixed_settings(row: Row, swept: Sequence[str]) -> str:
    return ", ".join(f"{n} {shown(n, row[n])}" for n in MAIN_SETTINGS if n not in swept)


def print_sweep(rows: Sequence[Row], swept: Sequence[str]) -> None:
    """A number is never cut: a narrow terminal gets fewer columns, and a file gets them all."""
    console = Console(markup=False, emoji=False, highlight=False)
    unbounded = console.options.update_width(10_000)
    figures, spare = list(_FIGURES), list(_FIRST_TO_GO)
    while True:
        table = _table(rows, swept, figures) if swept else _card(rows[0])
        width = console.measure(table, options=unbounded).maximum
        if width <= console.width or not (swept and spare and console.is_terminal):
            break
        figures.remove(spare.pop(0))
    console.width = max(console.width, width)
    console.print(fixed_settings(rows[0], swept), style="bold")
    console.print(table)
    if any(row["drops"] > 1 for row in rows):
        console.print("± covers the 95% interval over drops.", style="dim")
    if len(figures) < len(_FIGURES):
        console.print("A wider terminal, --json or --out shows every figure.", style="dim")


def _table(rows: Sequence[Row], swept: Sequence[str], figures: Sequence[str]) -> Table:
    columns = (Column(_FIGURES[name][0], justify="right") for name in figures)
    table = Table(*swept, *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        settings = (shown(name, row[name]) for name in swept)
        table.add_row(*settings, *(_figure(row, name) for name in figures))
    return table


def _card(row: Row) -> Table:
    table = Table("", Column(justify="right"), Column(style="dim"), box=None, show_header=False)
    for name, (heading, _, _) in _FIGURES.items():
        title, unit = heading.split("\n")
        table.add_row(title, _figure(row, name), unit)
    return table


def _figure(row: Row, name: str) -> str:
    _, factor, decimals = _FIGURES[name]
    if (value := row[name]) is None:
        return "-"
    reach = max((abs(end - value) for end in row[f"{name}_ci95"] or ()), default=0)
    text = f"{factor * value:.{decimals}f}"
    return f"{text} ±{factor * reach:.{decimals}f}" if reach else text
