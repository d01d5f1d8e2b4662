import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell.station.outer_loop import CEILING_DB, LoopState, OuterLoop
from d2dcell_protocol import CellConfig
from d2dcell_protocol.records import Acknowledgements

LOOP = OuterLoop.for_pairs(CellConfig(subchannels=5, max_pairs_per_subchannel=1))
RUNS = st.lists(st.tuples(st.sampled_from([True, False, None, "idle"]), st.integers(1, 30)))


def offset_after(offset_db, outage, before=None):
    now, earlier = Acknowledgements.from_outages([outage]), Acknowledgements.from_outages([before])
    return LOOP.after_outcomes(LoopState(np.array([offset_db])), now, earlier).offsets_db.item()


@given(RUNS, st.floats(0.001, 0.9), st.sampled_from([OuterLoop.for_pairs, OuterLoop.for_cus]))
def test_failures_keep_within_the_bound_on_any_sequence_of_outcomes(runs, limit, kind):
    loop = kind(CellConfig(d2d_outage=limit, cu_outage=limit))
    state, forgiven_db, failures, sent = LoopState(np.zeros(1)), 0.0, 0, 0
    for outage in (outage for outage, length in runs for _ in range(length)):
        before_db = state.offsets_db.item()
        if outage == "idle":
            state = loop.decay_idle(state, np.array([True]))
            forgiven_db += before_db - state.offsets_db.item()
        else:
            state = loop.after_outcomes(state, Acknowledgements.from_outages([outage]))
            forgiven_db += max(before_db + loop.step_db - CEILING_DB, 0) if outage else 0
            failures, sent = failures + bool(outage), sent + (outage is not None)
        steps = (state.offsets_db.item() + forgiven_db) / loop.step_db
        assert failures <= loop.target * sent + (1 - loop.target) * steps + 1e-9
        assert loop.target < limit
        assert (0 if kind == OuterLoop.for_cus else -10) <= state.offsets_db.item() <= 30


@given(st.lists(st.floats(-28, 60), min_size=100, max_size=100))
def test_a_link_whose_reports_are_never_28_db_too_high_keeps_its_target(headrooms_db):
    offset_db, failures = 0.0, 0
    for headroom_db in headrooms_db * 5:
        failures += (outage := offset_db + headroom_db < 0)
        offset_db = offset_after(offset_db, outage)
    assert failures <= 0.065 * 500 + 0.935 * 30 / 2 < 0.1 * 500


def test_a_step_up_on_failure_is_balanced_at_the_target():
    assert (offset_after(0, True), offset_after(0, False)) == pytest.approx((2, -2 * 0.065 / 0.935))


def test_a_missing_or_repeated_outcome_changes_nothing_and_a_corrected_one_counts_once():
    assert offset_after(3, None) == offset_after(3, True, before=True) == 3
    assert offset_after(offset_after(3, True), False, before=True) == pytest.approx(
        offset_after(3, False)
    )


def test_only_an_idle_offset_above_zero_decays_and_it_does_so_entirely():
    offsets_db = np.array([CEILING_DB, CEILING_DB, -4])
    for _ in range(2000):
        offsets_db, _ = LOOP.decay_idle(LoopState(offsets_db), np.array([True, False, True]))
    assert offsets_db.tolist() == [0, CEILING_DB, -4]


def test_nothing_decays_during_an_outage_excess_and_silence_forgets_the_excess():
    state = LOOP.after_outcomes(LoopState(np.zeros(20)), Acknowledgements.from_outages([True] * 20))
    assert (state.offsets_db.tolist(), state.outage_excess) == ([2] * 20, 5)
    for _ in range(1000):
        state = LOOP.decay_idle(state, np.arange(20) > 0)
    assert (state.offsets_db.tolist(), state.outage_excess) == ([2] * 20, 5)
    for _ in range(1200):
        state = LOOP.decay_idle(state, np.full(20, True))
    assert not state.offsets_db.any()


def test_a_link_that_always_fails_does_not_stop_the_others_decay():
    state = LoopState(np.array([0.0, 10.0, 0.0]))  # always fails; idle; always succeeds
    for _ in range(2000):
        state = LOOP.decay_idle(state, np.array([False, True, False]))
        state = LOOP.after_outcomes(state, Acknowledgements.from_outages([True, None, False]))
    assert state.offsets_db.tolist() == [CEILING_DB, 0, -10]
