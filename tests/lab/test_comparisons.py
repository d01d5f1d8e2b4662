import pytest

from d2dcell.lab.plan import plan
from d2dcell.lab.plan.comparisons import find_baselines
from tests.lab.small import SMALL


def mine(problem, alpha):
    return [None] * len(problem.pairs)


MIXED = {"algorithm": ["rpa", mine], "params": {"alpha": [0, 1]}}


@pytest.mark.parametrize(
    ("sweep", "baseline", "expected"),
    [
        ({"k": [1, 2]}, None, [None, None]),
        ({"k": [1, 2], "algorithm": ["ssa", "rpa"]}, None, [0, 0, 2, 2]),
        ({"k": [1, 2], "algorithm": ["ssa", "rpa"]}, {}, [None] * 4),
        ({"k": [1, 2], "rounds": [1, 2]}, {"max_pairs_per_subchannel": 2}, [2, 3, 2, 3]),
        ({"k": [1, 2], "rounds": [1, 2]}, {"k": 2, "rounds": 1}, [2] * 4),
        ({"bits": [2, "inf"]}, {"bits": float("inf")}, [1, 1]),
        ({"cell": {"d2d_outage": [0.1, 0.2]}}, {"cell": {"d2d_outage": 0.2}}, [1, 1]),
        (MIXED, None, [0, 0, 0]),
        (MIXED, {"algorithm": mine}, [1, 1, 1]),
        (MIXED | {"algorithm": {"A": mine, "B": mine}}, None, [0, 1, 0, 1]),
        (MIXED, {"params.alpha": 1}, [2, 2, 2]),
        ({"algorithm": {"A": "ssa", "B": "rpa"}}, {"algorithm": "rpa"}, [1, 1]),
        ({"algorithm": {"rpa": "ssa", "ssa": "rpa"}}, {"algorithm": "ssa"}, [1, 1]),
    ],
)
def test_a_run_is_compared_with_the_baseline_at_its_own_other_settings(sweep, baseline, expected):
    runs = plan(**SMALL, **sweep)
    found = find_baselines(runs, baseline)
    assert [runs.index(found[run.id]) if run.id in found else None for run in runs] == expected
