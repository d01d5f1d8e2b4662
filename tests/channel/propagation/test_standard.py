"""The standard models, against ns-3's test values and calculation by hand."""

import csv

import numpy as np
import pytest

from d2dcell_channel.factory import open_channel
from d2dcell_channel.propagation.standard import Highway, Outdoor, Uma, Umi
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db

MODELS = {"uma": Uma, "umi": Umi, "v2v_highway": Highway}
LOS, NLOS = 0, 1  # values of `los_draw` that give each state


def loss_db(model, distance_m, los_draw, blockage_draw=0):
    return -to_db(
        model.parameters(np.array(float(distance_m)) ** 2, los_draw, blockage_draw).path_gain
    )


def rows(path):
    return [row for row in csv.DictReader(path.read_text().splitlines()) if row["model"] in MODELS]


def test_path_losses_are_those_of_ns3(shared):
    # Between cars, ns-3's NLOS is a building in the way, which a highway does not have.
    cases = rows(shared / "data/pathloss_ns3.csv")
    cases = [c for c in cases if (c["model"], c["state"]) != ("v2v_highway", "nlos")]
    assert len(cases) == 19
    for case in cases:
        model = MODELS[case["model"]](float(case["carrier_ghz"]))
        losses = model.losses_db(np.array(float(case["distance_2d_m"])), 0)
        assert losses[case["state"] == "nlos"] == pytest.approx(
            float(case["path_loss_db"]), abs=1e-4
        )


def test_probabilities_of_los_are_those_of_ns3(shared):
    cases = rows(shared / "data/los_probability_ns3.csv")
    cases = [c for c in cases if c["model"] != "uma" or c["ue_height_m"] == "1.5"]
    assert len(cases) == 9
    for case in cases:
        found = MODELS[case["model"]](5).los_probability(np.array(float(case["distance_2d_m"])))
        assert found == pytest.approx(float(case["los_probability"]), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "distance_m", "los_draw", "blockage_draw", "expected_db"),
    [
        (Uma(2), 100, LOS, 0, 78.28),  # 28 + 22 lg 102.72 + 6.02
        (Umi(2), 100, NLOS, 0, 99.47),  # 22.4 + 35.3 lg 100.36 + 6.41
        (Outdoor(2), 2, NLOS, 0, 44.46),  # free space
        (Outdoor(2), 10, LOS, 0, 58.44),  # free space, above the formula's 55.72
        (Outdoor(2), 100, LOS, 0, 91.73),  # 80 + 7.56 + 3.35 + 0.81
        (Outdoor(2), 50, NLOS, 0, 95.66),
        (Outdoor(0.7), 100, NLOS, 0, 95.80),  # 87.49 + 1.03 + 16.33 − 4.05 − 5
        (Outdoor(1.5), 100, NLOS, 0, 104.46),  # 87.49 + 1.03 + 14.78 + 6.16 − 5
        (Outdoor(5.9), 100, NLOS, 0, 119.63),  # 87.49 + 1.03 + 18.38 + 17.73 − 5
        (Highway(5.9), 100, NLOS, 1, 96.82),  # 87.82 + 5 + 4
        (Highway(5.9), 100, NLOS, -2, 87.82),  # a car in the way never helps
        (Highway(5.9), 1000, NLOS, 0, 116.82),  # 107.82 + 5 + 45 − 41
    ],
)
def test_losses_by_hand(model, distance_m, los_draw, blockage_draw, expected_db):
    assert loss_db(model, distance_m, los_draw, blockage_draw) == pytest.approx(
        expected_db, abs=0.01
    )


def test_a_neighbours_gain_mixes_both_states_with_their_own_shadowing():
    model, share = Uma(2), 0.3477
    fading = model.fading.from_normal(np.random.default_rng(0).normal(size=(100_000, 6)))
    gains_db = to_db(model.gain(np.full(100_000, 100.0**2), fading))
    los_db, nlos_db = 78.28, 98.18
    between = share * (1 - share) * (nlos_db - los_db) ** 2
    variance = share * 4**2 + (1 - share) * 6**2 + between + 5.57**2
    mean_db = -2.507 - share * los_db - (1 - share) * nlos_db
    assert (gains_db.mean(), gains_db.var() ** 0.5) == pytest.approx(
        (mean_db, variance**0.5), abs=0.12
    )


def test_without_motion_a_drop_fixes_each_line_of_sight():
    scenario = Scenario(pairs=200, samples=10, geometry={"station_model": "uma", "radius_m": 150})
    channel = open_channel(scenario, CellConfig(subchannels=20))
    gains_db = to_db([channel.gains(slot).dtx_to_station for slot in range(30)])
    states_db = np.array(Uma(2).losses_db(abs(channel.positions(0).dtxs_m), 0))
    errors_db = abs(gains_db.mean(axis=(0, 1)) + 2.507 + states_db)
    assert errors_db.min(axis=0).max() < 1.2
    is_los = errors_db.argmin(axis=0) == 0
    assert 0.25 < is_los.mean() < 0.55
    spreads_db = [gains_db[..., state].std(axis=(0, 1)).mean() for state in (is_los, ~is_los)]
    assert spreads_db == pytest.approx(np.hypot(5.57, [4, 6]), abs=0.15)
