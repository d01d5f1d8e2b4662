"""The air with time, against the formulas of Clarke and Gudmundson."""

import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from scipy.special import j0

from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_channel.motion.links import Links, NodeDraws
from d2dcell_channel.motion.mobility import STATION, Nodes, NodeStates
from d2dcell_channel.motion.table import Motion
from d2dcell_channel.propagation.standard import Uma
from d2dcell_channel.streams import RandomStreams
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig, to_db

NODES = Nodes.in_order(1, 4000)
FLAT = {"drx_slope_db": 0, "station_slope_db": 0, "drx_loss_db": 0, "station_loss_db": 0}


def air_of(drop=0, **settings):
    scenario = Scenario.of({"motion": {}, "samples": 100} | settings)
    return open_channel(scenario, CellConfig().changed(scenario.cell_changes()), drop)


def links_to(ends, subchannels=STATION):
    scenery = NodeDraws(NODES, RandomStreams(0, 0), Motion())
    return scenery, Links(scenery, Uma(2), NODES.dtxs, ends, subchannels)


def after(way_m):
    travelled_m = np.append(0, np.full(NODES.size - 1, way_m))
    return NodeStates(
        np.append(0j, np.full(NODES.size - 1, 100)), travelled_m, travelled_m, travelled_m >= 0
    )


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


@pytest.mark.parametrize("lag_ms", [1, 5, 7, 11, 20, 50])
@pytest.mark.parametrize(("ends", "moving"), [(STATION, 1), (NODES.drxs, 2)])
def test_fading_follows_doppler_at_every_lag(lag_ms, ends, moving):
    scenery, links = links_to(ends, np.arange(8)[:, None])
    first, later = (links.fading(scenery.waves(after(30 / 3.6 * s))) for s in (0, lag_ms / 1000))
    expected = j0(2 * np.pi * 55.594 * lag_ms / 1000) ** moving  # 30 km/h at 2 GHz
    assert np.mean(first * later.conj()) == pytest.approx(expected, abs=0.02)


def test_the_airs_powers_decorrelate_as_the_square_of_that():
    air = air_of(
        pairs=300,
        geometry=FLAT | {"shadowing_db": 0},
        motion={"speed_kmh": 10, "slot_ms": 2.5, "carrier_ghz": 6},
        subchannels=40,
    )
    now, later = air.gains(100), air.gains(102)
    assert correlation(now.dtx_to_station, later.dtx_to_station) == pytest.approx(0.138, abs=0.03)
    assert correlation(now.cu_to_drx, later.cu_to_drx) == pytest.approx(0.019, abs=0.03)
    assert abs(correlation(now.dtx_to_drx[:-1], now.dtx_to_drx[1:])) < 0.03
    for power in now.dtx_to_station, now.dtx_to_drx, now.cu_to_drx:
        below = np.mean(power < 0.1), np.mean(power < 2.3)
        assert below == pytest.approx((0.095, 0.9), abs=0.01)  # Rayleigh's 1 − e^(−x)


@pytest.mark.parametrize("way", [0.02, 0.3, 1, 3])
def test_shadowing_is_normal_and_follows_gudmundson(way):
    _, links = links_to(NODES.drxs)
    first, later = (links.shadowing(np.full(4000, at)) for at in (7.0, 7 + way))
    assert (later.mean(), later.std()) == pytest.approx((0, 1), abs=0.05)
    assert np.mean(later > 1.282) == pytest.approx(0.1, abs=0.015)
    assert correlation(first, later) == pytest.approx(np.exp(-way), abs=0.04)


@pytest.mark.parametrize(("given", "apart_m"), [({}, 50), ({"decorrelation_m": 20}, 20)])
def test_shadowing_belongs_to_the_link_and_counts_the_way_of_both_ends(given, apart_m):
    motion = {"speed_kmh": 36} | given
    air = air_of(pairs=1000, subchannels=20, geometry=FLAT | {"shadowing_db": 20}, motion=motion)
    now, later = air.gains(0), air.gains(2000)  # 20 m on
    for link, ends in ("dtx_to_station", 1), ("dtx_to_drx", 2):
        first_db, later_db = (to_db(getattr(gains, link).mean(axis=0)) for gains in (now, later))
        assert first_db.std() == pytest.approx(20, rel=0.07)
        expected = np.exp(-20 * ends / apart_m)
        assert correlation(first_db, later_db) == pytest.approx(expected, abs=0.08)


