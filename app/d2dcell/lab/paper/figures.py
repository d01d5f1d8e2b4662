"""The paper's Figs. 3 and 4, and those of the options beyond it."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from d2dcell_protocol.notices import announced

from ..report.plots.style import BLUE, GREEN, ORANGE, PURPLE, VERMILION, paper_style
from ..run.workers import WorkerPool
from ..storage.table_file import TableFile, check_writable
from .charts import BarChart, Chart, LoadChart, MetricsChart, Series, ThroughputChart
from .claims import Claim, judge
from .results import Results

_FORMATS = (".png", ".pdf", ".csv")

# The markers are hollow or small, so that each shows through the others.
_SQUARES = {"color": "black", "marker": "s", "ms": 7, "mfc": "none", "mew": 0.7, "ls": "none"}
_CIRCLES = {"color": BLUE, "marker": "o", "ms": 4.5, "mfc": "none"}
_TRIANGLES = {"color": VERMILION, "marker": "^", "ms": 3.5, "ls": "--"}
_CROSSES = {"color": GREEN, "marker": "x", "ms": 4, "ls": ":"}

_ES = Series({"algorithm": "exhaustive"}, "ES", _SQUARES)
_RPA = Series({"algorithm": "rpa"}, "RPA", _CIRCLES)
_CCSAA = Series({"algorithm": "ccsaa"}, "CCSAA", _TRIANGLES)
_SSA = Series({"algorithm": "ssa"}, "SSA", {"color": PURPLE, "ls": "-."}, shows_ratio=False)
_FAST = Series({"algorithm": "fast"}, "fast", _CROSSES)


def _options(rounds: int = 1, place_cus: bool = False, outer_loop: bool = False) -> dict[str, Any]:
    return {"rounds": rounds, "cell.place_cus": place_cus, "cell.outer_loop": outer_loop}


_LONG_DROPS = {
    "subchannels": 10,
    "pairs": 30,
    "k": 3,
    "bits": 4,
    "algorithm": "fast",
    "samples": 2000,
}
_DASHED, _SOLID = {"ls": "--", "mfc": "none"}, {"ls": "-"}
_ONE_ROUND, _TWO_ROUNDS = {"color": BLUE, "marker": "o"}, {"color": VERMILION, "marker": "^"}

# Positions vary more than fading does, so there are many drops of few slots. The exceptions are
# the outer loop, which needs about 1,000 slots, and queues, which need several deadlines.
CHARTS: dict[str, Chart] = {
    "fig3": ThroughputChart(
        settings={"subchannels": 4, "pairs": 6, "k": [1, 2, 3, 4, 5, 6], "bits": [1, 2, "inf"]},
        x="k",
        panel_setting="bits",
        series=[_ES, _RPA, _CCSAA, _SSA, _FAST],
        baseline_label="ES",
        drops=200,
        slots=8,
        per_subchannel=True,
    ),
    "fig4": ThroughputChart(
        settings={
            "subchannels": 10,
            "pairs": [10, 20, 30, 40, 50],
            "k": 3,
            "bits": [1, 2, 4, "inf"],
        },
        x="pairs",
        panel_setting="bits",
        series=[_RPA, _CCSAA, _FAST],
        baseline_label="RPA",
        drops=80,
        slots=8,
    ),
    "two-rounds": ThroughputChart(
        settings={"subchannels": 10, "pairs": [10, 30, 60, 100], "k": [3, 8], "bits": 4},
        x="pairs",
        panel_setting="k",
        series=[
            Series(
                {"rounds": 1, "algorithm": "rpa"}, "One round, RPA (the paper's scheme)", _CIRCLES
            ),
            Series({"rounds": 2, "algorithm": "rpa"}, "Two rounds, RPA", _TRIANGLES),
            Series({"rounds": 2, "algorithm": "fast"}, "Two rounds, fast", _CROSSES),
        ],
        baseline_label="one round",
        drops=30,
        slots=10,
    ),
    "speed": MetricsChart(
        settings=_LONG_DROPS
        | {
            "motion.speed_kmh": [1, 3, 10, 30, 100],
            "motion.delay_slots": 5,
            "motion.carrier_ghz": 2,
        },
        x="motion.speed_kmh",
        metrics=["d2d_outage", "cu_outage", "throughput_bps_hz"],
        series=[
            Series({"rounds": 1, "cell.outer_loop": False}, "One round", _ONE_ROUND | _DASHED),
            Series({"rounds": 2, "cell.outer_loop": False}, "Two rounds", _TWO_ROUNDS | _DASHED),
            Series(
                {"rounds": 1, "cell.outer_loop": True}, "One round, outer loop", _ONE_ROUND | _SOLID
            ),
            Series(
                {"rounds": 2, "cell.outer_loop": True},
                "Two rounds, outer loop",
                _TWO_ROUNDS | _SOLID,
            ),
        ],
        drops=10,
        slots=1000,
    ),
    "options": BarChart(
        settings=_LONG_DROPS,
        channels=[
            Series(
                {"motion.speed_kmh": None},
                "Shadowing per subchannel, as in the paper",
                {"color": BLUE},
            ),
            Series({"motion.speed_kmh": 30}, "Shadowing per link", {"color": ORANGE}),
        ],
        series=[
            Series(_options(), "The paper's scheme"),
            Series(_options(place_cus=True), "Placing the CUs"),
            Series(_options(rounds=2), "Two rounds"),
            Series(_options(outer_loop=True), "Outer loop"),
            Series(_options(2, place_cus=True, outer_loop=True), "All three"),
        ],
        drops=16,
        slots=1000,
    ),
    "traffic": LoadChart(
        settings={
            "subchannels": 10,
            "pairs": 30,
            "k": 3,
            "bits": 4,
            "algorithm": "rpa",
            "samples": 2000,
            "traffic.arrivals": "poisson",
            "traffic.packet_bytes": 300,
            "traffic.interval_ms": [40, 20, 10, 5, 2.5],
            "traffic.deadline_ms": 20,
        },
        metrics=["packet_delivery", "delay_ms", "delay_p95_ms"],
        series=[
            Series({"rounds": 1, "cell.place_cus": False}, "The paper's scheme", _CIRCLES),
            Series({"rounds": 2, "cell.place_cus": True}, "Placing and two rounds", _TRIANGLES),
        ],
        drops=30,
        slots=300,
    ),
}


def reproduce(
    folder: Path,
    names: Sequence[str],
    drops: int | None,
    slots: int | None,
    seed: int,
    pool: WorkerPool,
) -> list[Claim]:
    """Writes figures as PNG, PDF and CSV. With Figs. 3 and 4, it judges Section IV's claims."""
    if unknown := [name for name in names if name not in CHARTS]:
        raise ValueError(f"there is no figure {unknown[0]!r:.40}: choose from {', '.join(CHARTS)}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"cannot make the folder {folder} ({error.strerror}): check --out"
        ) from None
    for name, suffix in product(names, _FORMATS):
        check_writable(folder / f"{name}{suffix}", "--out", _FORMATS)
    with announced("checking every run"):
        plans = {name: CHARTS[name].plan(drops, slots, seed) for name in names}
    results = {}
    for name, runs in plans.items():
        results[name] = Results.of(runs, pool, progress_label=name)
        rows = CHARTS[name].rows(results[name])
        TableFile(folder / f"{name}.csv", "--out", list(rows[0])).replace(rows)
        with paper_style():
            figure = CHARTS[name].draw(rows)
        figure.write(folder / f"{name}.png")
        figure.write(folder / f"{name}.pdf")
    return judge(results["fig3"], results["fig4"]) if {"fig3", "fig4"} <= set(names) else []
