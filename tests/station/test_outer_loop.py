import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell.station.outer_loop import CEILING_DB, Loop, State
from d2dcell_protocol.totals import Verdicts

LOOP = Loop(limit=0.1, floor_db=-10, most_debt=5)
RUNS = st.lists(st.tuples(st.sampled_from([True, False, None, "idle"]), st.integers(1, 30)))


def told(offset_db, outage, limit=0.1, floor_db=-10, before=None):
    now, earlier = Verdicts.of([outage]), Verdicts.of([before])
    return Loop(limit, floor_db, 5).corrected(State(np.array([offset_db])), now, earlier)[0].item()


@given(RUNS, st.floats(0.001, 0.9), st.sampled_from([-10, 0]))
def test_failures_keep_within_the_bound_on_any_sequence_of_outcomes(runs, limit, floor_db):
    aim, offset_db, forgiven_db, failures, sent = 0.75 * limit, 0.0, 0.0, 0, 0
    for outage in (outage for outage, length in runs for _ in range(length)):
        before_db = offset_db
        if outage == "idle":
            offset_db = LOOP.rested(State(np.array([offset_db])), np.array([True]))[0].item()
            forgiven_db += before_db - offset_db
        else:
            offset_db = told(offset_db, outage, limit, floor_db)
            forgiven_db += max(before_db + 2 - 30, 0) if outage else 0
            failures, sent = failures + bool(outage), sent + (outage is not None)
        assert floor_db <= offset_db <= 30
        assert failures <= aim * sent + (1 - aim) * (offset_db + forgiven_db) / 2 + 1e-9


@given(st.lists(st.floats(-28, 60), min_size=200, max_size=200))
def test_a_link_whose_reports_are_never_28_db_too_high_keeps_its_aim(headrooms_db):
    offset_db, failures = 0.0, 0
    for headroom_db in headrooms_db * 3:
        failures += (outage := offset_db + headroom_db < 0)
        offset_db = told(offset_db, outage)
    assert failures <= 0.075 * 600 + 0.925 * 30 / 2


def test_a_step_up_on_failure_is_balanced_at_the_aim():
    assert (told(0, True), told(0, False)) == pytest.approx((2, -2 * 0.075 / 0.925))


def test_a_missing_or_repeated_outcome_changes_nothing_and_a_corrected_one_counts_once():
    assert told(3, None) == told(3, True, before=True) == 3
    assert told(told(3, True), False, before=True) == pytest.approx(told(3, False))


def test_only_an_idle_offset_above_zero_wears_off_and_it_does_so_entirely():
    offsets_db = np.array([CEILING_DB, CEILING_DB, -4])
    for _ in range(2000):
        offsets_db, _ = LOOP.rested(State(offsets_db), np.array([True, False, True]))
    assert offsets_db.tolist() == [0, CEILING_DB, -4]


def test_nothing_wears_off_in_debt_and_silence_forgets_a_debt():
    state = LOOP.corrected(State(np.zeros(20)), Verdicts.of([True] * 20))
    assert (state.offsets_db.tolist(), state.debt) == ([2] * 20, 5)
    for _ in range(1000):
        state = LOOP.rested(state, np.arange(20) > 0)
    assert (state.offsets_db.tolist(), state.debt) == ([2] * 20, 5)
    for _ in range(1200):
        state = LOOP.rested(state, np.full(20, True))
    assert not state.offsets_db.any()
