"""Whole cells whose pairs send packets."""

import numpy as np
import pytest

from d2dcell import Drop

TRAFFIC = {"arrivals": "poisson", "interval_ms": 10, "deadline_ms": 20}
QUICK = {"bits": 4, "samples": 300, "algorithm": "ccsaa"}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"policy": "proportional_fair", "outer_loop": True},
        {"rounds": 2, "place_cus": True, "release_below": 0.05},
        {"link_adaptation": "ideal", "motion": {"speed_kmh": 30, "delay_slots": 2}},
    ],
    ids=str,
)
def test_no_pair_sends_more_than_it_has_queued_and_an_outage_keeps_the_bits(settings):
    drop, kept = Drop(traffic=TRAFFIC, **QUICK, **settings), 0
    for _ in range(60):
        slot = drop.step()
        before, after = slot.problem, drop.observe()
        assert (180 * slot.rates <= before.backlog_bits + 1e-6).all()
        assert (slot.subchannels[before.backlog_bits == 0] == -1).all()
        # What is left differs from the backlog less the delivered bits by whole new packets.
        left = before.backlog_bits - 180 * slot.rates * ~slot.outage
        arrivals = ((after.backlog_bits - left) / 2400)[before.slots_to_deadline > 1]
        assert arrivals == pytest.approx(np.abs(np.rint(arrivals)), abs=1e-9)
        kept += slot.outage.sum()
    assert kept or settings.get("link_adaptation")
    assert 0 < drop.summary().packet_delivery <= 1
    assert 1 <= drop.summary().delay_ms <= drop.summary().delay_p95_ms <= 20


def test_schedulers_see_the_capped_rates_beside_the_reported_ones():
    problem = Drop(traffic={"packet_bytes": 45, "interval_ms": 2}, **QUICK).observe()
    assert set(problem.backlog_bits) == {0, 360}
    assert (problem.rates == np.minimum(problem.reported_rates, problem.backlog_bits / 180)).all()
    assert set(problem.slots_to_deadline) == {100, np.inf}


@pytest.mark.parametrize("link_adaptation", ["reported", "ideal"])
def test_a_pair_with_nothing_to_send_stays_silent_though_it_is_named(link_adaptation):
    drop = Drop(traffic={}, protect_cus=False, link_adaptation=link_adaptation, **QUICK)
    empty = drop.observe().backlog_bits == 0
    slot = drop.step(np.where(empty, np.arange(30) % 10, -1))
    assert empty.sum() > 20
    assert np.isneginf(slot.power_dbm).all()
    assert drop.summary().d2d_power_mw is None


def test_arrivals_do_not_depend_on_the_scheduler_or_move_the_channel():
    plain, one, other = (
        Drop(**QUICK | extra) for extra in ({}, {"traffic": TRAFFIC}, {"traffic": TRAFFIC, "k": 1})
    )
    for _ in range(10):
        assert (plain.observe().reported_rates == one.observe().reported_rates).all()
        assert (one.observe().backlog_bits == other.observe().backlog_bits).all()
        for drop in plain, one, other:
            drop.step([-1] * 30)


def test_a_slots_length_is_one_setting():
    drop = Drop(cell={"slot_ms": 5}, motion={"speed_kmh": 36}, traffic=TRAFFIC, **QUICK)
    before = drop.step().problem
    moved_m = np.hypot(*(drop.observe().positions_m.cus - before.positions_m.cus).T)
    assert np.median(moved_m) == pytest.approx(10 * 0.005)
    assert before.slots_to_deadline.min() == 4
    with pytest.raises(ValueError, match="one setting"):
        Drop(cell={"slot_ms": 5}, motion={"slot_ms": 2})
    with pytest.raises(ValueError, match="no packet could be delivered"):
        Drop(motion={"slot_ms": 50}, traffic=TRAFFIC)
