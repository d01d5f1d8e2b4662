"""What runs have in common, so that it is checked and computed once for all of them."""

from collections.abc import Hashable

from .runs import Run


def channel_key(run: Run) -> Hashable:
    """Equal for runs that share a drop's interference statistics and each slot's fading."""
    config = run.config
    return (
        run.scenario.world(),
        config.subchannels,
        config.max_pairs_per_subchannel,
        config.cu_power_dbm,
        config.d2d_power_dbm,
    )


def neighbours_key(run: Run) -> Hashable:
    """Equal for runs that share at least a drop's samples of the neighbour cells."""
    return run.scenario.world().model_copy(update={"pairs": None, "motion": None})
