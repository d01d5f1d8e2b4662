import io

import pytest

from d2dcell import simulate
from d2dcell.lab.report.terminal import chosen_columns, print_sweep
from d2dcell_protocol.metrics import METRICS
from tests.lab.small import SMALL, senders

SWEEP = SMALL | {"algorithm": ["rpa", "ssa"], "workers": 1}


def printed(rows, *columns):
    file = io.StringIO()
    print_sweep(rows, file, chosen_columns(rows, columns))
    return file.getvalue()


@pytest.fixture(autouse=True)
def _no_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(scope="module")
def rows():
    return simulate(**SWEEP)


def test_every_metric_fits_in_120_columns():
    traffic = {"interval_ms": [2, 4], "deadline_ms": 2}
    rows = simulate(**SWEEP, traffic=traffic, metrics={"senders": senders}, compare="senders")
    usual, whole = printed(rows), printed(rows, "all")
    assert max(map(len, (usual + whole).splitlines())) <= 120
    assert all(heading in usual for heading in ["CU rate", "Delivery", "Delay p95", "Δ senders"])
    assert all(metric.label in whole for metric in METRICS.values())


def test_the_metrics_of_traffic_are_shown_only_with_traffic(rows):
    assert "Delivery" not in printed(rows) + printed(rows, "all") + printed(rows[:1])


@pytest.mark.parametrize(
    ("interval", "text"), [([0.001, 0.593], "4.3 [0.1, 59.3]"), ([0.033, 0.055], "4.3 ±1.2")]
)
def test_an_interval_that_is_far_from_symmetric_shows_both_ends(rows, interval, text):
    changed = [row | {"cu_outage": 0.043, "cu_outage_ci95": interval} for row in rows]
    assert text in printed(changed)


def test_a_very_large_or_small_value_keeps_its_digits(rows):
    changed = [row | {"d2d_power_mw": 2.5e-5, "d2d_power_mw_ci95": None} for row in rows]
    table = printed(changed, "d2d_power_mw")
    assert "1e-6 mW" in table
    assert "25.00" in table


def test_rows_and_tables_say_which_assumptions_are_on(rows):
    assumed = simulate(**SWEEP, csi="full", link_adaptation="ideal", protect_cus=False)
    columns = {"csi": "full", "link_adaptation": "ideal", "cell.protect_cus": False}
    assert columns.items() <= assumed[0].items()
    assert "With full CSI, ideal link adaptation, no CU protection" in printed(assumed)
    assert not columns.keys() & rows[0].keys()
    assert "With" not in printed(rows)
