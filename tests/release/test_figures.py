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