def test_a_line_of_sight_has_its_probability_and_lasts():
    _, links = links_to(STATION)
    clear = {m: links.path(after(m)).shadowing_db == 4 for m in (0, 1, 50)}
    assert clear[50].mean() == pytest.approx(0.3477, abs=0.02)
    assert np.mean(clear[0] != clear[1]) < 0.02
    assert abs(correlation(clear[0], clear[50])) < 0.05


def test_devices_keep_their_speed_stay_in_the_cell_and_stay_uniform():
    air = air_of(pairs=1500, motion={"speed_kmh": 36, "slot_ms": 100})
    start = air.positions(0)
    for slot in 0, 300, 10**7:
        now, later = air.positions(slot), air.positions(slot + 1)
        assert abs(np.concatenate([now.cus_m, now.dtxs_m, now.drxs_m])).max() <= 500 + 1e-6
        assert now.dtxs_m - now.drxs_m == pytest.approx(start.dtxs_m - start.drxs_m)
        steps_m = abs(later.drxs_m - now.drxs_m)
        assert (np.median(steps_m), steps_m.max()) == pytest.approx((1, 1))
        assert np.mean(abs(now.drxs_m) < 250) == pytest.approx(0.26, abs=0.035)


def test_a_slot_is_the_same_whenever_it_is_asked_for_and_whatever_the_delay_or_k():
    def seen(air, slot):
        on, some = np.zeros(2, int), np.array([3, 8])
        heard = air.inter_d2d_mw(slot, on, some, some[::-1, None])
        return np.concatenate([*map(np.ravel, astuple(air.gains(slot))), heard])

    fast = {"speed_kmh": 100}
    played = air_of(scenario="urban", motion=fast)
    in_order = [seen(played, slot) for slot in range(50)]
    other = air_of(scenario="urban", motion=fast | {"delay_slots": 7}, k=5, bits=4, rounds=2)
    for slot in 49, 3, 20:
        assert (seen(other, slot) == in_order[slot]).all()
        assert (seen(played, slot) == in_order[slot]).all()


def test_a_placed_cu_brings_its_own_shadowing_and_keeps_its_fading_on_that_subchannel():
    air = air_of(pairs=200, geometry=FLAT | {"shadowing_db": 25})
    ring, swap = np.roll(np.arange(10), 1), np.array([9, *range(1, 9), 0])
    placed = air.gains(4, ring)
    assert (placed.cu_to_station == air.cu_gains(4)[ring, range(10)]).all()
    assert air.cu_gains(4).diagonal() == pytest.approx(air.gains(4).cu_to_station)
    assert correlation(to_db(placed.cu_to_drx), to_db(air.gains(4).cu_to_drx[ring])) > 0.9
    assert (air.gains(4, swap).cu_to_drx[0] == placed.cu_to_drx[0]).all()


def test_receivers_renew_their_statistics_as_they_move():
    air = air_of(motion={"speed_kmh": 36})
    assert air.statistics(0) is air.statistics(90)
    for slot in 0, 30_000:
        places = air.positions(slot)
        apart_m = abs(places.drxs_m[:, None] - places.dtxs_m) + 1e9 * np.eye(30)
        nearest = air.statistics(slot).ranked(range(1))[0, :, 0]
        assert (apart_m[range(30), nearest] <= apart_m.min(axis=1) + 4).all()


def outages(drops, **settings):
    scenario = Scenario.of({"algorithm": "ccsaa", "samples": 300} | settings)
    counts = np.zeros((2, 2))
    for number in range(drops):
        drop = Engine(scenario, number)
        for _ in range(5):
            drop.step(drop.decide())
        t = drop.totals
        counts += (
            [t["d2d_outages"], t["cu_outages"]],
            [t["d2d_transmissions"], t["cu_transmissions"]],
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
    air, held = air_of(motion={"speed_kmh": 500, "delay_slots": 2}), []
    tracemalloc.start()
    for slot in range(300):
        air.gains(slot), air.statistics(slot), air.positions(slot), air.cu_gains(slot)
        if slot in (50, 299):
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.1 * held[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"motion": None, "pairs": 5000, "samples": 200_000}, "the limit is 200,000,000: keep"),
        ({"pairs": 2001}, "at most 2,000 pairs"),
        ({"motion": {"cus": ["a"]}}, "motion.cus: .* give motion.file"),
        ({"gains": "links.csv"}, r"motion: \[measured\] has its own time"),
    ],
)
def test_what_cannot_be_played_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        air_of(**settings)
