"""The PettingZoo environment, which has an agent for each pair."""

import reprlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, Space
from numpy.typing import NDArray

from d2dcell.allocation import Problem

from .actions import AssignmentDecoder
from .episodes import RESET_OPTIONS, Episodes, checked_seed, refuse_rendering
from .observations import Observation, PairObserver, StationObserver
from .policy_scheduler import Policy, PolicyScheduler, check_policy, policy_name
from .rewards import Reward, RewardFunction

try:
    from pettingzoo import ParallelEnv  # type: ignore[import-untyped]
except ImportError:
    raise ImportError("parallel_env needs PettingZoo: pip install '.[learning]'") from None

Observations = dict[str, Observation]
Infos = dict[str, dict[str, Any]]


class PairsEnv(ParallelEnv):  # type: ignore[misc]
    """What `parallel_env` returns. Its agents are named as the pairs are, and in their order."""

    def __init__(
        self,
        scenario: str | Path | None,
        power_levels_dbm: Sequence[float] | None,
        reward: RewardFunction | None,
        render_mode: None,
        settings: Mapping[str, Any],
    ) -> None:
        refuse_rendering(render_mode)
        self.metadata = {"name": "d2dcell_pairs_v0", "render_modes": []}
        self.render_mode = None
        self._reward = Reward(reward)
        self._episodes = episodes = Episodes(scenario, settings)
        self._observer = PairObserver(episodes.engine)
        self._station_observer = StationObserver(episodes.engine)
        self._decoder = AssignmentDecoder(*episodes.shape, episodes.power_levels(power_levels_dbm))
        self._rng = np.random.default_rng()

        self.possible_agents = agents = list(episodes.engine.pairs)
        self.agents: list[str] = []
        # A space holds a random generator, so each agent has its own.
        self.observation_spaces = {agent: self._observer.space() for agent in agents}
        self.action_spaces = {agent: Discrete(self._decoder.silence + 1) for agent in agents}
        self.state_space = self._station_observer.space()

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Discrete[Any]:
        return self.action_spaces[agent]

    @property
    def problem(self) -> Problem:
        """The next slot's problem in real units, as a scheduler would be given it."""
        return self._episodes.engine.observe()

    def state(self) -> Observation:
        """All that the station knows, as `CellEnv` observes it, for centralised training."""
        return self._station_observer.observe(self._episodes.problem)

    def split(self, observation: Observation) -> dict[str, Observation]:
        """The parts of an agent's observation by name, or those of a batch."""
        return self._observer.split(observation)

    def as_scheduler(self, policy: Policy | Mapping[str, Policy]) -> PolicyScheduler:
        """The agents' policy as an `algorithm` for a cell of this size.

        Args:
            policy: A function from one agent's observation to its action, which all agents
                share; or a dict with such a function for each agent.
        """
        joint_policy = _JointPolicy(policy, self.possible_agents)
        return PolicyScheduler(joint_policy, self._observer, self._decoder)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Starts drop 0 of `seed`, or without one the next drop. `options` may name the `drop`."""
        seed, options = checked_seed(seed), options or {}
        if unknown := options.keys() - RESET_OPTIONS:  # PettingZoo's API test forbids an error
            self._episodes.warn_once(
                f"reset ignores the option {min(map(str, unknown))!r:.40}: its only one is 'drop'"
            )
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self._episodes.reset(seed, options.get("drop"), self._rng)
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Runs a slot. An agent's `info` has its `subchannel`, and whether it was `trimmed`."""
        agents, episodes = self.agents, self._episodes
        if not agents:
            raise RuntimeError("no episode is running: call reset()")
        action = _joint_action(_in_order(actions, agents, "action"))
        allocation, trimmed = self._decoder.decode(self.problem, action)
        slot = episodes.step(allocation)
        rewards = np.full(len(agents), self._reward.of(slot))
        infos = {
            agent: {"subchannel": subchannel, "trimmed": was_trimmed}
            for agent, subchannel, was_trimmed in zip(
                agents, allocation.assignment.tolist(), trimmed.tolist(), strict=True
            )
        }
        if episodes.is_over:
            self.agents = []
        return (
            self._observations(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, episodes.is_over),
            infos,
        )

    def _observations(self) -> Observations:
        rows = self._observer.observe(self._episodes.problem)
        return dict(zip(self.possible_agents, rows, strict=True))


class _JointPolicy:
    """Asks each agent's policy about its own row of the observations."""

    def __init__(self, policy: Policy | Mapping[str, Policy], agents: Sequence[str]) -> None:
        if isinstance(policy, Mapping):
            self._policies = _in_order(policy, agents, "policy")
        else:
            self._policies = [policy] * len(agents)
        for each in self._policies:
            check_policy(each)
        self.__name__ = policy_name(policy)

    def __call__(self, rows: Observation) -> NDArray[Any]:
        actions = [policy(row) for policy, row in zip(self._policies, rows, strict=True)]
        return _joint_action(actions)


def _in_order(by_agent: Mapping[str, Any], agents: Sequence[str], kind: str) -> list[Any]:
    """The values of a dict that has exactly these agents."""
    if not isinstance(by_agent, Mapping):
        raise ValueError(f"give a dict with each agent's {kind}, not {reprlib.repr(by_agent)}")
    if unknown := by_agent.keys() - agents:
        raise ValueError(f"there is no agent {reprlib.repr(unknown.pop())}: see possible_agents")
    try:
        return [by_agent[agent] for agent in agents]
    except KeyError as error:
        raise ValueError(f"agent {error} has no {kind}: give one for every agent") from None


def _joint_action(actions: Sequence[Any]) -> NDArray[Any]:
    """One array of the agents' actions, each of which is a number or an array of one."""
    try:
        return np.asarray(actions, np.float64).reshape(len(actions))
    except (TypeError, ValueError):
        raise ValueError(
            f"the agents' actions are {reprlib.repr(actions)}: each must be one whole number"
        ) from None
