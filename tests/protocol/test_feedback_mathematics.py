import math

import numpy as np
import pytest

from d2dcell_protocol import CellConfig, Lognormal, Quantiser, Samples, from_db, to_db
from d2dcell_protocol.interference import empirical_quantile, quantile_rank


@pytest.mark.parametrize(
    ("bits", "thresholds"),
    [(1, [12]), (2, [4, 12, 20]), (4, [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28])],
)
def test_default_thresholds_are_table_one(bits, thresholds):
    assert CellConfig(feedback_bits=bits).thresholds() == thresholds


def test_a_threshold_belongs_to_the_level_above_it():
    sinr = [0, *from_db([3.99, 4, 11.99, 12, 20, 90])]
    assert Quantiser([4, 12, 20]).cqi(sinr).tolist() == [0, 0, 1, 1, 2, 3, 3]


def test_a_cqi_stands_for_the_rate_at_its_threshold():
    rates = Quantiser([0, 10, 20]).rate_bps_hz([0, 1, 2, 3])
    assert rates == pytest.approx([0, 1, math.log2(11), math.log2(101)])


def test_the_lognormal_quantile_is_the_papers_formula():
    # Q⁻¹(0.1) = 1.2815516, from a table of the normal distribution.
    quantile_mw = Lognormal(mean_dbm=-110, std_db=6).quantile_mw(0.1)
    assert to_db(quantile_mw) == pytest.approx(-110 + 6 * 1.2815516)


def test_a_lognormal_is_fitted_in_decibels():
    law = Lognormal.fit([1e-9, 1e-11])
    assert (law.mean_dbm, law.std_db) == pytest.approx((-100, 10))


@pytest.mark.parametrize(
    ("samples", "outage", "rank"), [(9, 0.1, 9), (10, 0.1, 10), (1000, 0.1, 901), (99, 0.43, 57)]
)
def test_the_empirical_rank_is_exact(samples, outage, rank):
    assert quantile_rank(samples, outage) == rank


def test_few_samples_still_keep_the_outage_promise():
    draws = np.random.default_rng(1).exponential(size=(20_000, 15))
    exceeded = np.mean([row[0] > empirical_quantile(row[1:], 0.1) for row in draws])
    assert exceeded == pytest.approx(1 / 15, abs=0.006)  # the largest of 14; the 13th gives 2/15


def test_too_few_samples_are_refused_with_the_number_needed():
    with pytest.raises(ValueError, match="at least 99"):
        CellConfig(cu_outage=0.01, bs_interference=Samples(samples_dbm=[-100.0] * 98))


def test_zero_power_can_be_sent_as_json():
    assert to_db([0, 1e-3, 1e99]).tolist() == [-300, -30, 300]
