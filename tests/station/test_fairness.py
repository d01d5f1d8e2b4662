import numpy as np
import pytest

from d2dcell.station import fairness


def test_a_newcomer_starts_as_typical():
    averages = np.array([2, 4, np.nan])
    assert fairness.priorities(averages) == pytest.approx([1 / 2, 1 / 4, 1 / 3])
    assert fairness.advance(averages, np.array([12, 0, 0]), 10) == pytest.approx([3, 3.6, 2.7])
