"""The baselines `random`, `greedy` and `full_csi`."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from benchmarks import yardstick
from d2dcell import Channel, Drop, Problem, solve
from d2dcell.allocation.registry import check_csi
from d2dcell.allocation.solver import answer_of
from tests.allocation.problems import SMALL, small_problems


def random_assignment(problem, **context):
    return tuple(answer_of(replace(problem, **context), "random").assignment.tolist())


def test_greedy_takes_the_highest_rate_first():
    # Pair 0 takes all of subchannel 0 for its 5, which leaves only a rate of 1, for pair 1.
    assert solve(*SMALL, "greedy").assignment.tolist() == [0, 1, -1]


@pytest.mark.parametrize("algorithm", ["random", "greedy"])
@given(problem=small_problems())
def test_no_pair_that_would_still_fit_is_left_out(algorithm, problem):
    assignment = solve(*problem, algorithm).assignment
    for i, j in np.argwhere(Problem.of(*problem).usable & (assignment < 0)):
        with pytest.raises(ValueError, match="over its limit or its budget"):
            yardstick.sum_rate(problem, np.where(np.arange(len(assignment)) == j, i, assignment))


def test_random_is_fixed_by_the_seed_and_the_slot():
    problem = Problem.of(*yardstick.cell(0, 10, 30, 3))
    keys = [(0, 1), (0, 2), (1, 1), (0, 1)]
    answers = [random_assignment(problem, seed=seed, slot=slot) for seed, slot in keys]
    assert answers[0] == answers[3]
    assert len(set(answers)) == 3


def test_random_is_uniform_whatever_the_rates():
    # Two of three pairs get a subchannel each, which they can in six ways.
    problem = Problem.of([[9, 1, 1], [1, 1, 5]], np.ones((2, 3)), [1, 1], 1)
    counts = Counter(random_assignment(problem, slot=slot) for slot in range(1200))
    assert len(counts) == 6
    assert list(counts.values()) == pytest.approx([200] * 6, abs=4 * (200 * 5 / 6) ** 0.5)


def test_full_csi_without_the_gains_says_what_to_set():
    for refused in lambda: solve(*SMALL, "full_csi"), lambda: check_csi("full_csi", "reported"):
        with pytest.raises(ValueError, match='csi = "full"'):
            refused()


def two_pairs(cross_gain, **context):
    """One subchannel. Alone, the pairs' SINRs are 15 and 7, so their rates are 4 and 3."""
    channel = Channel(
        cu_to_station=np.ones(1),
        dtx_to_station=np.ones((1, 2)),
        cu_to_drx=np.zeros((1, 2)),
        dtx_to_drx=np.array([[[15, cross_gain], [cross_gain, 7]]], float),
    )
    powers = {"max_power_dbm": 0, "cu_power_dbm": 0, "noise_dbm": 0}
    return Problem.of([[3, 1]], [[1, 1]], [2], 2, channel=channel, **powers, **context)


IDEAL = {"link_adaptation": "ideal"}


@pytest.mark.parametrize(
    ("cross_gain", "context", "expected"),
    [
        (1, IDEAL, [0, 0]),  # log2(8.5) + log2(4.5) is above 4
        (5, IDEAL, [0, -1]),  # log2(3.5) + log2(2.17) is below 4
        (5, IDEAL | {"fairness_weights": np.array([1.0, 3.0])}, [-1, 0]),
        (5, IDEAL | {"rate_caps": np.array([1.0, 1.0])}, [0, 0]),  # both still empty their queues
        (0, IDEAL | {"rate_caps": np.array([0.0, 1.0])}, [-1, 0]),
        (1, {}, [0, 0]),  # an SINR of 7.5 carries the reported rate of 3
        (1.5, {}, [0, -1]),  # one of 6 does not
    ],
)
def test_full_csi_adds_a_pair_only_if_the_delivered_sum_rises(cross_gain, context, expected):
    assert answer_of(two_pairs(cross_gain, **context), "full_csi").assignment.tolist() == expected


def delivered(problem, assignment):
    """The objective of `full_csi`, from `Problem.sinr`."""
    rates = np.log2(1 + problem.sinr(assignment)[0])
    if problem.link_adaptation == "reported":
        sent = problem.reported_rates[assignment, np.arange(len(assignment))]
        rates = sent * (rates >= sent) * (assignment >= 0)
    return rates.sum()


def plain_greedy(problem):
    arrays = problem.rates, problem.weights, problem.budgets, problem.k
    best = np.full(len(problem.pairs), -1)
    while True:
        trials = [best]
        for i, j in np.argwhere((problem.budgets[:, None] > 0) & (best < 0)):
            trial = best.copy()
            trial[j] = i
            with suppress(ValueError):
                yardstick.sum_rate(arrays, trial)
                trials.append(trial)
        better = max(trials, key=lambda trial: delivered(problem, trial))
        if better is best:
            return best
        best = better


@pytest.mark.parametrize("link_adaptation", ["ideal", "reported"])
@pytest.mark.parametrize("protect_cus", [True, False])
def test_full_csi_agrees_with_a_plain_greedy_search(link_adaptation, protect_cus):
    settings = {"link_adaptation": link_adaptation, "protect_cus": protect_cus, "bits": "inf"}
    drop = Drop("isolated", subchannels=3, pairs=10, csi="full", samples=50, **settings)
    for _ in range(4):
        problem = drop.observe()
        expected = plain_greedy(problem)
        assert answer_of(problem, "full_csi").assignment.tolist() == expected.tolist()
        assert drop.step(expected).throughput_bps_hz == pytest.approx(delivered(problem, expected))


def test_full_csi_serves_only_pairs_that_have_a_backlog():
    settings = {"csi": "full", "link_adaptation": "ideal", "policy": "proportional_fair"}
    drop = Drop(algorithm="full_csi", traffic={"interval_ms": 10}, samples=50, **settings)
    slots = [drop.step() for _ in range(10)]
    backlogs = np.concatenate([slot.problem.backlog_bits for slot in slots])
    served = np.concatenate([answer_of(slot.problem, "full_csi").assignment for slot in slots]) >= 0
    assert served.any()
    assert backlogs[served].min() > backlogs.min() == 0
