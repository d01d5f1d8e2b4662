import pytest

from d2dcell.runtime.records import slots
from d2dcell.runtime.records.configuration import configure, remove_pair
from d2dcell.runtime.records.intake import take_feedback, take_measurements
from d2dcell.store.cell import Cell
from d2dcell.store.errors import Conflict, Invalid
from d2dcell_protocol import Feedback, Measurements, Outcomes, Refinement
from tests.runtime.cells import HIGH, LOW, MIDDLE, allocate, cell_with, grant, rates


def test_each_unassigned_pair_has_its_reason():
    cell = configure(
        Cell("c"), {"subchannels": 2, "max_pairs_per_subchannel": 1, "report_ttl_s": 5}
    )
    gains = {pair: [-120, -120] for pair in ("best", "second", "mute", "deaf", "late", "closed")}
    measured = Measurements(cu_gain_db=[-80, -140], d2d_gain_db=gains | {"loud": [-50, -50]})
    cell, _ = take_measurements(cell, measured)
    cell, _ = take_feedback(cell, Feedback(pair="late", cqi=[3, 3]), 0)
    cqis = {"best": [3, 3], "second": [1, 3], "deaf": [0, 0], "loud": [3, 3], "closed": [0, 3]}
    cqis["unseen"] = [3, 3]
    cell, _ = take_feedback(cell, [Feedback(pair=p, cqi=c) for p, c in cqis.items()], 10)

    allocation = allocate(cell, now_s=11)

    assert rates(allocation) == {"best": HIGH}
    assert {u.pair: u.reason for u in allocation.unassigned} == {
        "second": "not_selected",
        "mute": "no_feedback",
        "late": "stale_feedback",
        "unseen": "no_measurement",
        "deaf": "zero_rate",
        "loud": "over_budget",
        "closed": "over_budget",
    }
    assert [s.cu_protected for s in allocation.subchannels] == [True, False]
    assert allocation.feedback_bits_total == 6 * 2 * 2


def test_sending_a_stale_report_again_revives_it():
    cell = cell_with({"a": 3}, report_ttl_s=5)
    assert rates(allocate(cell, now_s=6)) == {}
    revived, _ = take_feedback(cell, Feedback(pair="a", cqi=[3]), 6)
    assert rates(allocate(revived, now_s=7)) == {"a": HIGH}
    assert revived.revision > cell.revision


def test_a_stale_report_never_outranks_a_new_one():
    cell, _ = take_feedback(
        cell_with({"a": 3}), Feedback(pair="a", cqi=[3], slot=10**15, ttl_s=5), 0
    )
    new = Feedback(pair="a", cqi=[1], slot=7)
    assert [take_feedback(cell, new, now_s)[1].accepted for now_s in (4, 6)] == [0, 1]


@pytest.mark.parametrize(
    ("own", "cells", "now_s", "stale"),
    [
        (2, 9, 3, True),
        (9, 2, 3, True),
        (9, None, 3, False),
        (None, 60, -30, True),
        (9, 9, -0.1, False),
    ],
)
def test_a_report_holds_for_the_shorter_time_and_never_from_the_future(own, cells, now_s, stale):
    report = Feedback(pair="a", cqi=[3], ttl_s=own)
    cell, _ = take_feedback(cell_with({"a": 3}, report_ttl_s=cells), report, 0)
    assert bool(cell.stale_pairs(now_s)) == stale


def test_ties_do_not_depend_on_the_order_of_arrival():
    forwards, backwards = (cell_with(dict.fromkeys(names, 2)) for names in ("abcde", "edcba"))
    assert allocate(forwards).assignments == allocate(backwards).assignments


@pytest.mark.parametrize(
    ("change", "drops"),
    [
        ({"subchannels": 2}, True),
        ({"max_pairs_per_subchannel": 2}, True),
        ({"feedback_bits": None}, True),
        ({"thresholds_db": [1, 2, 3]}, True),
        ({"d2d_outage": 0.2}, True),
        ({"cu_power_dbm": 11}, True),
        ({"d2d_power_dbm": 1}, True),
        ({"noise_dbm": -100}, True),
        ({"feedback_rounds": 2}, True),
        ({"thresholds_db": [4, 12, 20]}, False),
        ({"cu_outage": 0.2, "algorithm": "ssa", "policy": "proportional_fair"}, False),
    ],
)
def test_reports_are_dropped_exactly_when_a_cqi_changes_its_meaning(change, drops):
    before = cell_with({"a": 3})
    after = configure(before, change)
    assert (not after.reports, after.config_version - before.config_version) == (drops, drops)


def test_a_cell_holds_at_most_five_thousand_pairs():
    cell = cell_with({f"p{n}": 1 for n in range(5000)})
    with pytest.raises(Invalid, match="5000 pairs"):
        take_feedback(cell, Feedback(pair="more", cqi=[1]), 0)
    with pytest.raises(Invalid, match="5000 pairs"):
        take_measurements(cell, Measurements(d2d_gain_db={"more": [-100]}))


