"""Problems whose rates rise with their weights, so that all reduced profits are nearly equal."""

import numpy as np

# Each curve gives a rate for a weight between 1 and 100.
CURVES = {
    "root": lambda w, rng: np.sqrt(w),
    "logarithm": lambda w, rng: np.log2(1 + w),
    "linear": lambda w, rng: w + rng.choice([1, 10, 50]),
    "proportional": lambda w, rng: w,
    "convex": lambda w, rng: w ** rng.uniform(1.1, 2) + rng.choice([0, 100]),
    "noisy root": lambda w, rng: np.sqrt(w) * rng.uniform(0.95, 1.05, w.shape),
    "noisy linear": lambda w, rng: w + rng.uniform(0, 20, w.shape),
    "quantised": lambda w, rng: np.ceil(np.sqrt(w)),
}
SUBCHANNELS = 3, 10, 20, 40, 64
K_VALUES = 8, 12, 25, 50, 100
PAIRS_PER_PLACE = 0.5, 1, 1, 2, 4
MAX_ENTRIES = 60_000


def root(seed):
    """40 × 1000, K = 25, rates √w and budgets of 1,000."""
    weights = np.random.default_rng(seed).uniform(1, 100, (40, 1000))
    return np.sqrt(weights), weights, np.full(40, 1000.0), 25


def linear(seed):
    """40 × 1000, K = 25, rates w + 10 and budgets of 380."""
    weights = np.random.default_rng(seed).uniform(1, 100, (40, 1000))
    return weights + 10, weights, np.full(40, 380.0), 25


def rising(seed, max_entries=MAX_ENTRIES):
    """A random problem of this kind. The seed picks the curve, and all else is drawn."""
    rng = np.random.default_rng(seed)
    subchannels = pairs = max_entries
    while subchannels * pairs > max_entries:
        subchannels, k = rng.choice(SUBCHANNELS), rng.choice(K_VALUES)
        pairs = int(subchannels * k * rng.choice(PAIRS_PER_PLACE))
    shape = subchannels, pairs
    own, common = rng.random(shape), np.broadcast_to(rng.random(pairs), shape)
    levels = [own, own, common, 0.9 * common + 0.1 * own][rng.integers(4)]
    weights = [1 + 99 * levels, np.ceil(100 * levels), 100**levels][rng.integers(3)]
    spread = rng.uniform(0.5, 1.5, subchannels) if rng.random() < 0.5 else np.ones(subchannels)
    budgets = k * rng.uniform(5, 70) * spread
    return list(CURVES.values())[seed % len(CURVES)](weights, rng), weights, budgets, int(k)
