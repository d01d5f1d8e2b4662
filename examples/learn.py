"""Learn to schedule from the reward alone, in NumPy: `python examples/learn.py [ROUNDS]`.

The policy scores each pair on each subchannel by a few features, and every pair asks for the
subchannel where it scores most. The cross-entropy method finds the features' weights: it tries
many, keeps the best, and draws the next ones near those.
"""

import sys

import gymnasium
import numpy as np

env = gymnasium.make("d2dcell.env:d2dcell/Cell-v0", bits=4, slots=40, samples=1000)


def act(weights, observation):
    seen = env.unwrapped.split(observation)
    rates, loads = seen["rates"], seen["loads"]
    features = [rates, loads, loads == 1, rates - rates.mean(axis=1, keepdims=True), rates > 0]
    scores = np.tensordot(weights[1:], features, 1) + weights[0]
    return np.where(scores.max(axis=0) > 0, scores.argmax(axis=0), -1)


def throughput(policy, seeds):
    rewards = []
    for seed in seeds:
        (observation, _), is_over = env.reset(seed=seed), False
        while not is_over:
            observation, reward, _, is_over, _ = env.step(policy(observation))
            rewards.append(reward)
    return np.mean(rewards)


rng, mean, spread = np.random.default_rng(0), np.zeros(6), np.ones(6)
for turn in range(int(sys.argv[1]) if sys.argv[1:] else 25):
    tried = rng.normal(mean, spread, (40, 6))
    rewards = sum(
        np.array([throughput(lambda seen, w=weights: act(w, seen), [seed]) for weights in tried])
        for seed in (2 * turn, 2 * turn + 1)
    )
    best = tried[rewards.argsort()[-8:]]
    mean, spread = best.mean(axis=0), best.std(axis=0) + 0.05
    print(f"round {turn + 1}: {rewards.mean() / 2:.1f} bps/Hz", file=sys.stderr)

unseen = range(1000, 1020)
env.action_space.seed(0)
print(f"random:  {throughput(lambda seen: env.action_space.sample(), unseen):.1f} bps/Hz")
print(f"learned: {throughput(lambda seen: act(mean, seen), unseen):.1f} bps/Hz")
