import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from d2dcell.station import Station
from d2dcell.station.budgets import LIFTED_BUDGET_MW, budgets_mw, subchannel_budgets
from d2dcell_protocol import CellConfig, Lognormal, Samples, from_db


def test_the_budget_is_equation_nine():
    config = CellConfig(
        subchannels=2,
        noise_dbm=-110,
        cu_min_rate_bps_hz=[1, 2],
        bs_interference=Lognormal(mean_dbm=-100, std_db=0),
    )
    expected = [1e-9 / 1 - 1e-11 - 1e-10, 1e-9 / 3 - 1e-11 - 1e-10]
    assert budgets_mw(config, np.array([1e-10, 1e-10]), config.cu_min_rates) == pytest.approx(
        expected, rel=1e-12, abs=0
    )


CELL = CellConfig(subchannels=4, place_cus=True, cu_min_rate_bps_hz=[1, 1, 2, 3])


@given(arrays(float, (4, 4), elements=st.floats(-135, -105)))
def test_no_placement_opens_more_subchannels_or_has_larger_budgets(gain_db):
    def merit(cus):
        gains = 10 ** (gain_db[cus, range(4)] / 10)
        budgets = 10 * gains / np.array([1, 1, 3, 7])[cus] - 10**-11.4
        return sum(budgets > 0), np.log10(np.where(budgets > 0, budgets, gains)).sum()

    cus = Station(CELL).place(from_db(gain_db))
    best = max(merit(list(order)) for order in itertools.permutations(range(4)))
    assert merit([0, 1, 2, 3] if cus is None else cus) == pytest.approx(best, abs=1e-4)


def test_a_cus_least_rate_and_its_margin_move_with_it():
    config = CellConfig(subchannels=2, place_cus=True, outer_loop=True, cu_min_rate_bps_hz=[1, 2])
    gains = np.array([[1e-20, 1e-9], [3e-8, 1e-20]])
    cus = Station(config).place(gains)
    plan = subchannel_budgets(config, gains, cus, margins_db=np.array([10.0, 0.0]))
    assert cus.tolist() == [1, 0]
    assert plan.budgets_mw + config.noise_mw == pytest.approx([1e-7, 1e-9], rel=1e-9, abs=0)


def test_nobody_moves_unless_the_cell_asks_for_it_and_all_gains_are_known():
    crossed = np.array([[1e-20, 1e-9], [1e-9, 1e-20]])
    assert Station(CellConfig(subchannels=2)).place(crossed) is None
    assert Station(CellConfig(subchannels=2, place_cus=True)).place(crossed[0]) is None


def test_a_subchannel_is_released_only_if_its_cus_chance_alone_is_below_the_threshold():
    # Interference is 1, 2, ..., 100 pW. CUs that can bear 4.5, 5.5 and 95 pW have chances of 4%,
    # 5% and 95%, and only the last can be guaranteed 90%.
    interference = Samples(samples_dbm=(10 * np.log10(np.arange(1, 101) * 1e-9)).tolist())
    config = CellConfig(subchannels=3, bs_interference=interference, release_below=0.05)
    gains = (np.array([4.5e-9, 5.5e-9, 95e-9]) + 10**-11.4) / 10
    budgets, protected = subchannel_budgets(config, gains, None, np.zeros(3))
    assert budgets[0] == LIFTED_BUDGET_MW
    assert budgets[1:] == pytest.approx([5.5e-9 - 91e-9, 95e-9 - 91e-9], rel=1e-6, abs=0)
    assert protected.tolist() == [False, False, True]


def test_a_margin_may_close_a_subchannel_but_never_releases_it():
    config = CellConfig(subchannels=1, outer_loop=True, release_below=0.05)
    budgets, _ = subchannel_budgets(config, np.array([1e-12]), None, np.array([30.0]))
    assert budgets[0] < 0
