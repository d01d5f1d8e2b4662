"""Small cells, and ways to run an episode of either environment."""

import gymnasium
import numpy as np

from d2dcell import Channel

ID = "d2dcell.env:d2dcell/Cell-v0"
SMALL = {"subchannels": 4, "pairs": 12, "samples": 200, "slots": 6}
TRAFFIC = {"arrivals": "poisson", "packet_bytes": 100, "interval_ms": 3, "deadline_ms": 4}
POWER_LEVELS_DBM = [-20, -6, 0]


def cell_env(**settings):
    return gymnasium.make(ID, **settings).unwrapped


def run_episode(env, policy, seed=None):
    """The rewards that a policy gets in one episode of `CellEnv`."""
    observation, _ = env.reset(seed=seed)
    rewards, truncated = [], False
    while not truncated:
        observation, reward, terminated, truncated, _ = env.step(policy(observation))
        assert not terminated
        rewards.append(reward)
    return rewards


def run_parallel_episode(env, policy, seed=None):
    """The first agent's rewards, when all agents follow a policy."""
    observations, _ = env.reset(seed=seed)
    rewards = []
    while env.agents:
        actions = {agent: policy(observations[agent]) for agent in env.agents}
        observations, by_agent, *_ = env.step(actions)
        rewards.append(by_agent[env.possible_agents[0]])
    return rewards


def simple_cell(snr, loads):
    """The settings of a constant cell whose links do not disturb each other.

    The noise is 1 mW, both powers are 1 mW, and every budget is 1 mW. Feedback is unquantised.

    Args:
        snr: Each pair's on each subchannel, linear and shaped (subchannels, pairs).
        loads: The share of a subchannel's budget that each pair takes at full power.
    """
    snr = np.array(snr, float)
    subchannels, pairs = snr.shape
    channel = Channel(
        cu_to_station=np.full(subchannels, 2.0),
        dtx_to_station=np.ones((subchannels, 1)) * loads,
        cu_to_drx=np.zeros((subchannels, pairs)),
        dtx_to_drx=snr[:, :, None] * np.eye(pairs),
    )
    powers = {"noise_dbm": 0, "cu_power_dbm": 0, "d2d_power_dbm": 0}
    return {"channel": channel, "bits": "inf", "slots": 4, **powers}
