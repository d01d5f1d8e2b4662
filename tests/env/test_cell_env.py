import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.env.cells import ID, POWER_LEVELS_DBM, SMALL, TRAFFIC, cell_env, simple_cell


@pytest.mark.parametrize("action", ["assignment", "priorities"])
@pytest.mark.parametrize(
    "settings",
    [
        {"bits": "inf", "policy": "proportional_fair", "rounds": 2},
        {"motion": {"delay_slots": 2}, "place_cus": True, "outer_loop": True},
        {"traffic": TRAFFIC, "power_levels_dbm": POWER_LEVELS_DBM},
        {"csi": "full", "link_adaptation": "ideal", "protect_cus": False},
    ],
)
def test_it_passes_gymnasiums_checks(action, settings):
    check_env(cell_env(action=action, **SMALL, **settings))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vectorised_copies_run_their_own_drops_and_reset_themselves(mode):
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, vector_kwargs=options, **SMALL)
    first, second = envs.reset()[0]
    truncations = [envs.step(envs.action_space.sample())[3].all() for _ in range(8)]
    envs.close()
    assert (first != second).any()
    assert truncations == [False] * 5 + [True, False, False]


@pytest.mark.parametrize(
    ("reward", "expected"),
    [(None, 5), (lambda slot: slot.rates.max(), 3), (lambda slot: slot.rates**2, 4 + 9)],
)
def test_a_reward_is_a_number_or_the_sum_over_the_pairs(reward, expected):
    env = cell_env(**simple_cell(snr=[[3, 7]], loads=[0.1, 0.1]), reward=reward)
    env.reset(seed=0)
    assert env.step([0, 0])[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("reward", "cause"),
    [
        (lambda slot: None, "reward returned None"),
        (lambda slot: slot.cu_sinr, "each of the 12 pairs"),
        (lambda slot: slot.sinr, "NaN or infinity in slot 1"),
        ("throughput", "give a function"),
    ],
)
def test_a_wrong_reward_is_refused(reward, cause):
    with pytest.raises(ValueError, match=cause):
        cell_env(**SMALL, reward=reward).step(np.full(12, -1))


def test_rendering_is_refused_with_the_error_that_stable_baselines3_retries_after():
    with pytest.warns(UserWarning, match="render_mode"), pytest.raises(TypeError, match="testbed"):
        gymnasium.make(ID, render_mode="rgb_array", **SMALL)


def test_only_the_parallel_environment_needs_pettingzoo():
    program = (
        "import sys; sys.modules['pettingzoo'] = None; import d2dcell.env as env; "
        "env.CellEnv(pairs=2, samples=50).reset(); env.parallel_env()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("ImportError: parallel_env needs PettingZoo")
