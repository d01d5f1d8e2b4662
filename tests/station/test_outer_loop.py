import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell.station.outer_loop import CEILING_DB, Loop, State
from d2dcell_protocol import CellConfig
from d2dcell_protocol.totals import Verdicts

LOOP = Loop.of_pairs(CellConfig(subchannels=5, max_pairs_per_subchannel=1))
RUNS = st.lists(st.tuples(st.sampled_from([True, False, None, "idle"]), st.integers(1, 30)))


def told(offset_db, outage, before=None):
    now, earlier = Verdicts.of([outage]), Verdicts.of([before])
    return LOOP.corrected(State(np.array([offset_db])), now, earlier).offsets_db.item()


@given(RUNS, st.floats(0.001, 0.9), st.sampled_from([Loop.of_pairs, Loop.of_cus]))
def test_failures_keep_within_the_bound_on_any_sequence_of_outcomes(runs, limit, kind):
    loop = kind(CellConfig(d2d_outage=limit, cu_outage=limit))
    state, forgiven_db, failures, sent = State(np.zeros(1)), 0.0, 0, 0
    for outage in (outage for outage, length in runs for _ in range(length)):
        before_db = state.offsets_db.item()
        if outage == "idle":
            state = loop.rested(state, np.array([True]))
            forgiven_db += before_db - state.offsets_db.item()
        else:
            state = loop.corrected(state, Verdicts.of([outage]))
            forgiven_db += max(before_db + loop.step_db - CEILING_DB, 0) if outage else 0
            failures, sent = failures + bool(outage), sent + (outage is not None)
        steps = (state.offsets_db.item() + forgiven_db) / loop.step_db
        assert failures <= loop.aim * sent + (1 - loop.aim) * steps + 1e-9
        assert loop.aim < limit
        assert (0 if kind == Loop.of_cus else -10) <= state.offsets_db.item() <= 30


@given(st.lists(st.floats(-28, 60), min_size=100, max_size=100))
def test_a_link_whose_reports_are_never_28_db_too_high_keeps_its_aim(headrooms_db):
    offset_db, failures = 0.0, 0
    for headroom_db in headrooms_db * 5:
        failures += (outage := offset_db + headroom_db < 0)
        offset_db = told(offset_db, outage)
    assert failures <= 0.065 * 500 + 0.935 * 30 / 2 < 0.1 * 500


def test_a_step_up_on_failure_is_balanced_at_the_aim():
    assert (told(0, True), told(0, False)) == pytest.approx((2, -2 * 0.065 / 0.935))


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
