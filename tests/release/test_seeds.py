"""A seed keeps its results."""

import json

import pytest

from d2dcell import simulate
from tests.release.compare import assert_holds
from tests.release.seeds import METRICS, episodes, metrics, recorded

SIMULATE = """
import json, sys
from d2dcell import simulate

print(json.dumps(simulate(**json.loads(sys.argv[1]), workers=1)[0]))
"""


def cases(file):
    return pytest.mark.parametrize("case", recorded(file), ids=lambda case: case["name"])


@pytest.mark.parametrize(
    "case", recorded("metrics_0.1"), ids=lambda case: str(list(case["settings"].values()))
)
def test_a_seed_gives_the_first_releases_metrics(case):
    assert_holds(metrics(case["settings"]), [case["metrics"]])


@cases("metrics_0.2")
def test_a_seed_gives_the_released_metrics_and_intervals(case):
    assert_holds(metrics(case["settings"]), case["results"])


@cases("outer_loop_0.2")
def test_the_outer_loop_gives_the_released_metrics_and_intervals(case):
    assert_holds(metrics(case["settings"]), case["results"])


@cases("episodes_0.2")
def test_the_environment_gives_the_released_episodes(case):
    assert_holds(episodes(case["settings"]), case["results"])


@cases("outer_loop_episodes_0.2")
def test_the_environment_with_the_outer_loop_gives_the_released_episodes(case):
    assert_holds(episodes(case["settings"]), case["results"])


def test_measured_gains_give_the_released_metrics(release, shared):
    files = {"gains": "strasbourg_3.k7.gz", "interference": "meyer-heavy.txt"}
    settings = {name: shared / "data" / file for name, file in files.items()}
    settings |= {"bits": "inf", "rounds": 2, "drops": 1, "slots": 30, "samples": 500}
    then = json.loads(release.python("-c", SIMULATE, json.dumps(settings, default=str)))
    (row,) = simulate(**settings, workers=1)
    assert then["d2d_transmissions"] > 0
    assert_holds(row, {name: then[name] for name in METRICS if name in then})
