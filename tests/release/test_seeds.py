"""A seed keeps its results."""

import json

import pytest

from d2dcell import simulate
from tests.release.compare import assert_holds
from tests.release.seeds import episodes, metrics, recorded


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


def test_measured_gains_give_the_released_metrics(released_python, shared):
    files = {"gains": "strasbourg_3.k7.gz", "interference": "meyer-heavy.txt"}
    settings = {name: shared / "data" / file for name, file in files.items()}
    settings |= {"bits": "inf", "rounds": 2, "drops": 1, "slots": 30, "workers": 1}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    then = json.loads(released_python("-m", "d2dcell", "simulate", "--json", *flags))
    (row,) = simulate(**settings)
    for name in "throughput_bps_hz", "d2d_outage", "cu_outage":
        assert row[name] == pytest.approx(then[name], rel=1e-9), name
