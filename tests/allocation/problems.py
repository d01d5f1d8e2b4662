"""Problems for the allocation tests, and an optimum that shares no code with the algorithms."""

import csv
import itertools
from contextlib import suppress

from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks import yardstick

# The built-in algorithms that take a bare problem.
BUILT_IN = ["rpa", "fast", "exact", "exhaustive", "ccsaa", "ssa", "random", "greedy"]

# By hand: pairs 1 and 2 together (3 + 3) beat pair 0 (5) on subchannel 0, and pair 0 then gets 4.
SMALL = [[5, 3, 3], [4, 1, 0]], [[2, 1, 1], [1, 1, 1]], [2, 1], 2


def brute_force(problem):
    subchannels, pairs = problem[0].shape
    open_ones = [i for i in range(subchannels) if problem[2][i] > 0]
    best = 0.0
    for assignment in itertools.product([-1, *open_ones], repeat=pairs):
        with suppress(ValueError):
            best = max(best, yardstick.sum_rate(problem, assignment))
    return best


@st.composite
def small_problems(draw):
    """Whole numbers give ties and exact fits; the rest spans many orders of magnitude."""
    shape = draw(st.integers(1, 3)), draw(st.integers(0, 5))
    numbers = draw(st.sampled_from([st.integers(0, 4).map(float), st.floats(1e-9, 4)]))
    rates, weights = (draw(arrays(float, shape, elements=numbers, fill=st.nothing())) for _ in "rw")
    budgets = draw(arrays(float, shape[0], elements=st.sampled_from([4, 6, 3, 1, 0, -1])))
    return rates, weights, budgets, draw(st.integers(1, 7))


def orlib_with_optima(shared):
    folder = shared / "data" / "orlib"
    rows = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    assert len(rows) == 30
    return [
        (yardstick.orlib(folder / row["file"])[int(row["problem"]) - 1], float(row["optimum"]))
        for row in rows
    ]
