import numpy as np
import pytest

from d2dcell.station.budgets import budgets_mw
from d2dcell_protocol import CellConfig, Lognormal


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
