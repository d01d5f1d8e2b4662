"""What people read for each figure and setting."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from d2dcell_client.scenario import Scenario

from ..sweep.plan.runs import MAIN_SETTINGS, differing

Row = Mapping[str, Any]

THROUGHPUT, RATIO = "throughput_bps_hz", "throughput_ratio"
_KEYS = {*MAIN_SETTINGS, *Scenario.model_fields}


class Label(NamedTuple):
    heading: str
    unit: str
    decimals: int
    axis: str

    @property
    def is_share(self) -> bool:
        return self.unit.startswith("%")


FIGURES = {
    "sum_rate_bps_hz": Label("Sum rate", "bps/Hz", 2, "Granted D2D sum rate (bps/Hz)"),
    THROUGHPUT: Label("Throughput", "bps/Hz", 2, "D2D sum throughput (bps/Hz)"),
    RATIO: Label("Ratio", "to baseline", 3, "Throughput ratio"),
    "d2d_outage": Label("D2D outage", "%", 1, "D2D outage"),
    "cu_outage": Label("CU outage", "%", 1, "CU outage"),
    "cu_unprotected": Label("Closed", "%", 1, "Closed subchannels"),
    "cu_served": Label("CUs served", "%", 1, "CUs served"),
    "jain_fairness": Label("Fairness", "Jain", 2, "Jain's fairness index"),
    "feedback_bits_per_slot": Label("Feedback", "bits/slot", 0, "Feedback (bits a slot)"),
}
AXES = {
    "k": "D2D assignment limit, $K$",
    "pairs": "Number of D2D pairs, $M$",
    "subchannels": "Number of subchannels, $N$",
    "bits": "Feedback bits, $q$",
    "rounds": "Rounds of feedback",
    "algorithm": "Algorithm",
    "motion.speed_kmh": "Speed (km/h)",
    "motion.delay_slots": "Delay (slots)",
}


def shown(name: str, value: object) -> str:
    """A setting's value: short, and with anything that a terminal would act on escaped."""
    text = Path(str(value)).name if value and name.endswith(".file") else str(value)
    if isinstance(value, float):
        text = f"{value:.10g}"
    return "-" if value is None else text if text.isprintable() else repr(text)


def differing_in(rows: Sequence[Row]) -> list[str]:
    """The columns in which rows differ, but for their results."""
    results = {"run", "baseline", "version", "settings", "sha256"}
    results |= {"d2d_transmissions", "cu_transmissions"}
    return [n for n in differing(rows) if n.removesuffix("_ci95") not in results | FIGURES.keys()]


def swept_in(rows: Sequence[Row]) -> list[str]:
    """Those that tell the rows apart: not what a scenario brings, nor a user's own figure."""
    names = differing_in(rows)
    settings = [name for name in names if name.partition(".")[0] in _KEYS]

    def follows(name: str, causes: Sequence[str]) -> bool:
        found = {(repr([row.get(n) for n in causes]), repr(row.get(name))) for row in rows}
        return len(found) == len(dict(found))

    return [
        name
        for name in names
        if name in MAIN_SETTINGS
        or not follows(name, ["scenario"] if name in settings else settings)
    ]


def caption(row: Row, names: Iterable[str]) -> str:
    """Some of a row's settings. An algorithm's label speaks for itself."""
    return ", ".join(
        shown(name, value)
        if name == "algorithm"
        else f"{shown('', name.removeprefix('params.'))} {shown(name, value)}"
        for name in names
        if (value := row.get(name)) is not None
    )


def fixed_settings(rows: Sequence[Row]) -> str:
    swept = swept_in(rows)
    return ", ".join(f"{n} {shown(n, rows[0][n])}" for n in MAIN_SETTINGS if n not in swept)


def baseline_in(rows: Sequence[Row]) -> str:
    """What the rows' ratios are to."""
    ids = {row.get("baseline") for row in rows}
    if not (baselines := [row for row in rows if row["run"] in ids]):
        return "the baseline"
    differ = differing_in(baselines)
    return caption(baselines[0], (n for n in swept_in(rows) if n not in differ)) or "the baseline"
