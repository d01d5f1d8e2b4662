"""A seed keeps its draws."""

import json
from pathlib import Path

import pytest

from d2dcell import simulate

CASES = list(map(json.loads, Path(__file__).with_name("figures.jsonl").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(list(case["settings"].values())))
def test_the_releases_figures_come_out(case):
    (row,) = simulate(**case["settings"], workers=1)
    for name, figure in case["figures"].items():
        assert row[name] == (figure and pytest.approx(figure, rel=1e-9, abs=0)), name


def test_a_measured_air_gives_what_it_gave(released_python, shared):
    files = {"gains": "strasbourg_3.k7.gz", "interference": "meyer-heavy.txt"}
    settings = {name: shared / "data" / file for name, file in files.items()}
    settings |= {"bits": "inf", "rounds": 2, "drops": 1, "slots": 30, "workers": 1}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    then = json.loads(released_python("-m", "d2dcell", "simulate", "--json", *flags))
    (row,) = simulate(**settings)
    for name in "throughput_bps_hz", "d2d_outage", "cu_outage":
        assert row[name] == pytest.approx(then[name], rel=1e-9), name
