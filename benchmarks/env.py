"""The environment's steps a second beside gym-d2d's: `python -m benchmarks.env`.

It needs `pip install --no-deps gym-d2d==0.0.3 gym gym-notices`. Both have 25 subchannels, 25 CUs
and 25 pairs, and take random actions that were drawn beforehand. They take turns.
"""

import time

import gymnasium
import numpy as np
from gym_d2d.envs import D2DEnv

LINKS, STEPS, ROUNDS = 25, 100, 15


def theirs(rng):
    env = D2DEnv({"num_rbs": LINKS, "num_cues": LINKS, "num_due_pairs": LINKS})
    spaces = {link: env.action_space["cue" if link[0] == "c" else "due"] for link in env.reset()}

    def action():
        return {link: int(rng.integers(space.n)) for link, space in spaces.items()}

    return env, action


def ours(action, **settings):
    env = gymnasium.make(
        "d2dcell.env:d2dcell/Cell-v0", action=action, subchannels=LINKS, pairs=LINKS, **settings
    )
    env.reset(seed=0)
    env.action_space.seed(0)
    return env, env.action_space.sample


def episode(env, action):
    """The seconds of a reset, and of the steps after it."""
    actions, start = [action() for _ in range(STEPS)], time.perf_counter()
    env.reset()
    ready = time.perf_counter()
    for each in actions:
        env.step(each)
    return ready - start, time.perf_counter() - ready


if __name__ == "__main__":
    envs = {
        "gym-d2d": theirs(np.random.default_rng(0)),
        "`assignment`": ours("assignment"),
        "`assignment`, `samples=1000`": ours("assignment", samples=1000),
        "`priorities`, `fast`": ours("priorities", algorithm="fast"),
    }
    seconds = np.array([[episode(*env) for env in envs.values()] for _ in range(ROUNDS)])
    print(f"| Environment | Steps a second | Ratio | With a reset every {STEPS} steps |")
    print("|---|---|---|---|")
    for name, taken in zip(envs, seconds.swapaxes(0, 1), strict=True):
        steps = np.median(seconds[:, 0, 1] / taken[:, 1])
        whole = np.median(seconds[:, 0].sum(axis=1) / taken.sum(axis=1))
        print(f"| {name} | {STEPS / np.median(taken[:, 1]):,.0f} | {steps:.1f}× | {whole:.1f}× |")
