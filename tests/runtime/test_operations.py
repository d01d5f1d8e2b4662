"""What each request does to a cell, with no database and no HTTP."""

import math

import pytest

from d2dcell import Decision
from d2dcell.allocation import AlgorithmError
from d2dcell.runtime.operations.configuration import remove_pair
from d2dcell.store import cell_totals
from d2dcell.store.errors import Conflict, Invalid
from d2dcell_protocol import Feedback, FeedbackColumns, Refinement, RefinementColumns
from tests.runtime.cells import HIGH, LOW, MIDDLE, LiveCell, cell_with, rates


def test_each_unassigned_pair_has_its_reason():
    cell = LiveCell(subchannels=2, max_pairs_per_subchannel=1, report_ttl_s=5)
    gains = {pair: [-120, -120] for pair in ("best", "second", "mute", "deaf", "late", "closed")}
    cell.measure(cu_gain_db=[-80, -140], d2d_gain_db=gains | {"loud": [-50, -50]})
    cell.report(Feedback(pair="late", cqi=[3, 3]))
    cell.now_s = 10
    cqis = {"best": [3, 3], "second": [1, 3], "deaf": [0, 0], "loud": [3, 3], "closed": [0, 3]}
    cqis["unseen"] = [3, 3]
    cell.report(FeedbackColumns(pairs=list(cqis), cqi=list(cqis.values())))

    allocation = cell.allocation()

    assert rates(allocation) == {"best": HIGH}
    assert {each.pair: each.reason for each in allocation.unassigned} == {
        "second": "not_selected",
        "mute": "no_feedback",
        "late": "stale_feedback",
        "unseen": "no_measurement",
        "deaf": "zero_rate",
        "loud": "over_budget",
        "closed": "over_budget",
    }
    assert [each.cu_protected for each in allocation.subchannels] == [True, False]
    assert allocation.feedback_bits_total == 6 * 2 * 2


def test_sending_a_report_again_changes_the_revision_only_if_it_had_gone_stale():
    cell = cell_with({"a": 3}, report_ttl_s=5)
    revision, cell.now_s = cell.state.revision, 1
    assert cell.report(Feedback(pair="a", cqi=[3])).revision == revision
    cell.now_s = 7
    assert rates(cell.allocation()) == {}
    assert cell.report(Feedback(pair="a", cqi=[3])).revision > revision
    assert rates(cell.allocation()) == {"a": HIGH}


def test_a_stale_report_never_outranks_a_new_one():
    cell = cell_with({"a": 3})
    cell.report(Feedback(pair="a", cqi=[3], slot=10**15, ttl_s=5))
    for cell.now_s, accepted in (4, 0), (6, 1):
        assert cell.report(Feedback(pair="a", cqi=[1], slot=7)).accepted == accepted


def test_one_pairs_reports_in_a_list_count_in_their_order():
    cell = cell_with({"a": 3})
    reports = [Feedback(pair="a", cqi=[cqi], slot=slot) for cqi, slot in [(1, 4), (2, 6), (3, 5)]]
    assert (cell.report(reports).accepted, cell.pairs()["a"].cqi) == (2, [2])


def test_in_columns_only_the_overtaken_report_is_ignored():
    cell = cell_with({"a": 3, "b": 3})
    cell.report(FeedbackColumns(pairs=["a", "b"], cqi=[[2], [2]], slot=[9, 3]))
    receipt = cell.report(FeedbackColumns(pairs=["b", "a"], cqi=[[1], [1]], slot=5))
    assert [each.pair for each in receipt.ignored] == ["a"]
    assert [info.cqi for info in cell.pairs().values()] == [[2], [1]]


@pytest.mark.parametrize(
    ("own", "cells", "now_s", "stale"),
    [
        (2, 9, 3, True),
        (9, 2, 3, True),
        (9, None, 3, False),
        (None, 60, -30, True),
        (None, None, -30, False),
        (9, 9, -0.1, False),
    ],
)
def test_a_report_holds_for_the_shorter_time_and_never_from_the_future(own, cells, now_s, stale):
    cell = cell_with({"a": 3}, report_ttl_s=cells)
    cell.report(Feedback(pair="a", cqi=[3], ttl_s=own))
    cell.now_s = now_s
    assert cell.pairs()["a"].stale == stale


def test_ties_do_not_depend_on_the_order_of_arrival():
    forwards, backwards = (cell_with(dict.fromkeys(names, 2)) for names in ("abcde", "edcba"))
    assert forwards.allocation().assignments == backwards.allocation().assignments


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
    cell = cell_with({"a": 3})
    version = cell.state.config_version
    cell.configure(**change)
    assert (not cell.state.reports.pairs, cell.state.config_version - version) == (drops, drops)


