"""The paper's air, against its formulas."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_channel.factory import open_channel
from d2dcell_channel.geometry import Geometry, in_disc
from d2dcell_channel.model import partners_of
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db


def test_footnote_one():
    geometry, config = Geometry(), CellConfig()
    cu = config.cu_power_mw * geometry.to_station(2).path_gain(np.array(500.0**2)) / config.noise_mw
    d2d = config.d2d_power_mw * geometry.to_drx(2).path_gain(np.array(50.0**2)) / config.noise_mw
    assert to_db([cu, d2d]) == pytest.approx([7.2, 18], abs=0.05)


def test_distances_are_floored_at_one_metre():
    assert to_db(Geometry().to_drx(2).path_gain(np.array([0.0, 1.0]))) == pytest.approx([-28, -28])


def test_fading_is_rayleigh_times_six_decibels_of_shadowing():
    fading_db = to_db(
        Geometry().to_drx(2).luck.of(np.random.default_rng(0).normal(size=(200_000, 3)))
    )
    # An exponential power has a dB-mean of −2.507 and a dB-standard deviation of 5.570.
    assert (fading_db.mean(), fading_db.std()) == pytest.approx(
        (-2.507, math.hypot(5.57, 6)), abs=0.06
    )


def test_a_quarter_of_a_drop_lies_within_half_the_radius():
    distances = abs(in_disc(np.random.default_rng(0), 500, 50_000))
    assert distances.max() <= 500
    assert np.mean(distances < 250) == pytest.approx(0.25, abs=0.01)


def test_the_closest_transmitters_are_the_nearest_on_the_map():
    air = open_channel(Scenario(), CellConfig())
    places = air.positions(0)
    others = sorted(range(1, 30), key=lambda j: abs(places.dtxs_m[j] - places.drxs_m[0]))
    assert air.statistics(0).ranked(range(4))[0, 0].tolist() == others[:4]


@given(st.lists(st.integers(-1, 3), max_size=12))
def test_partners_are_the_others_on_the_same_subchannel(subchannels):
    pairs, partners = partners_of(np.array(subchannels, dtype=np.intp))
    assert pairs.tolist() == [j for j, i in enumerate(subchannels) if i >= 0]
    for j, row in zip(pairs, partners, strict=True):
        others = [k for k, i in enumerate(subchannels) if i == subchannels[j] and k != j]
        assert sorted(row[row >= 0]) == others


def test_k_changes_neither_the_gains_nor_what_smaller_loads_drew():
    def air(k):
        return open_channel(Scenario(seed=3), CellConfig(max_pairs_per_subchannel=k))

    light, heavy, on, all_ = air(1), air(4), np.zeros(30, int), np.arange(30)
    assert (light.gains(7).dtx_to_drx == heavy.gains(7).dtx_to_drx).all()
    assert (light.at_drx.draw_mw(7, on, all_) < heavy.at_drx.draw_mw(7, on, all_)).all()
    assert (light.gains(7).dtx_to_drx != light.gains(8).dtx_to_drx).all()


def test_a_k_too_large_for_the_neighbour_cells_is_refused_with_the_mend():
    crowded = CellConfig(max_pairs_per_subchannel=5000)
    with pytest.raises(ValueError, match="neighbour_pairs"):
        open_channel(Scenario(), crowded)
    assert len(open_channel(Scenario(scenario="isolated"), crowded).pairs) == 30
