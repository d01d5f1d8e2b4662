"""The paper's channel, against its formulas."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_channel.factory import open_channel
from d2dcell_channel.geometry import Geometry, disc_points
from d2dcell_channel.model import partners_of
from d2dcell_channel.propagation.model import LogDistanceModel
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db


def test_the_snrs_at_the_longest_distances_are_those_of_the_papers_first_footnote():
    geometry, config = Geometry(), CellConfig()
    cu = config.cu_power_mw * geometry.to_station(2).path_gain(np.array(500.0**2)) / config.noise_mw
    d2d = config.d2d_power_mw * geometry.to_drx(2).path_gain(np.array(50.0**2)) / config.noise_mw
    assert to_db([cu, d2d]) == pytest.approx([7.2, 18], abs=0.05)


def test_distances_are_floored_at_one_metre():
    assert to_db(Geometry().to_drx(2).path_gain(np.array([0.0, 1.0]))) == pytest.approx([-28, -28])


def test_fading_is_rayleigh_times_six_decibels_of_shadowing():
    fading_db = to_db(
        Geometry().to_drx(2).fading.from_normal(np.random.default_rng(0).normal(size=(200_000, 3)))
    )
    # An exponential power has a dB-mean of −2.507 and a dB-standard deviation of 5.570.
    assert (fading_db.mean(), fading_db.std()) == pytest.approx(
        (-2.507, math.hypot(5.57, 6)), abs=0.06
    )


def test_a_quarter_of_a_drop_lies_within_half_the_radius():
    distances = abs(disc_points(np.random.default_rng(0).random((50_000, 2)), 500))
    assert distances.max() <= 500
    assert np.mean(distances < 250) == pytest.approx(0.25, abs=0.01)


def test_the_closest_transmitters_are_the_nearest_on_the_map():
    channel = open_channel(Scenario(), CellConfig())
    positions = channel.positions(0)
    others = sorted(range(1, 30), key=lambda j: abs(positions.dtxs_m[j] - positions.drxs_m[0]))
    assert channel.statistics(0).ranked(range(4))[0, 0].tolist() == others[:4]


@given(st.lists(st.integers(-1, 3), max_size=12))
def test_partners_are_the_others_on_the_same_subchannel(subchannels):
    pairs, partners = partners_of(np.array(subchannels, dtype=np.intp))
    assert pairs.tolist() == [j for j, i in enumerate(subchannels) if i >= 0]
    for j, row in zip(pairs, partners, strict=True):
        others = [k for k, i in enumerate(subchannels) if i == subchannels[j] and k != j]
        assert sorted(row[row >= 0]) == others


def test_k_changes_neither_the_gains_nor_what_smaller_loads_drew():
    def with_k(k):
        return open_channel(Scenario(seed=3), CellConfig(max_pairs_per_subchannel=k))

    light, heavy = with_k(1), with_k(4)
    subchannels, receivers = np.zeros(30, int), np.arange(30)
    assert (light.gains(7).dtx_to_drx == heavy.gains(7).dtx_to_drx).all()
    light_mw, heavy_mw = (each.at_drx.draw_mw(7, subchannels, receivers) for each in (light, heavy))
    assert (light_mw < heavy_mw).all()
    assert (light.gains(7).dtx_to_drx != light.gains(8).dtx_to_drx).all()


def test_a_k_too_large_for_the_neighbour_cells_is_refused_with_the_fix():
    crowded = CellConfig(max_pairs_per_subchannel=5000)
    with pytest.raises(ValueError, match="neighbour_pairs"):
        open_channel(Scenario(), crowded)
    assert len(open_channel(Scenario(scenario="isolated"), crowded).pairs) == 30


def neighbour_samples_mw(k, **settings):
    scenario = Scenario.of({"seed": 11, "pairs": 4, "samples": 50} | settings)
    channel = open_channel(scenario, CellConfig(max_pairs_per_subchannel=k))
    return channel.at_drx.samples_mw(3)


def test_the_samples_at_one_k_do_not_depend_on_which_runs_came_before():
    rising = {k: neighbour_samples_mw(k) for k in (1, 2, 4)}
    for k in 2, 1, 4:
        neighbour_samples_mw(k, seed=12)
        assert (neighbour_samples_mw(k) == rising[k]).all()
    assert (rising[1] < rising[2]).all()


def test_a_sweep_over_k_computes_each_layer_of_neighbours_once(monkeypatch):
    links, gain = [], LogDistanceModel.gain

    def counted_gain(model, squared_m2, fading):
        links.append(squared_m2.size)
        return gain(model, squared_m2, fading)

    monkeypatch.setattr(LogDistanceModel, "gain", counted_gain)
    for k in 1, 2, 3, 4:
        neighbour_samples_mw(k, seed=13)
    assert sum(links) == 4 * 50 * 6 * 5  # DRxs, samples, cells, and the CU with four DTxs


def test_a_users_path_loss_that_has_changed_is_not_served_from_a_cache():
    offset_db = [40]
    geometry = {"d2d_model": lambda distance_m: offset_db[0] + 30 * np.log10(distance_m)}
    scenario, results = Scenario(pairs=4, samples=50, geometry=geometry), []
    for offset_db[0] in 40, 50:
        channel = open_channel(scenario, CellConfig())
        results.append(np.append(channel.gains(0).dtx_to_drx, channel.at_drx.samples_mw(0)))
    assert results[0] / results[1] == pytest.approx(10)


@pytest.mark.parametrize("motion", [None, {"speed_kmh": 100, "slot_ms": 1000}])
def test_a_fixed_pair_distance_holds_in_every_slot_and_direction(motion):
    scenario = Scenario(pairs=400, samples=10, motion=motion, geometry={"pair_distance_m": 80})
    for slot in 0, 100:
        positions = open_channel(scenario, CellConfig()).positions(slot)
        links_m = positions.dtxs_m - positions.drxs_m
        assert abs(links_m) == pytest.approx(80)
        assert abs(links_m.mean()) < 10


def test_a_fixed_pair_distance_moves_only_the_dtxs():
    usual, fixed = (
        open_channel(Scenario(geometry=geometry), CellConfig())
        for geometry in ({}, {"pair_distance_m": 10})
    )
    assert (usual.positions(0).drxs_m == fixed.positions(0).drxs_m).all()
    assert (usual.gains(3).cu_to_drx == fixed.gains(3).cu_to_drx).all()
    mean_db = to_db([fixed.gains(slot).dtx_to_drx for slot in range(20)]).mean()
    assert mean_db == pytest.approx(-68 - 2.507, abs=0.3)  # 148 + 40 lg 0.01, and Rayleigh's mean


def test_interference_between_pairs_has_the_distribution_of_full_csi_at_any_powers():
    channel = open_channel(Scenario(pairs=3, samples=10), CellConfig(subchannels=1))
    subchannel, receiver, partners = np.array([0]), np.array([0]), np.array([[1, 2]])
    ratios, slots = np.array([[0.01, 0.5]]), range(3000)
    by_rank = [channel.inter_d2d_mw(slot, subchannel, receiver, partners, ratios) for slot in slots]
    by_link = [channel.gains_between_pairs(slot)[0, 0, 1:] @ ratios[0] for slot in slots]
    quantiles_db = [np.quantile(to_db(each), [0.1, 0.5, 0.9]) for each in (by_rank, by_link)]
    assert quantiles_db[0] == pytest.approx(quantiles_db[1], abs=0.8)


def test_the_limit_on_samples_is_the_one_that_the_key_describes():
    assert "(`pairs` + 35 `k` + 25) × `samples`" in Scenario.model_fields["samples"].description
    most = 200_000_000 // (190 + 35 * 3 + 25)
    open_channel(Scenario(pairs=190, samples=most), CellConfig())
    with pytest.raises(ValueError, match=f"keep samples within {most:,}"):
        open_channel(Scenario(pairs=190, samples=most + 1), CellConfig())
