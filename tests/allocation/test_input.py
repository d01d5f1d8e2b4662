"""What `solve` accepts, and how it refuses the rest."""

import math

import numpy as np
import pytest

from d2dcell.allocation import solve

GOOD = {"rates": [[1, 2]], "weights": [[1, 1]], "budgets": [2], "k": 2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates": [1, 2]}, r"rates have shape \(2,\)"),
        ({"rates": [[1, 2], [3]]}, "rates must be real numbers, in rows of one length"),
        ({"rates": [["1", "2"]]}, "rates must be real numbers"),
        ({"rates": [[True, False]]}, "rates must be real numbers"),
        ({"rates": [[1j, 2]]}, "rates must be real numbers"),
        ({"rates": [[10**400, 2]]}, "rates must be real numbers"),
        ({"rates": [[1, math.nan]]}, r"rates\[0\]\[1\] is nan"),
        ({"rates": [[1, None]]}, r"rates\[0\]\[1\] is nan"),
        ({"rates": [[-1, 2]]}, r"rates\[0\]\[0\] is -1.0"),
        ({"rates": [[1e308, 1e308]]}, "sum of the rates overflows"),
        ({"weights": [[1, 1, 1]]}, r"weights have shape \(1, 3\) but rates \(1, 2\)"),
        ({"weights": [[1, math.inf]]}, r"weights\[0\]\[1\] is inf"),
        ({"weights": [[-110, -120]]}, r"weights\[0\]\[0\] is -110.0.*not dB"),
        ({"weights": [[1e308, 1e308]]}, "sum of the weights overflows"),
        ({"budgets": [1, 2]}, "one for each of the 1 subchannels"),
        ({"budgets": 2}, "one for each of the 1 subchannels"),
        ({"budgets": [-math.inf]}, r"budgets\[0\] is -inf"),
        *[({"k": k}, "k is .*whole number") for k in (0, -1, 1.5, True, "2", None, math.inf)],
        *[({"time_limit_s": s}, "time_limit_s is") for s in (0, -1, math.nan, True, "1")],
        ({"algorithm": "rap"}, "unknown algorithm 'rap': choose from rpa, fast, exact"),
        ({"algorithm": ["rpa"]}, "unknown algorithm"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**GOOD | change)


@pytest.mark.parametrize("algorithm", ["rpa", "fast"])
@pytest.mark.parametrize(
    "change",
    [
        {"k": 2.0},
        {"k": np.int8(2)},
        {"k": 10**30},
        {"rates": np.array([[1, 0, 2]], np.float32)[:, ::2]},
        {"weights": np.array([[1, 1]], ">f8")},
        {"budgets": (10**30,)},
        {"time_limit_s": math.inf},
    ],
)
def test_any_real_numbers_will_do(algorithm, change):
    assert solve(**GOOD | change, algorithm=algorithm).sum_rate == 3


def test_the_callers_arrays_stay_writable_and_unchanged():
    rates = np.array([[1.0, 2.0]])
    solve(**GOOD | {"rates": rates})
    assert rates.flags.writeable
    assert rates.tolist() == [[1, 2]]