def test_totals_count_each_transmission_once_however_often_it_is_told():
    cell, slot = grant(cell_with({"a": 3, "b": 1, "c": 0}))
    for outage in True, False, False:
        told = Outcomes(slot=1, d2d_outage={"a": outage, "b": True}, cu_outage=[outage])
        cell, slot, _ = slots.record(cell, slot, told)
    summary = cell.totals.summary(cell.pairs)
    assert summary.sum_rate_bps_hz == pytest.approx(HIGH + LOW)
    assert summary.throughput_bps_hz == pytest.approx(HIGH)
    assert (summary.d2d_outage, summary.cu_outage, summary.d2d_transmissions) == (0.5, 0, 2)
    assert summary.jain_fairness == pytest.approx(1 / 3)


def test_a_pair_that_misses_round_two_keeps_its_backed_off_rate():
    cell, slot = grant(cell_with({"a": 3, "b": 3}, backoff=2, feedback_rounds=2))
    assert rates(slot) == {"a": LOW, "b": LOW}
    assert slot.feedback_bits_total == 2 * (2 + 2)
    for _ in range(2):
        cell, slot = slots.refine(cell, slot, Refinement(pair="a", slot=1, cqi=2))
    assert rates(slot) == {"a": MIDDLE, "b": LOW}
    assert cell.totals["feedback_bits"] == slot.feedback_bits_total == 2 * (2 + 2) + 2
    assert cell.totals["granted"] == pytest.approx(MIDDLE + LOW)


def test_a_rate_is_final_once_its_outcome_is_in():
    cell, slot = grant(cell_with({"a": 1}, feedback_rounds=2))
    cell, slot, _ = slots.record(cell, slot, Outcomes(slot=1, d2d_outage={"a": False}))
    with pytest.raises(Conflict, match="final"):
        slots.refine(cell, slot, Refinement(pair="a", slot=1, cqi=3))


def test_round_two_is_refused_after_the_cqis_have_changed_meaning():
    cell, slot = grant(cell_with({"a": 1}, feedback_rounds=2))
    with pytest.raises(Conflict, match="changed"):
        slots.refine(
            configure(cell, {"feedback_bits": 4}), slot, Refinement(pair="a", slot=1, cqi=3)
        )


def test_proportional_fairness_shares_time_equally_whatever_the_rates():
    cell = cell_with({"a": 3, "b": 1}, max_pairs_per_subchannel=1, policy="proportional_fair")
    served = []
    for _ in range(600):
        cell, slot = grant(cell)
        served += slot.assignments
    assert sum(a.pair == "b" for a in served[400:]) == pytest.approx(100, abs=5)
    assert {a.pair: pytest.approx(a.rate_bps_hz) for a in served} == {"a": HIGH, "b": LOW}
    assert slot.upper_bound_bps_hz is None
    assert slot.objective == pytest.approx(slot.objective_bound)


def test_an_absent_pairs_average_stands_still():
    cell, _ = grant(cell_with({"a": 3, "b": 1}, report_ttl_s=5, max_pairs_per_subchannel=1))
    cell, _ = take_feedback(cell, Feedback(pair="b", cqi=[1]), 10)
    later, _ = slots.grant(cell, allocate(cell, now_s=10), 10)
    assert later.averages["a"] == cell.averages["a"]
    assert later.averages["b"] == pytest.approx(0.99 * cell.averages["b"] + 0.01 * LOW)


def test_the_average_follows_the_refined_rate():
    cell, slot = grant(cell_with({"a": 1}, feedback_rounds=2, fairness_window_slots=4))
    cell, _ = slots.refine(cell, slot, Refinement(pair="a", slot=1, cqi=3))
    assert cell.averages["a"] == pytest.approx(0.75 * LOW + 0.25 * HIGH)


def test_a_pair_that_leaves_counts_only_in_the_totals():
    cell, slot = grant(cell_with({"a": 3}))
    cell, _, _ = slots.record(cell, slot, Outcomes(slot=1, d2d_outage={"a": False}))
    cell = remove_pair(cell, "a")
    assert (cell.pairs, cell.averages) == (set(), {})
    assert cell.totals["delivered"] == pytest.approx(HIGH)


def test_correcting_the_outcome_of_a_pair_that_left_and_came_back_keeps_shares_positive():
    cell, slot = grant(cell_with({"a": 3, "b": 3}))
    cell, slot, _ = slots.record(cell, slot, Outcomes(slot=1, d2d_outage={"a": False, "b": False}))
    cell, _ = take_feedback(remove_pair(cell, "a"), Feedback(pair="a", cqi=[3]), 0)
    cell, _, _ = slots.record(cell, slot, Outcomes(slot=1, d2d_outage={"a": True}))
    assert cell.totals.summary(cell.pairs).jain_fairness == pytest.approx(0.5)
