"""From an action to a checked allocation. Whatever would break a constraint is trimmed."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box, MultiDiscrete
from numpy.typing import ArrayLike, NDArray

from d2dcell.allocation import Allocation, Problem
from d2dcell.allocation.registry import Function
from d2dcell.allocation.scaled import CAPACITY
from d2dcell.allocation.solver import answer_of
from d2dcell.plugins import SchedulerFactory
from d2dcell_protocol.units import Ints, Mask, frozen

from .power_levels import PowerLevels


class DecodedAction(NamedTuple):
    """An allocation that has passed the checker.

    Attributes:
        trimmed: For each entry of the action, whether it was turned down or clipped.
    """

    allocation: Allocation
    trimmed: Mask


class ActionDecoder(ABC):
    """One kind of action, in a cell of one size."""

    def __init__(self, subchannels: int, pairs: int, power_levels: PowerLevels | None) -> None:
        self._subchannels, self._pairs, self.power_levels = subchannels, pairs, power_levels

    @abstractmethod
    def space(self) -> Space[Any]:
        """A new space of the actions of all pairs together."""

    @abstractmethod
    def decode(self, problem: Problem, action: ArrayLike) -> DecodedAction:
        """Raises a ValueError if the action is malformed."""

    def start(self, seed: int | None, drop: int = 0) -> None:  # noqa: B027
        """Begins a drop. With no seed, a user's algorithm draws from the caller's generators."""


class AssignmentDecoder(ActionDecoder):
    """With L power levels, a pair's `i·L + l` is subchannel i at level l, and `N·L` is silence."""

    @property
    def silence(self) -> int:
        return self._subchannels * (len(self.power_levels) if self.power_levels else 1)

    def space(self) -> MultiDiscrete:
        return MultiDiscrete(np.full(self._pairs, self.silence + 1))

    def decode(self, problem: Problem, action: ArrayLike) -> DecodedAction:
        entries = _entries(action, self._pairs)
        if not set(entries.tolist()) <= set(range(-1, self.silence + 1)):
            choice = "a subchannel and level" if self.power_levels else "a subchannel"
            raise ValueError(
                f"give each pair {choice} from 0 to {self.silence - 1}, "
                f"or {self.silence} or -1 for none"
            )
        requested = np.where(entries == self.silence, -1, entries.astype(np.intp))
        at_power, power_dbm = problem, None
        if self.power_levels:
            requested, levels = np.divmod(requested, len(self.power_levels))  # -1 stays -1
            at_power, power_dbm = self.power_levels.apply(problem, levels)
        admitted = _admitted(at_power, requested)
        allocation = Allocation.of(problem, admitted, power_dbm=power_dbm)
        return DecodedAction(allocation, admitted != requested)


class PriorityDecoder(ActionDecoder):
    """A weight from 0 to 1 for each pair's rates, from which an algorithm makes the assignment.

    With L power levels, M more values follow. A value from l/L up to (l + 1)/L chooses level l.
    """

    def __init__(
        self,
        subchannels: int,
        pairs: int,
        power_levels: PowerLevels | None,
        scheduler: SchedulerFactory,
    ) -> None:
        super().__init__(subchannels, pairs, power_levels)
        self._size = 2 * pairs if power_levels else pairs
        self._scheduler = scheduler
        self.start(seed=0)

    def space(self) -> Box:
        return Box(0, 1, (self._size,), np.float32)

    def start(self, seed: int | None, drop: int = 0) -> None:
        self._seed, self._drop = seed, drop
        self._algorithm: str | Function | None = None

    def decode(self, problem: Problem, action: ArrayLike) -> DecodedAction:
        entries = _entries(action, self._size)
        if np.isnan(entries).any():
            raise ValueError("a priority is NaN: give each pair a weight from 0 to 1")
        clipped = np.minimum(np.maximum(entries, 0), 1)
        priorities, power_choices = clipped[: self._pairs], clipped[self._pairs :]

        at_power, power_dbm = problem, None
        if self.power_levels:
            count = len(self.power_levels)
            levels = np.minimum(power_choices * count, count - 1).astype(np.intp)
            at_power, power_dbm = self.power_levels.apply(problem, levels)
        allocation = answer_of(_weighted(at_power, priorities), self._started_algorithm())
        if power_dbm is not None:
            if allocation.power_dbm is not None:  # a user's algorithm has cut the powers further
                assert problem.max_power_dbm is not None
                power_dbm += allocation.power_dbm - problem.max_power_dbm
            allocation = Allocation.of(problem, allocation.assignment, power_dbm=power_dbm)
        return DecodedAction(allocation, clipped != entries)

    def _started_algorithm(self) -> str | Function:
        if self._algorithm is None:
            self._algorithm = self._scheduler.start(self._seed, self._drop)
        return self._algorithm


def _entries(action: ArrayLike, size: int) -> NDArray[Any]:
    try:
        entries = np.asarray(action)
    except ValueError:  # rows of different lengths
        raise ValueError(f"the action is not one flat array: give {size} values") from None
    if entries.shape != (size,):
        raise ValueError(f"the action has shape {entries.shape}: give {size} values")
    return entries


def _weighted(problem: Problem, priorities: NDArray[Any]) -> Problem:
    """The priorities also join `fairness_weights`, for algorithms that work out their own rates."""
    pair_weights = priorities.astype(np.float64)
    if problem.fairness_weights is not None:
        pair_weights *= problem.fairness_weights
    rates = problem.rates * priorities
    return replace(problem, rates=frozen(rates), fairness_weights=frozen(pair_weights))


def _admitted(problem: Problem, requested: Ints) -> Ints:
    """Each subchannel keeps the fastest of the pairs that ask for it, as far as they fit.

    Args:
        requested: The subchannel that each pair asks for, or -1 for none.
    """
    # Few pairs ask for an open subchannel, so plain Python is quicker here than NumPy.
    budgets, candidates = problem.budgets.tolist(), []
    for pair, subchannel in enumerate(requested.tolist()):
        if subchannel >= 0 and budgets[subchannel] > 0:
            rate = problem.rates.item(subchannel, pair)
            if rate > 0 or _sends_without_a_rate(problem, pair):
                candidates.append((-rate, pair, subchannel))

    admitted = [-1] * len(requested)
    free_places, free_capacity = [problem.k] * len(budgets), [CAPACITY] * len(budgets)
    for _, pair, subchannel in sorted(candidates):
        load = problem.weights.item(subchannel, pair) / budgets[subchannel]
        if free_places[subchannel] and load <= free_capacity[subchannel]:
            admitted[pair] = subchannel
            free_places[subchannel] -= 1
            free_capacity[subchannel] -= load
    return np.array(admitted, np.intp)


def _sends_without_a_rate(problem: Problem, pair: int) -> bool:
    """With ideal link adaptation, a pair that has data sends whatever it reported."""
    if problem.link_adaptation == "reported":
        return False
    return problem.backlog_bits is None or problem.backlog_bits.item(pair) > 0
