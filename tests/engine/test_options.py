"""Placing the CUs and the outer loop, on whole cells."""

import numpy as np
import pytest

from d2dcell.engine.engine import Engine
from d2dcell_channel.neighbours import NeighbourCells, NeighbourCellsAtStation
from d2dcell_client import Scenario

QUICK = {"algorithm": "fast", "samples": 1000}


def run(slots, **settings):
    cell = Engine(Scenario.of(QUICK | settings))
    return cell, [cell.step(cell.decide()) for _ in range(slots)]


def disturb(monkeypatch, change):
    """Changes what arrives from the neighbour cells, but not what anybody knows of it."""
    for kind in NeighbourCells, NeighbourCellsAtStation:

        def draw_mw(cells, slot, *listeners, usual=kind.draw_mw):
            return change(slot, usual(cells, slot, *listeners))

        monkeypatch.setattr(kind, "draw_mw", draw_mw)


def test_placing_never_closes_more_subchannels_and_serves_more_cus():
    (fixed, before), (placed, after) = (run(100, place_cus=on) for on in (False, True))
    for one, other in zip(before, after, strict=True):
        assert other.plan.protected.sum() >= one.plan.protected.sum()
    assert placed.summary().cu_served > fixed.summary().cu_served + 0.2
    assert placed.summary().throughput_bps_hz > 1.5 * fixed.summary().throughput_bps_hz


def test_served_cus_are_counted_whether_or_not_they_are_protected():
    # With no interference from outside, a CU gets through just where its budget is above 0.
    summary = run(50, scenario="isolated")[0].summary()
    assert 0 < summary.cu_unprotected < 1
    assert summary.cu_served == pytest.approx(1 - summary.cu_unprotected)


def test_the_loop_spends_the_allowance_that_coarse_reports_leave():
    plain, looped = (run(600, outer_loop=on)[0].summary() for on in (False, True))
    assert looped.throughput_bps_hz > 1.15 * plain.throughput_bps_hz
    assert plain.d2d_outage < looped.d2d_outage <= 0.1


def test_the_loop_keeps_the_limits_that_wrong_statistics_break(monkeypatch):
    disturb(monkeypatch, lambda slot, powers_mw: 8 * powers_mw)
    plain, looped = (run(2000, k=1, bits="inf", outer_loop=on)[0].summary() for on in (False, True))
    assert min(plain.d2d_outage, plain.cu_outage) > 0.12
    assert max(looped.d2d_outage, looped.cu_outage) <= 0.1
    assert looped.cu_served >= plain.cu_served


def test_throughput_comes_back_after_a_burst(monkeypatch):
    def throughputs():
        return np.array([slot.throughput_bps_hz for slot in run(1400, outer_loop=True)[1]])

    calm = throughputs()
    disturb(monkeypatch, lambda slot, powers_mw: powers_mw + 1e-8 * (100 <= slot < 400))
    hit = throughputs()
    assert hit[300:400].sum() < 0.2 * calm[300:400].sum()
    assert hit[1200:].sum() > 0.9 * calm[1200:].sum()
