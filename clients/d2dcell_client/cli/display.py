"""A fleet's figures for the terminal: those since its settings last changed."""

from typing import Any

from rich.table import Table
from rich.text import Text

from ..fleet.fleet import Fleet, Stretch
from ..scenario import cell_settings


def record(fleet: Fleet, stretch: Stretch) -> dict[str, Any]:
    """The settings and their figures, as `--json` prints them."""
    (config, algorithm, totals), scenario = stretch, fleet.scenario
    world = {"scenario": scenario.name, "seed": scenario.seed, "pairs": len(fleet.pairs)}
    settings = cell_settings(config) | {"algorithm": algorithm}
    settings |= {"place_cus": config.place_cus, "outer_loop": config.outer_loop}
    return world | settings | totals.summary(fleet.pairs).model_dump()


def table(fleet: Fleet) -> Table:
    played, stretch = fleet.totals.slots, fleet.stretch  # read once: another thread is playing
    shown, config = record(fleet, stretch), stretch.config
    part = f"of {played}, since the last change" if played > shown["slots"] else ""
    title = (
        "{subchannels} subchannels, {pairs} pairs, K = {k}, q = {bits}\n"
        "{algorithm}, {policy}, feedback rounds: {rounds}"
    ).format(**shown)
    title += "".join(f", {option}" for option in ("place_cus", "outer_loop") if shown[option])
    rows = [
        ("Slots", "slots", "d", part),
        ("Sum rate", "sum_rate_bps_hz", ".2f", "bps/Hz"),
        ("Throughput", "throughput_bps_hz", ".2f", "bps/Hz"),
        ("D2D outage", "d2d_outage", ".1%", f"limit {100 * config.d2d_outage:g}%"),
        ("CU outage", "cu_outage", ".1%", f"limit {100 * config.cu_outage:g}%"),
        ("Closed", "cu_unprotected", ".1%", "of subchannels"),
        ("CUs served", "cu_served", ".1%", "reach their rate"),
        ("Jain's fairness", "jain_fairness", ".3f", ""),
        ("Feedback", "feedback_bits_per_slot", ".0f", "bits a slot"),
    ]
    grid = Table(title=Text(title), show_header=False, min_width=48)
    grid.add_column()
    grid.add_column(justify="right", style="bold")
    grid.add_column(style="dim")
    for name, figure, form, note in rows:
        grid.add_row(name, "-" if shown[figure] is None else format(shown[figure], form), note)
    return grid
