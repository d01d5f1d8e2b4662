"""The Gymnasium environment, whose one agent is the station's scheduler."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation import Problem

from .actions import ActionDecoder, AssignmentDecoder, PriorityDecoder
from .episodes import RESET_OPTIONS, Episodes, checked_seed, refuse_rendering
from .observations import Observation, StationObserver
from .policy_scheduler import Policy, PolicyScheduler
from .rewards import Reward, RewardFunction


class CellEnv(gymnasium.Env[Observation, Any]):
    """One step is one slot, and its reward is the slot's throughput in bps/Hz.

    An episode is a drop. An observation is one flat array of values from 0 to 1, which `split`
    takes apart. Pairs come in the order of `problem.pairs`.

    Args:
        action: `assignment` takes a subchannel for each pair, with N or -1 for none.
            `priorities` takes a weight from 0 to 1 for each pair's rates, and the scenario's
            `algorithm` does the rest.
        scenario: A built-in scenario's name, or a TOML file.
        render_mode: Only None: the dashboard of `d2dcell testbed` is how to watch a cell.
        power_levels_dbm: L powers that each pair also chooses from. An `assignment` of `i·L + l`
            is then subchannel i at level l, and `N·L` is none. `priorities` are followed by a
            second value from 0 to 1 for each pair, which chooses its level.
        reward: A function from a `SlotResult` to a number, or to one for each pair, which are
            added up.
        settings: Any setting of a scenario, each with one value. `slots` is the length of an
            episode, 100 by default.
    """

    def __init__(
        self,
        action: Literal["assignment", "priorities"] = "assignment",
        scenario: str | Path | None = None,
        render_mode: None = None,
        *,
        power_levels_dbm: Sequence[float] | None = None,
        reward: RewardFunction | None = None,
        **settings: Any,
    ) -> None:
        if action not in ("assignment", "priorities"):
            raise ValueError(f"action is {action!r:.40}: give 'assignment' or 'priorities'")
        refuse_rendering(render_mode)
        self._reward = Reward(reward)
        self._episodes = episodes = Episodes(scenario, settings)
        self._observer = StationObserver(episodes.engine)
        power_levels = episodes.power_levels(power_levels_dbm)
        self._decoder: ActionDecoder
        if action == "assignment":
            self._decoder = AssignmentDecoder(*episodes.shape, power_levels)
        else:
            self._decoder = PriorityDecoder(*episodes.shape, power_levels, episodes.scheduler)
        self.observation_space = self._observer.space()
        self.action_space = self._decoder.space()

    @property
    def problem(self) -> Problem:
        """The next slot's problem in real units, as a scheduler would be given it."""
        return self._episodes.engine.observe()

    def split(self, observation: Observation) -> dict[str, Observation]:
        """An observation's parts by name, or those of a batch.

        `rates` and `loads` are shaped (subchannels, pairs), and `last_rate` and `last_outage` are
        by pair. Traffic adds `backlog` and `time_left`, and full CSI the fields of `Channel`.
        """
        return self._observer.split(observation)

    def as_scheduler(self, policy: Policy) -> PolicyScheduler:
        """A function from an observation to an action, as an `algorithm` for a cell of this size.

        It gives the same results in `simulate`, `Drop` and the testbed as it does here.
        """
        return PolicyScheduler(policy, self._observer, self._decoder)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Starts drop 0 of `seed`, or without one the next drop. `options` may name the `drop`."""
        seed, options = checked_seed(seed), options or {}
        if unknown := options.keys() - RESET_OPTIONS:
            raise ValueError(
                f"reset has no option {min(map(str, unknown))!r:.40}: its only option is 'drop', "
                "and settings are given when the environment is made"
            )
        super().reset(seed=seed)
        episodes = self._episodes
        episodes.reset(seed, options.get("drop"), self.np_random)
        self._decoder.start(episodes.seed, episodes.drop)
        return self._observer.observe(episodes.problem), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Runs a slot. `info` has the `assignment` granted, and how many pairs were `trimmed`."""
        episodes = self._episodes
        allocation, trimmed = self._decoder.decode(self.problem, action)
        slot = episodes.step(allocation)
        cu_outages = slot.transmission.outcome.cus.failed & slot.plan.protected
        info = {
            "assignment": allocation.assignment.copy(),
            "trimmed": int(np.count_nonzero(trimmed)),
            "d2d_outages": int(np.count_nonzero(slot.outage)),
            "cu_outages": int(np.count_nonzero(cu_outages)),
        }
        reward = float(self._reward.of(slot).sum())
        return self._observer.observe(episodes.problem), reward, False, episodes.is_over, info
