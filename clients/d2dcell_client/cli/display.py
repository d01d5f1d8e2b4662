"""A fleet's figures, for the terminal."""

from typing import Any

from rich.table import Table
from rich.text import Text

from ..fleet import Fleet
from ..scenario import cell_settings


def record(fleet: Fleet) -> dict[str, Any]:
    """The settings in force and the figures so far, as `--json` prints them."""
    world = {
        "scenario": fleet.scenario.name,
        "seed": fleet.scenario.seed,
        "pairs": len(fleet.pairs),
    }
    return world | cell_settings(fleet.config) | fleet.summary().model_dump()


def table(fleet: Fleet) -> Table:
    figures, config = fleet.summary(), fleet.config
    title = (
        "{subchannels} subchannels, {pairs} pairs, K = {k}, q = {bits}\n"
        "{algorithm}, {policy}, feedback rounds: {rounds}"
    ).format(**record(fleet))
    rows = [
        ("Slots", figures.slots, "d", ""),
        ("Sum rate", figures.sum_rate_bps_hz, ".2f", "bps/Hz"),
        ("Throughput", figures.throughput_bps_hz, ".2f", "bps/Hz"),
        ("D2D outage", figures.d2d_outage, ".1%", f"limit {100 * config.d2d_outage:g}%"),
        ("CU outage", figures.cu_outage, ".1%", f"limit {100 * config.cu_outage:g}%"),
        ("CUs unprotected", figures.cu_unprotected, ".1%", "even with no D2D"),
        ("Jain's fairness", figures.jain_fairness, ".3f", ""),
        ("Feedback", figures.feedback_bits_per_slot, ".0f", "bits a slot"),
    ]
    grid = Table(title=Text(title), show_header=False, min_width=48)
    grid.add_column()
    grid.add_column(justify="right", style="bold")
    grid.add_column(style="dim")
    for name, value, form, note in rows:
        grid.add_row(name, "-" if value is None else format(value, form), note)
    return grid
