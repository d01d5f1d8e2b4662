"""The cell as an environment for reinforcement learning.

`gymnasium.make("d2dcell.env:d2dcell/Cell-v0")` has one agent, the station's scheduler.
`parallel_env()` is a PettingZoo environment, with an agent for each pair.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

try:
    import gymnasium
except ImportError:
    raise ImportError("the environment needs Gymnasium: pip install '.[learning]'") from None

from .cell_env import CellEnv
from .rewards import RewardFunction

if TYPE_CHECKING:
    from .pairs_env import PairsEnv

__all__ = ["CellEnv", "parallel_env"]


def parallel_env(
    scenario: str | Path | None = None,
    *,
    power_levels_dbm: Sequence[float] | None = None,
    reward: RewardFunction | None = None,
    render_mode: None = None,
    **settings: Any,
) -> "PairsEnv":
    """A PettingZoo `ParallelEnv` whose agents are the pairs. One step is one slot.

    An agent observes only what its pair could know. With N subchannels and L power levels, its
    action `i·L + l` asks for subchannel i at level l, and `N·L` is silence. The environment has
    `problem`, `split` and `as_scheduler`, as `CellEnv` does, and its `state()` is `CellEnv`'s
    observation.

    Args:
        scenario: A built-in scenario's name, or a TOML file.
        power_levels_dbm: The powers that a pair chooses from. By default it has full power only.
        reward: A function from a `SlotResult` to one number, which all agents share, or to one
            for each pair. By default all share the slot's throughput in bps/Hz.
        render_mode: Only None: the dashboard of `d2dcell testbed` is how to watch a cell.
        settings: Any setting of a scenario, each with one value. `slots` is the length of an
            episode, 100 by default.
    """
    from .pairs_env import PairsEnv  # `CellEnv` does not need PettingZoo

    return PairsEnv(scenario, power_levels_dbm, reward, render_mode, settings)


gymnasium.register("d2dcell/Cell-v0", entry_point="d2dcell.env:CellEnv")
