"""The receivers and the air, against the paper's formulas and its promises."""

import math

import numpy as np
import pytest

from d2dcell.lab.local import LocalStation
from d2dcell_client import Drx, Fleet, Scenario, Statistics
from d2dcell_client.air.opening import open_air
from d2dcell_client.air.propagation import Geometry, in_disc
from d2dcell_protocol import CellConfig, to_db


class Steady(Statistics):
    """1e-10 mW from outside the cell, and as much again from each partner."""

    def closest(self, count):
        return ("near", "far", "farthest")[:count]

    def samples_mw(self, partners):
        return np.full(100, 1e-10 * (1 + len(partners)))


class DeafToRoundTwo(LocalStation):
    def post_refinements(self, reports):
        return self._slot


def play(drops, slots, station=LocalStation, **settings):
    totals = []
    for drop in range(drops):
        fleet = Fleet(station(), Scenario.of(settings), drop)
        for _ in range(slots):
            fleet.step()
        totals.append(fleet.totals)
    return totals


def outage(totals, kind):
    """The measured share, and three standard errors of a true 10%."""
    sent = sum(getattr(t, f"{kind}_transmissions") for t in totals)
    assert sent > 400
    return sum(getattr(t, f"{kind}_outages") for t in totals) / sent, 3 * math.sqrt(0.09 / sent)


def test_footnote_one():
    geometry, config = Geometry(), CellConfig()
    cu = config.cu_power_mw * geometry.to_station.gain(np.array(500j)) / config.noise_mw
    d2d = config.d2d_power_mw * geometry.to_drx.gain(np.array(50j)) / config.noise_mw
    assert to_db([cu, d2d]) == pytest.approx([7.2, 18], abs=0.05)


def test_distances_are_floored_at_one_metre():
    assert to_db(Geometry().to_drx.gain(np.array([0j, 1j]))) == pytest.approx([-28, -28])


def test_fading_is_rayleigh_times_six_decibels_of_shadowing():
    fading_db = to_db(Geometry().fading(np.random.default_rng(0), 200_000))
    # An exponential power has a dB-mean of −2.507 and a dB-standard deviation of 5.570.
    assert (fading_db.mean(), fading_db.std()) == pytest.approx(
        (-2.507, math.hypot(5.57, 6)), abs=0.06
    )


def test_a_quarter_of_a_drop_lies_within_half_the_radius():
    distances = abs(in_disc(np.random.default_rng(0), 500, 50_000))
    assert distances.max() <= 500
    assert np.mean(distances < 250) == pytest.approx(0.25, abs=0.01)


def test_a_drx_reports_equation_four():
    config = LocalStation().configure(subchannels=2, feedback_bits=None, noise_dbm=-100)
    report = Drx("a", config, [Steady()]).report(np.array([5e-8, 5e-9]), np.array([1e-11, 1e-11]))
    # 1e-10 from the CU, 3e-10 with K − 1 = 2 partners, and 1e-10 of noise.
    assert report.sinr_db == pytest.approx([20, 10])


def test_the_closest_transmitters_are_the_nearest_on_the_map():
    air = open_air(Scenario(), CellConfig())
    drx = complex(*air.layout.pairs["p1"].drx_m)
    others = sorted(air.pairs[1:], key=lambda p: abs(complex(*air.layout.pairs[p].dtx_m) - drx))
    assert air.statistics(0)[0].closest(4) == tuple(others[:4])


def test_with_one_pair_a_subchannel_and_no_quantiser_outage_is_epsilon():
    share, error = outage(play(4, 300, k=1, bits="inf", pairs=12), "d2d")
    assert share == pytest.approx(0.1, abs=error)


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 2, "bits": "inf"},
        {"k": 3, "bits": 2},
        {"k": 6, "bits": 4},
        {"k": 6, "bits": "inf", "rounds": 2, "policy": "proportional_fair"},
        {"k": 6, "bits": "inf", "rounds": 2, "station": DeafToRoundTwo},
    ],
    ids=str,
)
def test_outage_stays_within_both_limits(settings):
    totals = play(2, 150, **settings)
    for kind in "d2d", "cu":
        share, error = outage(totals, kind)
        assert 0 < share <= 0.1 + error


def test_round_two_spends_the_whole_outage_allowance():
    share, error = outage(play(2, 150, k=5, bits="inf", rounds=2), "d2d")
    assert share == pytest.approx(0.1, abs=error)


@pytest.mark.parametrize("bits", [4, "inf"])
def test_the_backed_off_report_is_never_above_the_papers(bits):
    held = {}
    for rounds in 1, 2:
        station = LocalStation()
        Fleet(station, Scenario(bits=bits, rounds=rounds)).step()
        held[rounds] = [report.feedback for report in station.cell.reports.values()]
    for paper, hopeful in zip(held[1], held[2], strict=True):
        levels = np.array(hopeful.cqi or hopeful.sinr_db)
        backoff = hopeful.backoff or hopeful.backoff_db or 0
        assert (levels - backoff <= np.array(paper.cqi or paper.sinr_db) + 1e-9).all()
    assert any(report.backoff or report.backoff_db for report in held[2])


def test_an_isolated_pair_that_knows_everything_is_never_in_outage():
    [totals] = play(1, 60, scenario="isolated", k=1, bits="inf")
    assert totals.d2d_transmissions > 300
    assert totals.d2d_outages == totals.cu_outages == 0


def test_k_changes_neither_the_gains_nor_what_smaller_loads_drew():
    def air(k):
        return open_air(Scenario(seed=3), CellConfig(max_pairs_per_subchannel=k))

    light, heavy, on = air(1), air(4), np.zeros(30, int)
    assert (light.gains(7).dtx_to_drx == heavy.gains(7).dtx_to_drx).all()
    assert (light.at_drx.draw_mw(7, on) < heavy.at_drx.draw_mw(7, on)).all()
    assert (light.gains(7).dtx_to_drx != light.gains(8).dtx_to_drx).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bits": 3}, "thresholds_db: Table I covers"),
        ({"bits": "many"}, "bits: give a number from 1 to 8, or inf"),
        ({"geometry": {"radius": 1}}, "geometry.radius: unknown field"),
        ({"cell": {"d2d_outage": 2}}, "cell.d2d_outage"),
        ({"cell": {"feedback_bits": 4}, "bits": 2}, "are one setting"),
    ],
)
def test_a_wrong_scenario_names_its_setting(settings, message):
    with pytest.raises(ValueError, match=message):
        Scenario.of(settings)


def test_a_k_too_large_for_the_neighbour_cells_is_refused_with_the_mend():
    with pytest.raises(ValueError, match="neighbour_pairs"):
        Fleet(LocalStation(), Scenario(k=5000))
    assert Fleet(LocalStation(), Scenario(k=5000, scenario="isolated")).step().slot == 1
