"""The metrics of two slots, worked out by hand."""

import numpy as np
import pytest

from d2dcell_protocol import CellConfig
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.records import Acknowledgements, Grant, Outcome, PacketCounts

CONFIG = CellConfig(subchannels=2, d2d_power_dbm=10, bandwidth_hz=1e6, slot_ms=2)


def slot(rates, outages, cu_outages, cu_sinr, packets, power_dbm=None):
    rates = np.array(rates, float)
    subchannels, protected = np.where(rates > 0, 0, -1), np.array([True, False])
    grant = Grant(("a", "b", "c"), subchannels, rates, protected, None, 12, power_dbm)
    d2d, cus = Acknowledgements.from_outages(outages), Acknowledgements.from_outages(cu_outages)
    return grant, Outcome(d2d, cus, np.array(cu_sinr), packets, circuit_power_mw=5)


FIRST = slot([2, 3, 0], [False, True, None], [False, True], [7, 0], PacketCounts(3, 1, [(2, 18)]))
SECOND = slot(
    [0, 4, 0],
    [None, False, None],
    [True, False],
    [1, 3],
    PacketCounts(1, 0, [(4, 1), (10, 1)]),
    power_dbm=np.array([10.0, 0.0, 10.0]),
)


def test_every_metric():
    assert Totals().plus(CONFIG, [FIRST, SECOND]).summary().model_dump() == pytest.approx(
        {
            "slots": 2,
            "d2d_transmissions": 3,
            "cu_transmissions": 2,
            "sum_rate_bps_hz": 9 / 2,
            "throughput_bps_hz": 6 / 2,
            "d2d_outage": 1 / 3,
            "cu_outage": 1 / 2,
            "cu_unprotected": 1 / 2,
            "cu_served": 2 / 4,
            "jain_fairness": 6**2 / (3 * (2**2 + 4**2)),
            "feedback_bits_per_slot": 12,
            "cu_rate_bps_hz": (3 + 0 + 1 + 2) / 2,
            "total_rate_bps_hz": 3 + 3,
            "access_rate": 3 / 6,
            "d2d_power_mw": (10 + 10 + 1) / 3,
            "energy_efficiency_bits_per_j": 6 * 2000 / ((15 + 15 + 6) * 1e-3 * 2e-3),
            "packet_delivery": 3 / 4,
            "delay_ms": (2 * 18 + 4 + 10) / 20,
            "delay_p95_ms": 4,
        }
    )


def test_a_slot_can_be_taken_back():
    both = Totals().plus(CONFIG, [FIRST]).plus(CONFIG, [SECOND])
    expected = Totals().plus(CONFIG, [FIRST]).summary().model_dump()
    assert both.minus(CONFIG, [SECOND]).summary().model_dump() == pytest.approx(expected)


def test_stored_totals_that_lack_a_newer_sum_give_null_for_its_metric():
    old = Totals.from_dict({"slots": 10, "delivered": 30.0, "delivered_by_pair": {"a": 30.0}})
    assert (old.summary().throughput_bps_hz, old.summary().total_rate_bps_hz) == (3, None)
    assert old.plus(CONFIG, [FIRST]).summary().total_rate_bps_hz == 3 + 2


def test_totals_come_back_from_their_stored_form():
    totals = Totals().plus(CONFIG, [FIRST, SECOND])
    assert Totals.from_dict(totals.to_dict()) == totals
