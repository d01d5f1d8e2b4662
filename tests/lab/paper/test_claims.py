"""The verdicts, on made-up results that follow the paper except where a test says otherwise."""

from itertools import product

import numpy as np
import pytest

from d2dcell.lab.paper.claims import judge
from d2dcell.lab.paper.results import Results
from tests.lab.small import drops_with

BY_ALGORITHM = {"exhaustive": 1, "rpa": 0.995, "ccsaa": 0.9, "ssa": 1}
BY_K = {1: 1, 2: 1.5, 3: 1.8, 4: 1.7, 5: 1.6}
BY_BITS = {1: 1, 2: 2, "inf": 3}
DROPS = np.array([0.5, 1, 1.5, 1])


def results(algorithms, ks, pair_counts, where, factor, outages):
    rows, all_drops = [], []
    for algorithm, k, pairs, bits in product(algorithms, ks, pair_counts, BY_BITS):
        row = {"run": len(rows), "algorithm": algorithm, "k": k, "pairs": pairs, "bits": bits}
        drops = DROPS * BY_ALGORITHM[algorithm] * BY_BITS[bits] * pairs**0.5
        drops *= 1 if algorithm == "ssa" else BY_K[k]
        changed = where.items() <= row.items()
        drops *= factor if changed else 1
        for name in "d2d_outage", "cu_outage":
            row[name] = outages.get(name, 0.03) if changed else 0.03
            row[f"{name}_ci95"] = [row[name] - 0.01, row[name] + 0.01]
        row["settings"] = {"cell": {"d2d_outage": 0.1, "cu_outage": 0.1}}
        rows.append(row | {"throughput_bps_hz": drops.mean()})
        all_drops.append(drops_with(drops))
    return Results(rows, all_drops)


def claims(where, factor=1, **outages):
    fig3 = results(BY_ALGORITHM, BY_K, [6], where, factor, outages)
    fig4 = results(["rpa", "ccsaa"], [3], [10, 20], where, factor, outages)
    return {claim.claim: claim for claim in judge(fig3, fig4)}


def failing(*args, **outages):
    return {text for text, claim in claims(*args, **outages).items() if not claim.holds}


def test_results_like_the_papers_hold_every_claim():
    assert not failing({})


@pytest.mark.parametrize(
    ("where", "factor", "expected"),
    [
        ({"algorithm": "rpa", "k": 2, "bits": 1}, 0.99, {"RPA is within 1% of ES"}),
        ({"k": 4}, 1.1, {"The best K is 3"}),
        ({"k": 5}, 1.2, {"The best K is 3", "Throughput then falls with K"}),
        ({"k": 1, "algorithm": "ccsaa"}, 2, {"The best K is 3", "Throughput first rises with K"}),
        ({"bits": "inf", "pairs": 6}, 0.6, {"Throughput rises with q"}),
        ({"pairs": 20}, 0.7, {"Throughput rises with M"}),
        ({"algorithm": "ccsaa", "pairs": 10, "bits": 1}, 1.2, {"RPA is above CCSAA for all M"}),
        ({"algorithm": "ccsaa", "pairs": 10, "bits": "inf"}, 1.08, {"That gap grows with q"}),
        ({"algorithm": "ssa"}, 1.5, {"RPA is above SSA for K > 1"}),
    ],
)
def test_each_claim_can_fail(where, factor, expected):
    assert failing(where, factor) == expected


def test_one_run_over_an_outage_limit_fails_that_claim():
    assert failing({"k": 2, "bits": 1}, d2d_outage=0.101) == {"D2D outage is at most ε_d"}
    assert failing({"pairs": 20}, cu_outage=0.2) == {"CU outage is at most ε_c"}


@pytest.mark.parametrize(
    ("outage", "verdict"),
    [(0.05, "holds"), (0.1, "holds, within noise"), (0.105, "fails, within noise"), (0.2, "fails")],
)
def test_a_verdict_says_whether_the_intervals_agree(outage, verdict):
    judged = claims({"algorithm": "rpa", "k": 2, "bits": 1}, cu_outage=outage)
    claim = judged["CU outage is at most ε_c"]
    assert claim.verdict == verdict
    assert ("with 1 within noise" in claim.measured) == ("noise" in verdict)
    assert f"Worst: {outage:.1%}" in claim.measured
