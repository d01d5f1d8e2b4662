"""The channel of moving devices, against the formulas of Clarke and Gudmundson."""

import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from scipy.special import j0

from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_channel.motion.links import Links, NodeDraws
from d2dcell_channel.motion.mobility import STATION, Nodes, NodeStates
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.propagation.standard import Uma
from d2dcell_channel.streams import RandomStreams
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db

NODES = Nodes.in_order(1, 4000)
FLAT = {"drx_slope_db": 0, "station_slope_db": 0, "drx_loss_db": 0, "station_loss_db": 0}


def mobile_channel(drop=0, **settings):
    scenario = Scenario.of({"motion": {}, "samples": 100} | settings)
    return open_channel(scenario, CellConfig().changed(scenario.cell_changes()), drop)


def links_to(ends, subchannels=STATION):
    draws = NodeDraws(NODES, RandomStreams(0, 0), Motion())
    return draws, Links(draws, Uma(2), NODES.dtxs, ends, subchannels)


def states_after(distance_m):
    travelled_m = np.append(0, np.full(NODES.size - 1, distance_m))
    return NodeStates(
        np.append(0j, np.full(NODES.size - 1, 100)), travelled_m, travelled_m, travelled_m >= 0
    )


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


@pytest.mark.parametrize("lag_ms", [1, 5, 7, 11, 20, 50])
@pytest.mark.parametrize(("ends", "moving"), [(STATION, 1), (NODES.drxs, 2)])
def test_fading_follows_doppler_at_every_lag(lag_ms, ends, moving):
    draws, links = links_to(ends, np.arange(8)[:, None])
    first, later = (
        links.fading(draws.doppler_phasors(states_after(30 / 3.6 * s))) for s in (0, lag_ms / 1000)
    )
    expected = j0(2 * np.pi * 55.594 * lag_ms / 1000) ** moving  # 30 km/h at 2 GHz
    assert np.mean(first * later.conj()) == pytest.approx(expected, abs=0.02)


def test_power_gains_decorrelate_as_the_square_of_the_complex_gains():
    channel = mobile_channel(
        pairs=300,
        geometry=FLAT | {"shadowing_db": 0},
        motion={"speed_kmh": 10, "slot_ms": 2.5, "carrier_ghz": 6},
        subchannels=40,
    )
    now, later = channel.gains(100), channel.gains(102)
    assert correlation(now.dtx_to_station, later.dtx_to_station) == pytest.approx(0.138, abs=0.03)
    assert correlation(now.cu_to_drx, later.cu_to_drx) == pytest.approx(0.019, abs=0.03)
    assert abs(correlation(now.dtx_to_drx[:-1], now.dtx_to_drx[1:])) < 0.03
    for power in now.dtx_to_station, now.dtx_to_drx, now.cu_to_drx:
        below = np.mean(power < 0.1), np.mean(power < 2.3)
        assert below == pytest.approx((0.095, 0.9), abs=0.01)  # Rayleigh's 1 − e^(−x)


@pytest.mark.parametrize("distance", [0.02, 0.3, 1, 3])
def test_shadowing_is_normal_and_follows_gudmundson(distance):
    _, links = links_to(NODES.drxs)
    first, later = (links.shadowing(np.full(4000, at)) for at in (7.0, 7 + distance))
    assert (later.mean(), later.std()) == pytest.approx((0, 1), abs=0.05)
    assert np.mean(later > 1.282) == pytest.approx(0.1, abs=0.015)
    assert correlation(first, later) == pytest.approx(np.exp(-distance), abs=0.04)


