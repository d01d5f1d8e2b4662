"""The engine, against the paper's promises."""

import math

import numpy as np
import pytest

from d2dcell import solve
from d2dcell.engine.engine import Engine
from d2dcell.station import Station
from d2dcell_channel import draws
from d2dcell_client import Scenario


def run(drops, slots, **settings):
    cells = [Engine(Scenario.of(settings), drop) for drop in range(drops)]
    for cell in cells:
        for _ in range(slots):
            cell.step(cell.decide())
    return [cell.totals for cell in cells]


def outage(totals, kind):
    """The measured share, and three standard errors of a true 10%."""
    sent = sum(t[f"{kind}_transmissions"] for t in totals)
    assert sent > 400
    return sum(t[f"{kind}_outages"] for t in totals) / sent, 3 * math.sqrt(0.09 / sent)


def test_with_one_pair_a_subchannel_and_no_quantiser_outage_is_epsilon():
    share, error = outage(run(4, 300, k=1, bits="inf", pairs=12), "d2d")
    assert share == pytest.approx(0.1, abs=error)


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 2, "bits": "inf"},
        {"k": 3, "bits": 2},
        {"k": 6, "bits": 4},
        {"k": 6, "bits": "inf", "rounds": 2, "policy": "proportional_fair"},
        {"k": 3, "bits": 4, "place_cus": True, "cu_min_rate_bps_hz": [0.5, 2] * 5},
    ],
    ids=str,
)
def test_outage_stays_within_both_limits(settings):
    totals = run(2, 150, **settings)
    for kind in "d2d", "cu":
        share, error = outage(totals, kind)
        assert 0 < share <= 0.1 + error


def test_round_two_spends_the_whole_outage_allowance():
    share, error = outage(run(2, 150, k=5, bits="inf", rounds=2), "d2d")
    assert share == pytest.approx(0.1, abs=error)


def test_pairs_that_miss_round_two_stay_within_the_limit():
    cell, failed, sent = Engine(Scenario(k=6, bits="inf", rounds=2)), 0, 0
    for _ in range(200):
        slot = cell.step(decision := cell.decide())
        safe_rates = Station(cell.config).grant(slot.plan, decision).rates
        failed += np.sum(np.log2(1 + slot.sinr) < safe_rates)
        sent += np.count_nonzero(safe_rates)
    assert 0 < failed <= 0.1 * sent


def test_an_isolated_pair_that_knows_everything_is_never_in_outage():
    [totals] = run(1, 60, scenario="isolated", k=1, bits="inf")
    assert totals["d2d_transmissions"] > 300
    assert totals["d2d_outages"] == totals["cu_outages"] == 0


def test_looking_and_deciding_move_nothing():
    cell = Engine(Scenario(samples=100))
    problem = cell.observe()
    cell.decide("ssa")
    assert cell.observe() is problem
    decision = solve(problem.rates, problem.weights, problem.budgets, problem.k)
    assert cell.step(decision).rates.sum() == pytest.approx(decision.sum_rate)


def test_a_problem_carries_names_the_slot_the_last_outcomes_and_positions():
    scenario = Scenario(pairs=12, geometry={"pair_radius_m": 5.0, "shadowing_db": 0.0})
    cell = Engine(scenario)
    first = cell.observe()
    assert (first.pairs[:3], first.slot, first.last) == (("p1", "p10", "p11"), 1, None)
    slot = cell.step(decision := cell.decide())
    second = cell.observe()
    assert second.slot == 2
    assert second.last.subchannel.tolist() == decision.assignment.tolist()
    assert second.last.rate[~second.last.outage].sum() == slot.throughput_bps_hz > 0

    cus, dtxs, drxs = second.positions_m
    assert cus.shape == (10, 2)
    assert np.hypot(*(dtxs - drxs).T).max() <= 5
    weights = [cell.step(cell.decide()).plan.weights_mw for _ in range(100)]
    path_gains = 10**-12.81 * (np.hypot(*dtxs.T) / 1000) ** -3.76
    assert np.mean(weights, axis=(0, 1)) == pytest.approx(path_gains, rel=0.15, abs=0)


def test_drops_that_step_side_by_side_share_their_draws(monkeypatch):
    streams, draw = [], draws._draw
    cells = [Engine(Scenario(seed=77, samples=100, bits=bits)) for bits in (1, 2, 4)]
    monkeypatch.setattr(
        draws, "_draw", lambda *key, **kind: streams.append(key) or draw(*key, **kind)
    )
    for _ in range(5):
        for cell in cells:
            cell.step(cell.decide())
    assert len(streams) == len(set(streams)) > 10
