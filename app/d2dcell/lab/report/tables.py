"""A sweep's rows, for the terminal."""

from collections.abc import Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Column, Table

from .labels import FIGURES, RATIO, Row, baseline_in, fixed_settings, shown, swept_in

_FIRST_TO_GO = (
    "feedback_bits_per_slot",
    "sum_rate_bps_hz",
    "cu_unprotected",
    "jain_fairness",
    "cu_served",
)
_IN_ASCII = {"±": "+-", "ε": "eps", "∞": "inf"}


def legible(text: str, file: TextIO) -> str:
    """Text that the file's encoding can hold."""
    encoding = getattr(file, "encoding", None) or "utf-8"
    for symbol, spelled in _IN_ASCII.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_sweep(rows: Sequence[Row], file: TextIO) -> None:
    """A number is never cut: a narrow terminal gets fewer columns, and a file gets them all."""
    console = Console(file=file, markup=False, emoji=False, highlight=False)
    unbounded, swept = console.options.update_width(10_000), swept_in(rows)
    figures, spare = [name for name in FIGURES if name in rows[0]], list(_FIRST_TO_GO)
    while True:
        table = _table(rows, swept, figures, file) if swept else _card(rows[0], figures, file)
        width = console.measure(table, options=unbounded).maximum
        if width <= console.width or not (swept and spare and console.is_terminal):
            break
        figures.remove(spare.pop(0))
    notes = ["± covers the 95% interval over drops."] * any(row["drops"] > 1 for row in rows)
    if any(row.get("baseline") for row in rows):
        notes.append(f"Ratio is of throughput, to that of {baseline_in(rows)} on the same drops.")
    elif RATIO in figures:
        notes.append("The stored rows have no ratios: --baseline plays their drops again for them.")
    if len(spare) < len(_FIRST_TO_GO):
        notes.append("A wider terminal, --json or --out shows every figure.")
    console.width = max(console.width, width)
    console.print(legible(fixed_settings(rows), file), style="bold", soft_wrap=True)
    console.print(table)
    for note in notes:
        console.print(legible(note, file), style="dim", soft_wrap=True)


def _table(
    rows: Sequence[Row], swept: Sequence[str], figures: Sequence[str], file: TextIO
) -> Table:
    names = (legible(shown("", name), file).replace(".", ".\n", 1) for name in swept)
    labels = (FIGURES[name] for name in figures)
    columns = (Column(f"{label.heading}\n{label.unit}", justify="right") for label in labels)
    table = Table(
        *names, *columns, box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False
    )
    for row in rows:
        cells = *(shown(name, row[name]) for name in swept), *(_figure(row, n) for n in figures)
        table.add_row(*(legible(cell, file) for cell in cells))
    return table


def _card(row: Row, figures: Sequence[str], file: TextIO) -> Table:
    table = Table("", Column(justify="right"), Column(style="dim"), box=None, show_header=False)
    for name in figures:
        table.add_row(FIGURES[name].heading, legible(_figure(row, name), file), FIGURES[name].unit)
    return table


def _figure(row: Row, name: str) -> str:
    label = FIGURES[name]
    factor, decimals = 100 if label.is_share else 1, label.decimals
    if (value := row[name]) is None:
        return "-"
    reach = max((abs(end - value) for end in row[f"{name}_ci95"] or ()), default=0)
    text = f"{factor * value:.{decimals}f}"
    return f"{text} ±{factor * reach:.{decimals}f}" if reach else text
