"""Policies whose actions depend on every value that they observe, so that any difference shows."""

import zlib

import numpy as np
from gymnasium.spaces import Box


def hashing_policy(space):
    """Draws an action from a generator that is seeded with the whole observation."""

    def policy(observation):
        rng = np.random.default_rng(zlib.crc32(observation.round(4).tobytes()))
        if isinstance(space, Box):
            return rng.uniform(-0.1, 1.1, space.shape)
        return rng.integers(space.nvec if space.shape else space.n)

    return policy
