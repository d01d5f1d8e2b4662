import re
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from d2dcell import simulate, solve
from tests.processes import ROOT

ID = "d2dcell.env:d2dcell/Cell-v0"
SMALL = {"subchannels": 4, "pairs": 12, "samples": 200, "slots": 6}


def episode(env, policy, seed=None):
    env.reset(seed=seed)
    steps = [env.step(policy(env.unwrapped.problem)) for _ in range(SMALL["slots"])]
    assert [step[2:4] for step in steps] == [(False, False)] * 5 + [(False, True)]
    return np.mean([step[1] for step in steps])


def by_rpa(problem):
    return solve(problem.rates, problem.weights, problem.budgets, problem.k).assignment


@pytest.mark.parametrize("action", ["assignment", "priorities"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"bits": "inf", "policy": "proportional_fair", "rounds": 2},
        {"motion": {"delay_slots": 2}, "place_cus": True, "outer_loop": True},
    ],
)
def test_it_passes_gymnasiums_checks(action, settings):
    check_env(gymnasium.make(ID, action=action, **SMALL, **settings).unwrapped)


@pytest.mark.parametrize(
    ("action", "policy"), [("assignment", by_rpa), ("priorities", lambda problem: np.ones(12))]
)
def test_episodes_are_the_simulators_drops(action, policy):
    env = gymnasium.make(ID, action=action, rounds=2, **SMALL)
    rewards = episode(env, policy, seed=7), episode(env, policy)
    (row,) = simulate(**SMALL, rounds=2, seed=7, drops=2, workers=1)
    assert np.mean(rewards) == pytest.approx(row["throughput_bps_hz"])
    assert episode(env, policy, seed=7) == rewards[0] != rewards[1]


def test_what_breaks_a_constraint_is_trimmed_and_the_fastest_stay():
    env = gymnasium.make(ID, scenario="isolated", bits="inf", cu_power_dbm=40, k=2, **SMALL)
    env.reset(seed=1)
    problem = env.unwrapped.problem
    fastest = np.argsort(-problem.rates[0])[:2]
    assert problem.weights[0, fastest].sum() < problem.budgets[0]
    info = env.step(np.zeros(12, int))[-1]
    assert (info["trimmed"], set(np.flatnonzero(info["assignment"] == 0))) == (10, set(fastest))
    assert env.step(np.full(12, 4))[1] == 0


def test_a_pair_of_no_priority_is_not_served():
    env = gymnasium.make(ID, action="priorities", scenario="isolated", **SMALL)
    env.reset(seed=1)
    assignment = env.step(np.arange(12) % 2)[-1]["assignment"]
    assert (assignment[::2] == -1).all()
    assert (assignment[1::2] >= 0).any()


def test_an_observation_is_the_problem_scaled():
    env = gymnasium.make(ID, **SMALL)
    env.reset(seed=3)
    observation = env.step(by_rpa(env.unwrapped.problem))[0]
    seen, problem = env.unwrapped.split(observation), env.unwrapped.problem
    fits = problem.weights < problem.budgets[:, None]
    assert seen["rates"] == pytest.approx(problem.rates / np.log2(101))
    assert seen["loads"] == pytest.approx(
        np.where(fits, problem.weights / problem.budgets[:, None], 1)
    )
    assert seen["last_rate"] == pytest.approx(problem.last.rate / np.log2(101))
    assert fits.any()


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vectorised_copies_play_their_own_drops_and_start_again(mode):
    spawn = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, **spawn, **SMALL)
    first, second = envs.reset()[0]
    ends = [envs.step(envs.action_space.sample())[3].all() for _ in range(8)]
    envs.close()
    assert (first != second).any()
    assert ends == [False] * 5 + [True, False, False]


@pytest.mark.parametrize(
    ("kind", "action", "cause"),
    [
        ("assignment", [0] * 5, "give 12 values"),
        ("assignment", [5] * 12, "4 or -1 for none"),
        ("assignment", [0.5] * 12, "a subchannel"),
        ("priorities", [np.nan] * 12, "NaN"),
    ],
)
def test_a_malformed_action_is_refused(kind, action, cause):
    env = gymnasium.make(ID, action=kind, **SMALL).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        env.step(action)


def test_the_example_learns_to_beat_random_actions():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/learn.py", "2"], text=True)
    random, learned = map(float, re.findall(r"[\d.]+(?= bps)", printed))
    assert learned > 1.5 * random


def test_an_episode_may_be_as_long_as_its_trace_and_no_longer(tmp_path):
    places = {"bs": "0,0", "cu1": "-120,40", "tx1": "200,180", "rx1": "215,190"}
    lines = [f"{node},{time},{place}\n" for node, place in places.items() for time in (0, 0.005)]
    (trace := tmp_path / "trace.csv").write_text("".join(["node,time,x,y\n", *lines]))
    settings = {"motion": {"file": trace}, "subchannels": np.int64(1), "samples": 200}
    (row,) = simulate(**settings, slots=6, drops=1, workers=1)
    reward = episode(gymnasium.make(ID, **settings, slots=6), by_rpa, seed=0)
    assert reward == pytest.approx(row["throughput_bps_hz"])
    with pytest.raises(ValueError, match="too short"):
        gymnasium.make(ID, **settings, slots=7)
