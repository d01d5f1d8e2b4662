"""Full channel knowledge, ideal link adaptation, and lifted budgets."""

import numpy as np
import pytest

from d2dcell import Decision, Drop, simulate

ISOLATED = {"scenario": "isolated", "subchannels": 3, "pairs": 12, "k": 4, "protect_cus": False}


def measured(tmp_path):
    rng = np.random.default_rng(0)
    nodes = ["bs", *(f"n{number}" for number in range(27))]
    rows = [
        f"{a},{b},{channel},{rng.normal(-80, 8):.1f}"
        for a in nodes
        for b in nodes
        if a < b
        for channel in (0, 1, 2, 0, 1, 2)
    ]
    (tmp_path / "gains.csv").write_text("src,dst,channel,gain_db\n" + "\n".join(rows))
    return {"gains": tmp_path / "gains.csv", "scenario": None}


@pytest.mark.parametrize(
    "world",
    [
        lambda folder: {},
        lambda folder: {"place_cus": True},
        lambda folder: {"motion": {"speed_kmh": 30}, "place_cus": True},
        measured,
    ],
    ids=["static", "placed", "moving", "measured"],
)
def test_a_slot_is_scored_on_the_gains_that_full_csi_shows(world, tmp_path):
    drop = Drop(**ISOLATED | world(tmp_path), csi="full", link_adaptation="ideal", samples=50)
    subchannels, power_dbm = np.arange(12) % 4 - 1, -np.arange(12.0)
    for _ in range(3):
        problem = drop.observe()
        slot = drop.step(Decision(subchannels, power_dbm))
        gains, power_mw = problem.channel, 10 ** (power_dbm / 10)
        # Pair 1 shares subchannel 0 with pairs 5 and 9.
        partners_mw = sum(power_mw[k] * gains.dtx_to_drx[0, 1, k] for k in (5, 9))
        unwanted_mw = partners_mw + 10 * gains.cu_to_drx[0, 1] + 10**-11.4
        assert slot.sinr[1] == pytest.approx(power_mw[1] * gains.dtx_to_drx[0, 1, 1] / unwanted_mw)
        at_station_mw = sum(power_mw[j] * gains.dtx_to_station[0, j] for j in (1, 5, 9))
        expected = 10 * gains.cu_to_station[0] / (at_station_mw + 10**-11.4)
        assert slot.cu_sinr[0] == pytest.approx(expected)

        pair_sinr, cu_sinr = problem.sinr(subchannels, power_dbm)
        assert pair_sinr == pytest.approx(np.nan_to_num(slot.sinr))
        assert cu_sinr == pytest.approx(slot.cu_sinr)
        assert slot.rates == pytest.approx(np.log2(1 + pair_sinr))
        assert not slot.outage.any()


def test_full_csi_is_as_old_as_the_reports():
    motion = {"speed_kmh": 60, "delay_slots": 4}
    drop = Drop(**ISOLATED, csi="full", link_adaptation="ideal", motion=motion, samples=50)
    subchannels = np.arange(12) % 3
    slots = [drop.step(subchannels) for _ in range(5)]
    assert slots[0].sinr == pytest.approx(slots[4].problem.sinr(subchannels)[0])
    assert slots[0].sinr != pytest.approx(slots[0].problem.sinr(subchannels)[0])


def test_full_csi_keeps_the_outage_that_round_two_promises():
    drop = Drop(csi="full", bits="inf", rounds=2, k=5, algorithm="ccsaa")
    for _ in range(250):
        drop.step()
    error = 3 * (0.09 / drop.summary().d2d_transmissions) ** 0.5
    assert drop.summary().d2d_outage == pytest.approx(0.1, abs=error)


def test_without_full_csi_the_gains_are_hidden_and_with_too_many_it_is_refused():
    problem = Drop(samples=50).observe()
    assert problem.channel is None
    with pytest.raises(ValueError, match='set csi = "full"'):
        problem.sinr([-1] * 30)
    with pytest.raises(ValueError, match=r"limit is 5,000,000: .* pairs to 707"):
        Drop(csi="full", pairs=708, samples=50)


def test_ideal_link_adaptation_sends_even_where_a_pair_reported_nothing():
    drop = Drop(link_adaptation="ideal", protect_cus=False, samples=50)
    i, j = np.argwhere(drop.observe().rates == 0)[0]
    slot = drop.step([i if pair == j else -1 for pair in range(30)])
    assert slot.throughput_bps_hz == pytest.approx(np.log2(1 + slot.sinr[j]))


def test_without_protection_the_cus_outage_is_still_counted():
    protected, exposed = simulate(protect_cus=[True, False], drops=2, slots=50, workers=1)
    assert exposed["cu_transmissions"] == protected["cu_transmissions"]
    assert exposed["cu_outage"] > 0.1 > protected["cu_outage"]


def test_a_drop_gives_what_simulate_gives():
    settings = {"pairs": 12, "seed": 3, "rounds": 2, "outer_loop": True, "samples": 200}
    throughputs = []
    for number in range(2):
        drop = Drop(drop=number, **settings)
        for _ in range(20):
            drop.step()
        throughputs.append(drop.summary().throughput_bps_hz)
    (row,) = simulate(**settings, drops=2, slots=20, workers=1)
    assert row["throughput_bps_hz"] == pytest.approx(np.mean(throughputs), rel=1e-12)


def test_the_outer_loop_does_not_hide_the_outage_of_cus_whose_budgets_are_lifted():
    settings = {"subchannels": 4, "pairs": 30, "k": 6, "bits": 4, "samples": 200}
    plain, looped = (Drop(**settings, protect_cus=False, outer_loop=on) for on in (False, True))
    for _ in range(100):
        looped.step(plain.step().subchannels)
    assert plain.summary().cu_outage > 0.1
    assert looped.summary().cu_unprotected == plain.summary().cu_unprotected
    assert looped.summary().cu_outage == plain.summary().cu_outage


def test_the_outer_loop_does_not_inflate_reports_under_ideal_link_adaptation():
    settings = {"subchannels": 3, "pairs": 8, "samples": 200, "link_adaptation": "ideal"}
    plain, looped = (Drop(**settings, outer_loop=on) for on in (False, True))
    for _ in range(20):
        expected, found = plain.step().problem, looped.step().problem
        assert found.reported_rates == pytest.approx(expected.reported_rates)
    assert looped.summary().d2d_transmissions > 0
