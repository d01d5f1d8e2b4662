"""The paper's Figs. 3 and 4, and those of the options beyond it."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from d2dcell_protocol.notices import announced

from ..report.pictures.style import BLUE, GREEN, PURPLE, VERMILION, paper_style
from ..sweep.output import Output, check_writable
from ..sweep.play.workers import Crew
from .charts import Bars, Chart, Line, Outages, Throughputs
from .claims import Claim, judge
from .results import Results

_FORMATS = (".png", ".pdf", ".csv")

# Each marker shows through the others.
_SQUARES = {"color": "black", "marker": "s", "ms": 7, "mfc": "none", "mew": 0.7, "ls": "none"}
_CIRCLES = {"color": BLUE, "marker": "o", "ms": 4.5, "mfc": "none"}
_TRIANGLES = {"color": VERMILION, "marker": "^", "ms": 3.5, "ls": "--"}
_CROSSES = {"color": GREEN, "marker": "x", "ms": 4, "ls": ":"}

_ES = Line({"algorithm": "exhaustive"}, "ES", _SQUARES)
_RPA = Line({"algorithm": "rpa"}, "RPA", _CIRCLES)
_CCSAA = Line({"algorithm": "ccsaa"}, "CCSAA", _TRIANGLES)
_SSA = Line({"algorithm": "ssa"}, "SSA", {"color": PURPLE, "ls": "-."}, compared=False)
_FAST = Line({"algorithm": "fast"}, "fast", _CROSSES)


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
_BARE, _LOOPED = {"ls": "--", "mfc": "none"}, {"ls": "-"}
_ONE, _TWO = {"color": BLUE, "marker": "o"}, {"color": VERMILION, "marker": "^"}

# Positions vary more than fading does, so drops are many and slots few, but for the outer loop,
# which needs about 1,000 slots.
CHARTS: dict[str, Chart] = {
    "fig3": Throughputs(
        settings={"subchannels": 4, "pairs": 6, "k": [1, 2, 3, 4, 5, 6], "bits": [1, 2, "inf"]},
        across="k",
        panels="bits",
        lines=[_ES, _RPA, _CCSAA, _SSA, _FAST],
        baseline="ES",
        drops=200,
        slots=8,
        per_subchannel=True,
    ),
    "fig4": Throughputs(
        settings={
            "subchannels": 10,
            "pairs": [10, 20, 30, 40, 50],
            "k": 3,
            "bits": [1, 2, 4, "inf"],
        },
        across="pairs",
        panels="bits",
        lines=[_RPA, _CCSAA, _FAST],
        baseline="RPA",
        drops=80,
        slots=8,
    ),
    "two-rounds": Throughputs(
        settings={"subchannels": 10, "pairs": [10, 30, 60, 100], "k": [3, 8], "bits": 4},
        across="pairs",
        panels="k",
        lines=[
            Line(
                {"rounds": 1, "algorithm": "rpa"}, "One round, RPA (the paper's scheme)", _CIRCLES
            ),
            Line({"rounds": 2, "algorithm": "rpa"}, "Two rounds, RPA", _TRIANGLES),
            Line({"rounds": 2, "algorithm": "fast"}, "Two rounds, fast", _CROSSES),
        ],
        baseline="one round",
        drops=30,
        slots=10,
    ),
    "speed": Outages(
        settings=_LONG_DROPS
        | {
            "motion.speed_kmh": [1, 3, 10, 30, 100],
            "motion.delay_slots": 5,
            "motion.carrier_ghz": 2,
        },
        across="motion.speed_kmh",
        lines=[
            Line({"rounds": 1, "cell.outer_loop": False}, "One round", _ONE | _BARE),
            Line({"rounds": 2, "cell.outer_loop": False}, "Two rounds", _TWO | _BARE),
            Line({"rounds": 1, "cell.outer_loop": True}, "One round, outer loop", _ONE | _LOOPED),
            Line({"rounds": 2, "cell.outer_loop": True}, "Two rounds, outer loop", _TWO | _LOOPED),
        ],
        drops=10,
        slots=1000,
    ),
    "options": Bars(
        settings=_LONG_DROPS,
        worlds=[
            Line(
                {"motion.speed_kmh": None},
                "Shadowing per subchannel, as in the paper",
                {"color": BLUE},
            ),
            Line({"motion.speed_kmh": 30}, "Shadowing per link", {"color": "#E69F00"}),
        ],
        lines=[
            Line(_options(), "The paper's scheme"),
            Line(_options(place_cus=True), "Placing the CUs"),
            Line(_options(rounds=2), "Two rounds"),
            Line(_options(outer_loop=True), "Outer loop"),
            Line(_options(2, place_cus=True, outer_loop=True), "All three"),
        ],
        drops=16,
        slots=1000,
    ),
}


def reproduce(
    folder: Path, names: Sequence[str], drops: int | None, slots: int | None, seed: int, crew: Crew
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
        results[name] = Results.of(runs, crew, label=name)
        rows = CHARTS[name].rows(results[name])
        Output(folder / f"{name}.csv", "--out", list(rows[0]), ids=()).replace(rows)
        with paper_style():
            figure = CHARTS[name].draw(rows)
        figure.write(folder / f"{name}.png")
        figure.write(folder / f"{name}.pdf")
    return judge(results["fig3"], results["fig4"]) if {"fig3", "fig4"} <= set(names) else []
