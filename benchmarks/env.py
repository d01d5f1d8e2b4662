"""The environments' steps a second beside gym-d2d's: `python -m benchmarks.env`.

It needs `pip install --no-deps gym-d2d==0.0.3 gym gym-notices`. Every environment has 25
subchannels, 25 CUs and 25 pairs, and takes random actions that were drawn beforehand. They run
their episodes in turn, and each ratio is the median over those rounds. The channel's draws
are compiled, as they are in any environment after its first 1,000 steps.
"""

import itertools
import time

import gymnasium
import numpy as np
from gym_d2d.envs import D2DEnv

from d2dcell.env import parallel_env

LINKS, STEPS, ROUNDS = 25, 100, 25
# Each environment has its own seed, or it would find its channel in the cache of the one before.
SEEDS = itertools.count()


def gym_d2d():
    """The environment, and a function that draws an action. So do the two below."""
    env = D2DEnv({"num_rbs": LINKS, "num_cues": LINKS, "num_due_pairs": LINKS})
    spaces = {link: env.action_space["cue" if link[0] == "c" else "due"] for link in env.reset()}
    rng = np.random.default_rng(0)
    return env, lambda: {link: int(rng.integers(space.n)) for link, space in spaces.items()}


def single_agent(**settings):
    env = gymnasium.make("d2dcell.env:d2dcell/Cell-v0", subchannels=LINKS, pairs=LINKS, **settings)
    env.reset(seed=next(SEEDS))
    env.action_space.seed(0)
    return env, env.action_space.sample


def multi_agent(**settings):
    env = parallel_env(subchannels=LINKS, pairs=LINKS, **settings)
    env.reset(seed=next(SEEDS))
    sizes = {agent: env.action_space(agent).n for agent in env.agents}
    rng = np.random.default_rng(0)
    return env, lambda: {agent: int(rng.integers(size)) for agent, size in sizes.items()}


def time_episode(env, draw_action):
    """The seconds that a reset takes, and those of the steps after it."""
    actions = [draw_action() for _ in range(STEPS)]
    start = time.perf_counter()
    env.reset()
    after_reset = time.perf_counter()
    for action in actions:
        env.step(action)
    return after_reset - start, time.perf_counter() - after_reset


def main():
    envs = {
        "gym-d2d": gym_d2d(),
        "`assignment`": single_agent(),
        "`assignment`, `samples=1000`": single_agent(samples=1000),
        "`priorities`, `fast`": single_agent(action="priorities", algorithm="fast"),
        "`parallel_env`": multi_agent(),
        "`parallel_env`, `samples=1000`": multi_agent(samples=1000),
        "`parallel_env`, 3 power levels": multi_agent(power_levels_dbm=[-10, -5, 0]),
        "The same, with traffic": multi_agent(
            power_levels_dbm=[-10, -5, 0], traffic={"arrivals": "poisson", "interval_ms": 10}
        ),
    }
    seconds = np.array([[time_episode(*env) for env in envs.values()] for _ in range(ROUNDS)])
    reset_s, steps_s = seconds[..., 0], seconds[..., 1]  # by round and environment
    episode_s = reset_s + steps_s
    print(
        "| Environment | Steps a second | Against gym-d2d | A reset, ms "
        f"| Against gym-d2d, with a reset every {STEPS} steps |"
    )
    print("|---|---|---|---|---|")
    for column, name in enumerate(envs):
        print(
            f"| {name} | {STEPS / np.median(steps_s[:, column]):,.0f} "
            f"| {np.median(steps_s[:, 0] / steps_s[:, column]):.1f}× "
            f"| {1000 * np.median(reset_s[:, column]):.1f} "
            f"| {np.median(episode_s[:, 0] / episode_s[:, column]):.1f}× |"
        )


if __name__ == "__main__":
    main()