def test_a_cell_holds_at_most_five_thousand_pairs():
    cell = cell_with({f"p{n}": 1 for n in range(5000)})
    assert cell.report(Feedback(pair="p7", cqi=[2])).accepted == 1
    with pytest.raises(Invalid, match="5000 pairs"):
        cell.report(Feedback(pair="more", cqi=[1]))
    with pytest.raises(Invalid, match="5000 pairs"):
        cell.measure(d2d_gain_db={"more": [-100]})


def test_totals_count_each_transmission_once_however_often_it_is_reported():
    cell = cell_with({"a": 3, "b": 1, "c": 0})
    cell.grant()
    for outage in True, False, False:
        cell.outcomes(1, d2d_outage={"a": outage, "b": True}, cu_outage=[outage])
    stats = cell.stats()
    assert stats.sum_rate_bps_hz == pytest.approx(HIGH + LOW)
    assert stats.throughput_bps_hz == pytest.approx(HIGH)
    assert (stats.d2d_outage, stats.cu_outage, stats.d2d_transmissions) == (0.5, 0, 2)
    assert stats.jain_fairness == pytest.approx(1 / 3)


def test_correcting_every_success_to_an_outage_leaves_no_rounding_error_in_the_metrics():
    cell = cell_with({"a": 1, "b": 2})
    for cqi in 1, 2, 3, 1, 2:
        cell.join({"a": cqi, "b": 4 - cqi})
        cell.outcomes(cell.grant().slot, d2d_outage={"a": False, "b": False})
    cell.grant()
    for slot in range(1, 6):
        cell.outcomes(slot, d2d_outage={"a": True, "b": True})
    stats = cell.stats()
    assert (stats.throughput_bps_hz, stats.energy_efficiency_bits_per_j) == (0, 0)
    assert stats.jain_fairness is None


def test_a_late_outcome_counts_at_the_power_and_bandwidth_of_its_own_slot():
    cell = cell_with({"a": 3}, d2d_power_dbm=10, bandwidth_hz=1000)
    cell.grant()
    cell.configure(d2d_power_dbm=20, bandwidth_hz=5000, slot_ms=2)
    cell.grant()  # which gives nothing, since the reports were dropped
    for outage in True, False:
        cell.outcomes(1, d2d_outage={"a": outage}, circuit_power_mw=30)
    stats = cell.stats()
    assert stats.d2d_power_mw == pytest.approx(10)
    assert stats.energy_efficiency_bits_per_j == pytest.approx(HIGH * 1000 / 0.04)


def test_a_pair_that_misses_round_two_keeps_its_backed_off_rate():
    cell = cell_with({"a": 3, "b": 3}, backoff=2, feedback_rounds=2)
    slot = cell.grant()
    assert rates(slot) == {"a": LOW, "b": LOW}
    assert slot.feedback_bits_total == 2 * (2 + 2)
    cell.refine([Refinement(pair="a", slot=1, cqi=cqi) for cqi in (1, 3)])
    slot = cell.refine(RefinementColumns(pairs=["a"], slot=1, cqi=[2]))
    assert rates(slot) == {"a": MIDDLE, "b": LOW}
    assert cell.stats().feedback_bits_per_slot == slot.feedback_bits_total == 2 * (2 + 2) + 2
    assert cell.stats().sum_rate_bps_hz == pytest.approx(MIDDLE + LOW)


def test_a_rate_is_final_once_its_outcome_is_in():
    cell = cell_with({"a": 1}, feedback_rounds=2)
    cell.grant()
    cell.outcomes(1, d2d_outage={"a": False})
    with pytest.raises(Conflict, match="final"):
        cell.refine(Refinement(pair="a", slot=1, cqi=3))


def test_round_two_is_refused_after_the_cqis_have_changed_meaning():
    cell = cell_with({"a": 1}, feedback_rounds=2)
    cell.grant()
    cell.configure(feedback_bits=4)
    with pytest.raises(Conflict, match="changed"):
        cell.refine(Refinement(pair="a", slot=1, cqi=3))


def test_a_cut_and_a_backlog_lower_the_rate_in_both_rounds():
    cell = LiveCell(subchannels=1, feedback_rounds=2)
    cell.join({"cut": 2}, can_cut_power=True)
    cell.join({"queued": 1}, backlog_bits=360)  # which 2 bps/Hz carries in a slot
    slot = cell.grant(lambda problem: Decision([0, 0], power_dbm=[-8, 0]))
    assert rates(slot) == {"cut": LOW, "queued": LOW}
    assert slot.objective == pytest.approx(2 * LOW)
    assert slot.subchannels[0].interference_mw == pytest.approx((1 + 10**-0.8) * 1e-12, abs=0)
    slot = cell.refine(RefinementColumns(slot=1, pairs=["queued", "cut"], cqi=[3, 3]))
    assert rates(slot) == {"cut": MIDDLE, "queued": 2}
    assert [each.power_dbm for each in slot.assignments] == [-8, 0]


def test_no_algorithm_can_cut_a_pair_that_has_not_said_that_it_obeys():
    with pytest.raises(AlgorithmError, match="can_cut_power"):
        cell_with({"a": 3}).grant(lambda problem: Decision([0], power_dbm=-3))


