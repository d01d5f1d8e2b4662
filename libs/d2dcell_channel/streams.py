"""A drop's random streams."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The independent random streams of a drop. Renumbering one changes every seed's results."""

    CU_POSITIONS = 0
    PAIR_POSITIONS = 1
    GAINS = 2
    PARTNER_FADING = 3
    PARTNER_SAMPLES = 4
    NEIGHBOUR_POSITIONS = 5
    NEIGHBOUR_SAMPLES = 6
    AT_STATION = 7
    AT_DRX = 8
    OTHER_SUBCHANNELS = 9
    HEADINGS = 10
    NODES = 11
    LINE_OF_SIGHT = 12
    BETWEEN_PAIRS = 13
    TRAFFIC = 14
    RANDOM_ALGORITHM = 15
    CHANNEL_FUNCTION = 16


@dataclass(frozen=True)
class RandomStreams:
    """A drop's random number generators, addressed by purpose and not by order of use.

    What a run draws for one purpose never shifts its other draws. Runs that differ in algorithm,
    K, q, policy or rounds are therefore paired: they use common random numbers.
    """

    seed: int
    drop: int

    def generator(self, purpose: Stream, *index: int) -> np.random.Generator:
        """A new generator at the start of a stream. `index` is often the slot."""
        key = (self.drop, purpose, *index)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
