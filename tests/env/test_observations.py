from dataclasses import replace

import numpy as np
import pytest

from d2dcell.env import parallel_env
from tests.env.cells import SMALL, TRAFFIC, cell_env, simple_cell

CELL = simple_cell(snr=[[1, 7, 15], [3, 31, 63]], loads=[0.25, 0.5, 4])


def test_the_station_observes_rates_loads_and_the_last_slot():
    env = cell_env(**CELL)
    env.reset(seed=0)
    parts = env.split(env.step([1, 0, 0])[0])
    assert list(parts) == ["rates", "loads", "last_rate", "last_outage"]
    assert parts["rates"] * 20 == pytest.approx(np.array([[1, 3, 4], [2, 5, 6]]))
    assert parts["loads"] == pytest.approx(np.array([[0.25, 0.5, 1]] * 2))
    assert parts["last_rate"] * 20 == pytest.approx([2, 3, 0])
    assert parts["last_outage"].tolist() == [0, 0, 0]


def test_an_agent_observes_its_own_rates_and_its_last_slot():
    env = parallel_env(**CELL)
    env.reset(seed=0)
    observations = env.step({"p1": 1, "p2": 0, "p3": 0})[0]
    assert list(env.split(observations["p1"])) == [
        *("rates", "last_subchannel", "last_rate", "last_outage")
    ]
    assert observations["p1"] == pytest.approx([1 / 20, 2 / 20, 0, 1, 2 / 20, 0])
    assert observations["p3"] == pytest.approx([4 / 20, 6 / 20, 0, 0, 0, 0])


def test_quantised_rates_are_over_the_highest_and_are_not_weighted_for_fairness():
    env = cell_env(**CELL | {"bits": 2}, policy="proportional_fair")
    env.reset(seed=0)
    rates = env.split(env.step([1, 0, 0])[0])["rates"]
    at_4_db, at_12_db = np.log2(1 + 10 ** np.array([0.4, 1.2])) / np.log2(101)
    assert rates == pytest.approx(np.array([[0, at_4_db, at_4_db], [at_4_db, at_12_db, at_12_db]]))


def test_an_ideal_rate_above_the_highest_cqi_is_not_clipped():
    env = cell_env(**simple_cell(snr=[[1023]], loads=[0.1]) | {"bits": 2}, link_adaptation="ideal")
    env.reset(seed=0)
    assert env.split(env.step([0])[0])["last_rate"] == pytest.approx([10 / 20])


@pytest.mark.parametrize("make", [cell_env, parallel_env])
def test_traffic_adds_the_backlog_and_the_time_left(make):
    # A packet of 720 bits takes two slots at 2 bps/Hz.
    traffic = {"arrivals": "synchronous", "packet_bytes": 90, "interval_ms": 10, "deadline_ms": 4}
    env = make(**simple_cell(snr=[[3]], loads=[0.1]), traffic=traffic)
    action = [0] if make is cell_env else {"p1": 0}
    queues = []
    for observation in env.reset(seed=0)[0], env.step(action)[0], env.step(action)[0]:
        parts = env.split(observation if make is cell_env else observation["p1"])
        queues.append([parts["backlog"].item(), parts["time_left"].item()])
    assert np.array(queues) == pytest.approx(np.array([[1 / 2, 1], [1 / 3, 3 / 4], [0, 1]]))


def test_without_protection_the_interference_is_observed_in_place_of_the_loads():
    env = cell_env(**simple_cell(snr=[[1, 1]], loads=[0.1, 100]), protect_cus=False)
    parts = env.split(env.reset(seed=0)[0])
    assert parts["loads"].tolist() == [[0, 0]]
    assert parts["interference"][0] * 160 - 40 == pytest.approx([-10, 20], abs=1e-4)


def test_full_csi_shows_the_station_every_link_and_an_agent_its_own():
    env = parallel_env(**SMALL, csi="full")
    observations, _ = env.reset(seed=0)
    channel, station = env.problem.channel, cell_env(**SMALL, csi="full").split(env.state())
    for name, power_dbm in [
        *(("cu_to_station", 10), ("cu_to_drx", 10), ("dtx_to_station", 0), ("dtx_to_drx", 0))
    ]:
        snr_db = 10 * np.log10(getattr(channel, name)) + power_dbm + 114
        assert station[name] * 160 - 40 == pytest.approx(snr_db.clip(-40, 120), abs=1e-4)

    agent = env.split(observations[env.agents[5]])
    assert "cu_to_station" not in agent
    assert (agent["own_link"] == station["dtx_to_drx"][:, 5, 5]).all()
    for name in "dtx_to_station", "cu_to_drx", "dtx_to_drx":
        assert (agent[name] == station[name][:, 5]).all()


def test_an_agent_sees_nothing_of_the_budgets_or_of_the_other_pairs():
    env = parallel_env(**SMALL, traffic=TRAFFIC)
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, 0))
    problem, others = env.problem, np.arange(12) > 0
    changed = replace(
        problem,
        rates=problem.rates + 1,
        weights=problem.weights * 2,
        budgets=-problem.budgets,
        reported_rates=problem.reported_rates + others,
        backlog_bits=problem.backlog_bits + 800 * others,
        slots_to_deadline=np.where(others, 1, problem.slots_to_deadline),
        last=problem.last._replace(outage=problem.last.outage ^ others),
    )
    seen = []
    scheduler = env.as_scheduler(lambda observation: seen.append(observation) or -1)
    scheduler(problem)
    scheduler(changed)
    assert (np.array(seen[:12]) != seen[12:]).any(axis=1).tolist() == others.tolist()


def test_split_takes_a_batch_and_refuses_another_size():
    env = cell_env(**CELL)
    observation, _ = env.reset(seed=0)
    assert env.split(np.tile(observation, (5, 4, 1)))["loads"].shape == (5, 4, 2, 3)
    with pytest.raises(ValueError, match="18 values"):
        env.split(observation[1:])
