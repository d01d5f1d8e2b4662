"""A fleet's metrics since its settings last changed, as a table and as JSON."""

from typing import Any

from rich.table import Table
from rich.text import Text

from d2dcell_protocol import CellConfig
from d2dcell_protocol.metrics import METRICS, Metric

from ..fleet.fleet import Fleet
from ..fleet.running_totals import RunningTotals
from ..scenario import cell_settings

_OPTIONS = "place_cus", "outer_loop", "release_below", "protect_cus"
_UNPROTECTED = "protect_cus is off: the CUs have no budgets, so this is not the paper's scheme"


def record(fleet: Fleet, running: RunningTotals) -> dict[str, Any]:
    """The settings and their metrics, as `--json` prints them."""
    scenario, config = fleet.scenario, running.config
    return {
        "scenario": scenario.name,
        "seed": scenario.seed,
        "pairs": len(fleet.pairs),
        **cell_settings(config),
        "algorithm": running.algorithm,
        **{option: getattr(config, option) for option in _OPTIONS},
        **running.totals().summary(fleet.pairs).model_dump(),
    }


def table(fleet: Fleet) -> Table:
    """A row for each metric that applies, with those of one unit side by side."""
    # Each is read once, because another thread is running the slots.
    all_slots, running = fleet.slots_done, fleet.since_change
    values, config = record(fleet, running), running.config
    grid = Table(
        title=Text(_title(values)),
        caption=None if config.protect_cus else _UNPROTECTED,
        caption_style="bold",
        show_header=False,
        min_width=48,
    )
    grid.add_column()
    grid.add_column(justify="right", style="bold")
    grid.add_column(style="dim")
    note = f"of {all_slots}, since the last change" if all_slots > running.slots else ""
    grid.add_row("Slots", str(running.slots), note)
    units = [metric.unit for metric in METRICS.values()]
    for metric in sorted(METRICS.values(), key=lambda metric: units.index(metric.unit)):
        if fleet.scenario.traffic or not metric.needs_traffic:
            grid.add_row(metric.label, _number(metric, values[metric.name]), _note(metric, config))
    return grid


def _title(values: dict[str, Any]) -> str:
    options = [option for option in ("place_cus", "outer_loop") if values[option]]
    if values["release_below"]:
        options.append(f"release_below = {values['release_below']:g}")
    lines = [
        "{subchannels} subchannels, {pairs} pairs, K = {k}, q = {bits}".format(**values),
        "{algorithm}, {policy}, feedback rounds: {rounds}".format(**values),
    ]
    if options:
        lines.append(", ".join(options))
    return "\n".join(lines)


def _number(metric: Metric, value: float | None) -> str:
    if value is None:
        return "-"
    if metric.unit == "%":
        value *= 100
    return f"{value:,.{metric.decimals}f}"


def _note(metric: Metric, config: CellConfig) -> str:
    """The metric's unit, and the cell's limit on it."""
    limits = {"d2d_outage": config.d2d_outage}
    if config.protect_cus:
        limits["cu_outage"] = config.cu_outage
    if metric.name in limits:
        return f"%, limit {100 * limits[metric.name]:g}%"
    return metric.unit
