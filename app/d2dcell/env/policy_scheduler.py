"""A trained policy as a scheduler, for `simulate`, `Drop` and the live testbed."""

import copy
import reprlib
from collections.abc import Callable

from numpy.typing import ArrayLike

from d2dcell.allocation import Decision, Problem

from .actions import ActionDecoder
from .observations import Observation, Observer

Policy = Callable[[Observation], ArrayLike]


class PolicyScheduler:
    """A policy that was trained in a learning environment."""

    def __init__(self, policy: Policy, observer: Observer, decoder: ActionDecoder) -> None:
        check_policy(policy)
        # The decoder is copied, so that an inner algorithm shares no state with the environment's.
        self._policy, self._observer, self._decoder = policy, observer, copy.copy(decoder)
        # Whoever runs a scheduler seeds the global generators for each drop, so it needs no seed.
        self._decoder.start(seed=None)
        self.__name__ = policy_name(policy)

    def __call__(self, problem: Problem) -> Decision:
        self._observer.check(problem)
        if self._decoder.power_levels:
            self._decoder.power_levels.check(problem.max_power_dbm)
        if problem.slot == 1:
            self._decoder.start(seed=None)
        action = self._policy(self._observer.observe(problem))
        allocation = self._decoder.decode(problem, action).allocation
        return Decision(allocation.assignment, power_dbm=allocation.power_dbm)


def check_policy(policy: object) -> None:
    if not callable(policy):
        raise ValueError(
            f"the policy is {reprlib.repr(policy)}: give a function from an observation to an "
            "action, such as lambda observation: model.predict(observation, deterministic=True)[0]"
        )


def policy_name(policy: object) -> str:
    """What results call the scheduler: the function's name, if it has one."""
    name = getattr(policy, "__name__", "")
    return name if name.isidentifier() else "policy"
