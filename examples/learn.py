"""The pairs learn to meet deadlines, in NumPy: `python examples/learn.py [EPISODES [DROPS]]`.

Each pair is an agent that chooses a subchannel and a power from what it alone can observe. All
share one softmax policy, which scores each choice by a few features of its subchannel. REINFORCE
trains the features' weights, with each pair's delivered rate as its reward.
"""

import sys

import numpy as np

import d2dcell
from d2dcell.env import parallel_env

TRAFFIC = {"arrivals": "poisson", "packet_bytes": 100, "interval_ms": 10, "deadline_ms": 10}
CELL = {"subchannels": 6, "pairs": 12, "bits": 4, "traffic": TRAFFIC, "samples": 1000}
POWER_LEVELS_DBM = [-10, 0]
LEARNING_RATE = 0.05

env = parallel_env(
    **CELL, power_levels_dbm=POWER_LEVELS_DBM, reward=lambda slot: slot.rates * ~slot.outage
)
action_count = env.action_space("p1").n
weights = np.zeros((4, len(POWER_LEVELS_DBM)))
rng = np.random.default_rng(0)


def features_of(observations):
    """Shaped (agents, subchannels, features)."""
    parts = env.split(observations)
    rates = parts["rates"]
    return np.stack([np.ones_like(rates), rates, rates > 0, parts["last_subchannel"]], axis=-1)


def choose(features):
    """Draws an action for each agent, and also returns every action's probability."""
    scores = np.zeros((len(features), action_count))  # the last action is silence, and scores 0
    scores[:, :-1] = (features @ weights).reshape(len(features), -1)
    chosen = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)  # a draw from the softmax
    odds = np.exp(scores)
    return chosen, odds / odds.sum(axis=1, keepdims=True)


def train(episodes):
    for episode in range(episodes):
        observations, _ = env.reset(seed=0, options={"drop": episode})
        while env.agents:
            features = features_of(np.stack(list(observations.values())))
            chosen, probabilities = choose(features)
            observations, rewards, *_ = env.step(dict(zip(env.agents, chosen, strict=True)))
            advantages = np.array(list(rewards.values()))
            advantages -= advantages.mean()
            # The gradient of a softmax's log, by agent, subchannel and power level.
            by_action = (np.eye(action_count)[chosen] - probabilities) * advantages[:, None]
            by_choice = by_action[:, :-1].reshape(len(chosen), CELL["subchannels"], -1)
            gradient = np.einsum("asf,asl->fl", features, by_choice) / len(chosen)
            weights[:] += LEARNING_RATE * gradient


def learned(observation):
    return choose(features_of(observation[None]))[0][0]


def random_actions(observation):
    return rng.integers(action_count)


if __name__ == "__main__":
    train(episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 400)
    ours, *others = d2dcell.simulate(
        **CELL,
        algorithm=[env.as_scheduler(learned), env.as_scheduler(random_actions), "fast"],
        seed=1,  # training used the drops of seed 0
        drops=int(sys.argv[2]) if len(sys.argv) > 2 else 100,
        compare=["packet_delivery"],
    )
    print(f"learned         delivers {ours['packet_delivery']:.1%}")
    for row in others:
        low, high = (100 * end for end in row["packet_delivery_diff_ci95"])
        print(
            f"{row['algorithm']:15} delivers {row['packet_delivery']:.1%}, a difference of "
            f"{100 * row['packet_delivery_diff']:+.1f} [{low:+.1f}, {high:+.1f}] points"
        )
