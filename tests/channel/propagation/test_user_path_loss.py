"""A user's own path loss."""

import inspect
import math
import sys

import numpy as np
import pytest

from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_channel.propagation.user_path_loss import UserPathLoss
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db


def gains_db(model, **settings):
    scenario = Scenario(geometry={"d2d_model": model}, samples=10, **settings)
    return to_db(open_channel(scenario, CellConfig()).gains(0).dtx_to_drx)


@pytest.mark.parametrize("motion", [None, {"speed_kmh": 30, "delay_slots": 2}])
def test_the_papers_formulas_as_functions_give_the_papers_results(motion):
    own = {
        "station_model": lambda d: 128.1 + 37.6 * np.log10(d / 1000),
        "d2d_model": lambda d: 148 + 40 * np.log10(d / 1000),
    }
    drops = [
        Engine(Scenario(geometry=geometry, motion=motion, samples=200)) for geometry in ({}, own)
    ]
    paper, mine = (np.array([d.step(d.decide()).sinr for _ in range(5)]) for d in drops)
    assert np.isfinite(paper).any()
    assert mine == pytest.approx(paper, nan_ok=True)


def test_a_function_that_asks_for_the_carrier_gets_it():
    motion = {"carrier_ghz": 7}
    by_carrier = gains_db(lambda d, carrier_ghz: d + carrier_ghz, motion=motion)
    assert by_carrier == pytest.approx(gains_db(lambda d: d + 7, motion=motion))


def test_the_signature_is_inspected_once_however_often_the_function_is_called(monkeypatch):
    inspected, signature = [], inspect.signature
    monkeypatch.setattr(inspect, "signature", lambda f: inspected.append(f) or signature(f))
    model = UserPathLoss(0.0, lambda d: d + 10, 2.0)
    for _ in range(3):
        assert model.path_gain(np.array([100.0])) == pytest.approx(0.01)
    assert len(inspected) == 1


def test_a_module_that_is_edited_is_read_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    found = []
    for extra in 10, 20:
        (tmp_path / "walls.py").write_text(f"def loss(d): return d + {extra}" + " " * extra)
        found.append(gains_db("walls:loss"))
    assert found[0] - found[1] == pytest.approx(10)
    files = Scenario(geometry={"d2d_model": "walls:loss"}).files()
    assert files == {"d2d_model": tmp_path / "walls.py"}
    del sys.modules["walls"]


def test_two_lambdas_are_recorded_apart():
    scenarios = [Scenario(geometry={"d2d_model": lambda d, n=n: d + n}) for n in (1, 2, 1)]
    first, second, again = (scenario.model_dump(mode="json") for scenario in scenarios)
    assert first == again != second


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda d: 1e4 * d**3, "as a ratio would"),
        (lambda d: 80, "one real number for each"),
        (lambda d: None, "one real number for each"),
        (lambda d: 40 + math.log10(d), "it gets a NumPy array"),
        (lambda d: -40 - d, "not a gain"),
        (lambda d: 1e-4 / d**2, "ratios below 1"),
        (lambda d: 40 + np.sqrt(300 - d), "gives nan at"),
        (lambda d: 80 + np.random.default_rng().random(len(d)), "is random"),
        ("nowhere:loss", "cannot load 'nowhere:loss'"),
        ("math:pi", "not a function"),
        ("uma", "give paper, outdoor, highway, or your own"),
    ],
)
def test_a_wrong_function_gets_its_cause(model, message):
    with pytest.raises(ValueError, match=message):
        gains_db(model)
