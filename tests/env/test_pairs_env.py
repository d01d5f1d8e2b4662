import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

from d2dcell.env import parallel_env
from tests.env.cells import POWER_LEVELS_DBM, SMALL, TRAFFIC, cell_env, simple_cell

CELL = simple_cell(snr=[[1, 7, 3]], loads=[0.3, 0.6, 0.6])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"traffic": TRAFFIC, "power_levels_dbm": POWER_LEVELS_DBM, "rounds": 2},
        {"csi": "full", "link_adaptation": "ideal", "protect_cus": False},
    ],
)
def test_it_passes_pettingzoos_tests(settings):
    parallel_api_test(parallel_env(**SMALL, **settings))
    parallel_seed_test(lambda: parallel_env(**SMALL, **settings))


def test_it_runs_as_an_agent_environment_cycle():
    env = parallel_to_aec(parallel_env(**CELL))
    env.reset(seed=0)
    total = 0
    for _ in env.agent_iter():
        _, reward, _, truncated, _ = env.last()
        total += reward
        env.step(None if truncated else 0)
    assert total == pytest.approx(3 * 4 * (1 + 3))


def test_the_agents_step_the_same_cell_as_the_single_agent():
    settings = SMALL | {"traffic": TRAFFIC, "power_levels_dbm": POWER_LEVELS_DBM, "csi": "full"}
    env, single = parallel_env(**settings), cell_env(**settings)
    env.reset(seed=2)
    single.reset(seed=2)
    assert env.action_space("p1").n == 4 * 3 + 1
    for action in np.random.default_rng(0).integers(13, size=(6, 12)):
        observations, rewards, *_ = env.step(dict(zip(env.agents, action, strict=True)))
        observation, reward, *_ = single.step(action)
        assert set(rewards.values()) == {reward}
        assert (env.state() == observation).all()
        assert all(observations[agent] in env.observation_space(agent) for agent in observations)
    assert env.agents == []
    with pytest.raises(RuntimeError, match="reset"):
        env.step({})


def test_a_reward_for_each_pair_goes_to_its_agent():
    env = parallel_env(**CELL, reward=lambda slot: slot.rates)
    env.reset(seed=0)
    _, rewards, _, _, infos = env.step({"p3": 0, "p2": 0, "p1": 0})
    assert rewards == pytest.approx({"p1": 1, "p2": 3, "p3": 0})
    assert infos["p2"] == {"subchannel": 0, "trimmed": False}
    assert infos["p3"] == {"subchannel": -1, "trimmed": True}


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"p1": 0, "p2": 0}, "'p3' has no action"),
        ({"p1": 0, "p2": 0, "p3": 0, "p4": 0}, "no agent 'p4'"),
        ({"p1": 0, "p2": 0, "p3": (0, None)}, "one whole number"),
        ({"p1": 0, "p2": 0, "p3": None}, "1 or -1 for none"),
        ([0, 0, 0], "give a dict"),
    ],
)
def test_malformed_actions_are_refused(actions, cause):
    env = parallel_env(**CELL)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        env.step(actions)


def test_an_unknown_option_gets_a_warning_and_rendering_is_refused(caplog):
    parallel_env(**CELL).reset(options={"pairs": 3})
    assert "ignores the option 'pairs'" in caplog.text
    with pytest.raises(TypeError, match="does not render"):
        parallel_env(**CELL, render_mode="human")
