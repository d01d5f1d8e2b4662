"""The paper's relaxation-pruning algorithm, step by step."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import yardstick
from d2dcell.allocation import Problem, solve
from d2dcell.allocation.relaxation import Relaxation, relax
from d2dcell.allocation.rpa import prune, split_into_virtual_subchannels
from d2dcell.allocation.scaled import Scaled
from tests.allocation.problems import orlib_with_optima

CASES = list(map(json.loads, Path(__file__).with_name("rpa.jsonl").read_text().splitlines()))


def one_subchannel(rates, weights, budget, k):
    return Scaled.of(Problem.of([rates], [weights], [budget], k))


def with_shares(*shares):
    return Relaxation(np.zeros(len(shares), int), np.arange(len(shares)), np.array(shares), 0.0)


@pytest.mark.parametrize("case", CASES)
def test_reference_cases_get_their_assignment_and_bound(case):
    result = solve(**case["problem"])
    assert [None if i < 0 else i for i in result.assignment] == case["rpa"]
    assert result.sum_rate == pytest.approx(case["rpa_sum_rate"], rel=1e-12)
    assert result.upper_bound == pytest.approx(case["lp_bound"], rel=1e-9)
    assert solve(**case["problem"], algorithm="exhaustive").sum_rate == pytest.approx(
        case["optimum"]
    )


def test_or_library_problems_get_at_least_half_their_optimum(shared):
    for problem, optimum in orlib_with_optima(shared):
        result = solve(*problem)
        assert optimum / 2 <= yardstick.sum_rate(problem, result.assignment) <= optimum
        assert result.upper_bound >= optimum


@pytest.mark.parametrize(
    "size", [(10, 30, 3), (27, 100, 4), (4, 400, 2), (60, 30, 1), (5, 200, 200), (3, 120, 2)]
)
@pytest.mark.parametrize("quantised", [True, False])
def test_the_relaxation_reaches_the_optimum_of_the_whole_lp(size, quantised):
    for seed in range(3):
        cell = yardstick.cell(seed, *size, quantised)
        scaled = Scaled.of(Problem.of(*cell))
        relaxation, expected = relax(scaled), yardstick.scipy_lp(cell) / 2.0**scaled.exponent
        subchannels, pairs, shares, _ = relaxation
        assert shares @ scaled.profits[subchannels, pairs] == pytest.approx(expected, rel=1e-7)
        assert np.bincount(pairs, shares).max() <= 1 + 1e-7
        assert np.bincount(subchannels, shares).max() <= scaled.k + 1e-7
        assert np.bincount(subchannels, shares * scaled.loads[subchannels, pairs]).max() <= 1 + 1e-7
        assert relaxation.bound == pytest.approx(expected, rel=1e-7)


def test_a_pair_that_straddles_two_virtual_subchannels_has_an_edge_to_each():
    scaled = one_subchannel([1, 1, 1, 1], [1, 4, 3, 2], 10, k=3)
    graph = split_into_virtual_subchannels(scaled, with_shares(0.5, 0.6, 0.7, 0.7))
    assert graph == [(0, [1, 2]), (0, [2, 3]), (0, [0])]


def test_rounding_error_makes_no_extra_virtual_subchannel_or_edge():
    scaled = one_subchannel([1, 1, 1], [3, 2, 1], 10, k=3)
    graph = split_into_virtual_subchannels(scaled, with_shares(0.5, 0.5 + 1e-12, 1.0))
    assert graph == [(0, [0, 1]), (0, [2])]


@pytest.mark.parametrize(
    ("heaviest_rate", "expected"), [(5, [0, -1, -1]), (4, [0, -1, -1]), (3, [-1, 0, 0])]
)
def test_pruning_keeps_the_heaviest_pair_unless_the_others_earn_more(heaviest_rate, expected):
    scaled = one_subchannel([heaviest_rate, 2, 2], [3, 2, 1], 4, k=3)
    assert prune(scaled, np.array([0, 0, 0])).tolist() == expected


def test_pruning_sheds_more_if_the_others_overshoot_too():
    scaled = one_subchannel([1, 3, 2], [0.6, 0.5 + 1e-10, 0.5], 1, k=3)
    assert prune(scaled, np.array([0, 0, 0])).tolist() == [-1, 0, -1]