def test_proportional_fairness_shares_time_equally_whatever_the_rates():
    cell = cell_with({"a": 3, "b": 1}, max_pairs_per_subchannel=1, policy="proportional_fair")
    slots = [cell.grant("ssa") for _ in range(600)]
    served = [each for slot in slots for each in slot.assignments]
    assert sum(each.pair == "b" for each in served[400:]) == pytest.approx(100, abs=5)
    assert {each.pair: pytest.approx(each.rate_bps_hz) for each in served} == {"a": HIGH, "b": LOW}
    slot = cell.grant()
    assert slot.upper_bound_bps_hz is None
    assert slot.objective == pytest.approx(slot.objective_bound)


def test_an_absent_pairs_average_stands_still():
    cell = cell_with({"a": 3, "b": 1}, report_ttl_s=5, max_pairs_per_subchannel=1)
    cell.grant()
    a, b = (info.average_rate_bps_hz for info in cell.pairs().values())
    cell.now_s = 10
    cell.report(Feedback(pair="b", cqi=[1]))
    cell.grant()
    averages = [info.average_rate_bps_hz for info in cell.pairs().values()]
    assert averages == [a, pytest.approx(0.99 * b + 0.01 * LOW)]


def test_the_average_follows_the_refined_rate():
    cell = cell_with({"a": 1}, feedback_rounds=2, fairness_window_slots=4)
    cell.grant()
    cell.refine(Refinement(pair="a", slot=1, cqi=3))
    assert cell.pairs()["a"].average_rate_bps_hz == pytest.approx(0.75 * LOW + 0.25 * HIGH)


def switch_the_loop_off_and_on(cell):
    cell.configure(outer_loop=False)
    cell.configure(outer_loop=True)


def leave_and_come_back(cell):
    cell.state = remove_pair(cell.state, "a")
    cell.join({"a": 3})


@pytest.mark.parametrize("start_afresh", [switch_the_loop_off_and_on, leave_and_come_back])
def test_an_offset_that_started_afresh_ignores_the_correction_of_an_earlier_outcome(start_afresh):
    cell = cell_with({"a": 3}, outer_loop=True)
    cell.grant()
    cell.outcomes(1, d2d_outage={"a": True})
    assert cell.pairs()["a"].offset_db == 2
    start_afresh(cell)
    cell.grant()
    cell.outcomes(1, d2d_outage={"a": False})
    assert cell.pairs()["a"].offset_db == 0
    cell.outcomes(2, d2d_outage={"a": True})
    assert cell.pairs()["a"].offset_db == 2


def test_a_pair_that_leaves_still_counts_in_the_fairness_index():
    cell = cell_with({"a": 3, "b": 3, "c": 3, "d": 0})
    cell.grant()
    cell.outcomes(1, d2d_outage=dict.fromkeys("abc", False))
    cell.state = remove_pair(cell.state, "d")
    assert (list(cell.pairs()), cell.stats().jain_fairness) == (list("abc"), pytest.approx(0.75))


def test_endless_new_pairs_keep_the_totals_small_and_the_fairness_index_exact(monkeypatch):
    monkeypatch.setattr(cell_totals, "_MOST_DEPARTED_BY_NAME", 5)
    cell = LiveCell(subchannels=1)
    for number in range(1, 41):
        pair = f"p{number}"
        cell.join({pair: 3})
        cell.grant("ssa")
        cell.outcomes(number, d2d_outage={pair: number % 4 == 0})
        cell.state = remove_pair(cell.state, pair)
        assert len(cell.state.totals.counted.delivered_by_pair) <= 7
    cell.outcomes(1, cu_outage=[False])
    assert cell.stats().jain_fairness == pytest.approx(0.75)


def test_endless_new_delays_are_rounded_and_their_mean_stays_exact(monkeypatch):
    monkeypatch.setattr(cell_totals, "_MOST_EXACT_DELAYS", 150)
    cell = cell_with({"a": 3})
    for number in range(1, 11):
        cell.grant("ssa")
        delays_ms = [100 + number + n / 1000 for n in range(100)]
        packets = {"due": 0, "dropped": 0, "delays_ms": delays_ms, "delay_counts": [1] * 100}
        cell.outcomes(number, packets=packets)
    assert len(cell.state.totals.counted.delay_counts) <= 150
    assert cell.stats().delay_ms == pytest.approx(105.5495)
    assert math.floor(cell.stats().delay_p95_ms) == 110


def test_correcting_the_outcome_of_a_pair_that_left_and_came_back_keeps_shares_positive():
    cell = cell_with({"a": 3, "b": 3})
    cell.grant()
    cell.outcomes(1, d2d_outage={"a": False, "b": False})
    leave_and_come_back(cell)
    cell.grant()
    cell.outcomes(1, d2d_outage={"a": True})
    assert cell.stats().jain_fairness == pytest.approx(0.5)