@pytest.mark.parametrize(("given", "decorrelation_m"), [({}, 50), ({"decorrelation_m": 20}, 20)])
def test_shadowing_belongs_to_the_link_and_counts_the_travel_of_both_ends(given, decorrelation_m):
    motion = {"speed_kmh": 36} | given
    channel = mobile_channel(
        pairs=1000, subchannels=20, geometry=FLAT | {"shadowing_db": 20}, motion=motion
    )
    now, later = channel.gains(0), channel.gains(2000)  # 20 m on
    for link, ends in ("dtx_to_station", 1), ("dtx_to_drx", 2):
        first_db, later_db = (to_db(getattr(gains, link).mean(axis=0)) for gains in (now, later))
        assert first_db.std() == pytest.approx(20, rel=0.07)
        expected = np.exp(-20 * ends / decorrelation_m)
        assert correlation(first_db, later_db) == pytest.approx(expected, abs=0.08)


def test_a_line_of_sight_has_its_probability_and_lasts():
    _, links = links_to(STATION)
    is_los = {m: links.parameters(states_after(m)).shadowing_db == 4 for m in (0, 1, 50)}
    assert is_los[50].mean() == pytest.approx(0.3477, abs=0.02)
    assert np.mean(is_los[0] != is_los[1]) < 0.02
    assert abs(correlation(is_los[0], is_los[50])) < 0.05


def test_devices_keep_their_speed_stay_in_the_cell_and_stay_uniform():
    channel = mobile_channel(pairs=1500, motion={"speed_kmh": 36, "slot_ms": 100})
    start = channel.positions(0)
    for slot in 0, 300, 10**7:
        now, later = channel.positions(slot), channel.positions(slot + 1)
        assert abs(np.concatenate([now.cus_m, now.dtxs_m, now.drxs_m])).max() <= 500 + 1e-6
        assert now.dtxs_m - now.drxs_m == pytest.approx(start.dtxs_m - start.drxs_m)
        steps_m = abs(later.drxs_m - now.drxs_m)
        assert (np.median(steps_m), steps_m.max()) == pytest.approx((1, 1))
        assert np.mean(abs(now.drxs_m) < 250) == pytest.approx(0.26, abs=0.035)


def test_a_slot_is_the_same_whenever_it_is_asked_for_and_whatever_the_delay_or_k():
    def values(channel, slot):
        subchannels, pairs = np.zeros(2, int), np.array([3, 8])
        inter_d2d_mw = channel.inter_d2d_mw(slot, subchannels, pairs, pairs[::-1, None])
        return np.concatenate([*map(np.ravel, astuple(channel.gains(slot))), inter_d2d_mw])

    fast = {"speed_kmh": 100}
    stepped = mobile_channel(scenario="urban", motion=fast)
    in_order = [values(stepped, slot) for slot in range(50)]
    other = mobile_channel(
        scenario="urban", motion=fast | {"delay_slots": 7}, k=5, bits=4, rounds=2
    )
    for slot in 49, 3, 20:
        assert (values(other, slot) == in_order[slot]).all()
        assert (values(stepped, slot) == in_order[slot]).all()


def test_a_placed_cu_brings_its_own_shadowing_and_keeps_its_fading_on_that_subchannel():
    channel = mobile_channel(pairs=200, geometry=FLAT | {"shadowing_db": 25})
    ring, swap = np.roll(np.arange(10), 1), np.array([9, *range(1, 9), 0])
    placed = channel.gains(4, ring)
    assert (placed.cu_to_station == channel.cu_gains(4)[ring, range(10)]).all()
    assert channel.cu_gains(4).diagonal() == pytest.approx(channel.gains(4).cu_to_station)
    assert correlation(to_db(placed.cu_to_drx), to_db(channel.gains(4).cu_to_drx[ring])) > 0.9
    assert (channel.gains(4, swap).cu_to_drx[0] == placed.cu_to_drx[0]).all()


def test_receivers_renew_their_statistics_as_they_move():
    channel = mobile_channel(motion={"speed_kmh": 36})
    assert channel.statistics(0) is channel.statistics(90)
    for slot in 0, 30_000:
        positions = channel.positions(slot)
        apart_m = abs(positions.drxs_m[:, None] - positions.dtxs_m) + 1e9 * np.eye(30)
        nearest = channel.statistics(slot).ranked(range(1))[0, :, 0]
        assert (apart_m[range(30), nearest] <= apart_m.min(axis=1) + 4).all()


def outages(drops, **settings):
    scenario = Scenario.of({"algorithm": "ccsaa", "samples": 300} | settings)
    counts = np.zeros((2, 2))
    for number in range(drops):
        drop = Engine(scenario, number)
        for _ in range(5):
            drop.step(drop.decide())
        totals = drop.totals
        counts += (
            [totals["d2d_outages"], totals["cu_outages"]],
            [totals["d2d_transmissions"], totals["cu_transmissions"]],
        )
    assert counts[1].min() > 300
    return counts[0] / counts[1]


@pytest.mark.parametrize(
    "settings",
    [
        {"motion": {"speed_kmh": 100, "slot_ms": 500}},
        {"scenario": "urban"},
        {"scenario": "highway"},
        {"geometry": {"station_model": "umi", "d2d_model": "outdoor", "reuse": 3}},
    ],
)
def test_with_fresh_reports_outage_meets_its_limits_with_no_margin_to_spare(settings):
    d2d, cu = outages(30, bits="inf", rounds=2, **settings)
    assert 0.07 < d2d < 0.125
    assert cu < 0.1


def test_stale_reports_break_both_limits():
    d2d, cu = outages(30, bits=4, motion={"speed_kmh": 30, "delay_slots": 5})
    assert (d2d, cu) == pytest.approx((0.15, 0.22), abs=0.045)


def test_memory_does_not_grow_with_the_slots():
    channel, held = mobile_channel(motion={"speed_kmh": 500, "delay_slots": 2}), []
    tracemalloc.start()
    for slot in range(300):
        (
            channel.gains(slot),
            channel.statistics(slot),
            channel.positions(slot),
            channel.cu_gains(slot),
        )
        if slot in (50, 299):
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.1 * held[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"motion": None, "pairs": 5000, "samples": 200_000}, "the limit is 200,000,000: keep"),
        ({"geometry.pair_distance_m": 600}, "geometry.pair_distance_m: .* radius_m, 500"),
        ({"pairs": 2001}, "at most 2,000 pairs"),
        ({"motion": {"cus": ["a"]}}, "motion.cus: .* give motion.file"),
        ({"gains": "links.csv"}, r"motion: \[measured\] has its own time"),
    ],
)
def test_what_cannot_be_simulated_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        mobile_channel(**settings)


def test_full_csi_holds_the_gains_that_a_slot_is_scored_on():
    channel = mobile_channel(scenario="urban", pairs=4)
    subchannels, receivers = np.array([2, 5]), np.array([0, 3])
    partners, ratios = np.array([[1, 2], [0, -1]]), np.array([[0.1, 1], [0.5, 1]])
    gains = channel.full_csi(7, None, np.arange(4)).dtx_to_drx
    expected_mw = [0.1 * gains[2, 0, 1] + gains[2, 0, 2], 0.5 * gains[5, 3, 0]]
    received_mw = channel.inter_d2d_mw(7, subchannels, receivers, partners, ratios)
    assert received_mw == pytest.approx(expected_mw, rel=1e-5, abs=0)
    assert (gains[:, 1, 1] == channel.gains(7).dtx_to_drx[:, 1]).all()


@pytest.mark.parametrize(("length_m", "warnings"), [(0, 1), (0.9, 1), (1.1, 0)])
def test_a_pair_under_a_metre_in_a_file_gets_one_warning(tmp_path, caplog, length_m, warnings):
    file = tmp_path / "layout.csv"
    file.write_text(f"node,x_m,y_m\nbs,0,0\ncu1,50,60\ntx1,100,20\nrx1,{100 + length_m},20\n")
    for drop in range(2):
        mobile_channel(drop, motion={"file": file})
    assert caplog.text.count("under 1 m long") == warnings
