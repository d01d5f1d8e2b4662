"""The cell as a Gymnasium environment: `gymnasium.make("d2dcell.env:d2dcell/Cell-v0")`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from d2dcell.allocation import Allocation, Problem
from d2dcell.allocation.scaled import CAPACITY
from d2dcell.allocation.solver import answer_of
from d2dcell.engine.engine import Engine
from d2dcell.engine.single_run import SingleRun
from d2dcell_channel.factory import open_channel
from d2dcell_io import FileError
from d2dcell_protocol.units import Ints, frozen

try:
    import gymnasium
    from gymnasium.spaces import Box, MultiDiscrete
except ImportError:
    raise ImportError("the environment needs Gymnasium: pip install '.[learning]'") from None

__all__ = ["CellEnv"]

Observation = NDArray[np.float32]

_UNQUANTISED_TOP_BPS_HZ = 20.0  # an SINR of 60 dB


class CellEnv(gymnasium.Env[Observation, Any]):
    """One step is one slot, and its reward is the slot's throughput in bps/Hz.

    `reset(seed=S)` starts drop 0 of seed S, and each later `reset()` the next drop.
    An observation is one flat array of values from 0 to 1, which `split` takes apart.

    Args:
        action: `assignment` takes a subchannel for each pair, with N or -1 for none.
            `priorities` takes a weight from 0 to 1 for each pair's rates, and the scenario's
            `algorithm` does the rest. Pairs come in the order of `problem.pairs`.
        scenario: A built-in scenario's name, or a TOML file.
        render_mode: Only None: the dashboard of `d2dcell testbed` is how to watch a cell.
        settings: Any setting of a scenario, each with one value. `slots` is the length of an
            episode, 100 by default.
    """

    def __init__(
        self,
        action: Literal["assignment", "priorities"] = "assignment",
        scenario: str | Path | None = None,
        render_mode: None = None,
        **settings: Any,
    ) -> None:
        if action not in ("assignment", "priorities"):
            raise ValueError(f"action is {action!r:.40}: give 'assignment' or 'priorities'")
        self._action = action
        self._scenario, self._scheduler, self._slots = SingleRun.of(scenario, settings)
        is_seeded = "seed" in self._scenario.model_fields_set
        self._seed = self._scenario.seed if is_seeded else None
        self._next_drop = 0

        self._cell = Engine(self._scenario)
        open_channel(self._scenario, self._cell.config).check_slots(self._slots)
        self._shape = subchannels, pairs = self._cell.config.subchannels, len(self._cell.pairs)
        # Left open, a file's nodes may make more pairs in one drop than in another.
        self._scenario = self._scenario.model_copy(update={"pairs": pairs})
        quantiser = self._cell.config.quantiser
        self._top_rate = quantiser.rate_bps_hz(-1).item() if quantiser else _UNQUANTISED_TOP_BPS_HZ
        self.observation_space = Box(0, 1, (2 * (subchannels + 1) * pairs,), np.float32)
        self.action_space = (
            MultiDiscrete(np.full(pairs, subchannels + 1))
            if action == "assignment"
            else Box(0, 1, (pairs,), np.float32)
        )

    @property
    def problem(self) -> Problem:
        """The next slot's problem in real units, as a scheduler would be given it."""
        return self._cell.observe()

    def split(self, observation: Observation) -> dict[str, Observation]:
        """An observation's parts, or those of a batch.

        Returns:
            `rates`, each reported rate over the highest; and `loads`, w_ij / b_i, or 1 where the
            pair does not fit: both shaped (subchannels, pairs). `last_rate`, on the same scale,
            and `last_outage`, 0 or 1: both by pair.
        """
        rows = observation.reshape(*observation.shape[:-1], -1, self._shape[1])
        return {
            "rates": rows[..., : self._shape[0], :],
            "loads": rows[..., self._shape[0] : -2, :],
            "last_rate": rows[..., -2, :],
            "last_outage": rows[..., -1, :],
        }

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._seed, self._next_drop = seed, 0
        elif self._seed is None:  # unseeded copies must not all play the same drops
            self._seed = int(self.np_random.integers(2**53))
        self._cell = Engine(self._scenario.model_copy(update={"seed": self._seed}), self._next_drop)
        self._algorithm = self._scheduler.start(self._seed, self._next_drop)
        self._next_drop += 1
        self._seen = self._observation()
        return self._seen, {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Plays a slot. `info` has the `assignment` granted, and how many pairs were `trimmed`."""
        problem, asked = self.problem, np.asarray(action)
        if asked.shape != self._shape[1:]:
            raise ValueError(f"the action has shape {asked.shape}: give {self._shape[1]} values")
        if self._action == "assignment":
            assignment, trimmed = _trimmed(problem, asked)
            decision = Allocation.of(problem, assignment)
        else:
            if np.isnan(asked).any():
                raise ValueError("a priority is NaN: give each pair a weight from 0 to 1")
            weights = np.minimum(np.maximum(asked, 0), 1)
            trimmed = int(np.count_nonzero(weights != asked))
            weighted = replace(problem, rates=frozen(problem.rates * weights))
            decision = answer_of(weighted, self._algorithm)
        slot = self._cell.step(decision)
        info = {
            "assignment": decision.assignment.copy(),
            "trimmed": trimmed,
            "d2d_outages": int(np.count_nonzero(slot.outage)),
            "cu_outages": int(
                np.count_nonzero(slot.transmission.outcome.cus.failed & slot.plan.protected)
            ),
        }
        is_over = self._cell.slots_done >= self._slots
        try:
            self._seen = self._observation()
        except FileError:  # a trace may end with the episode
            if not is_over:
                raise
            self._seen = self._seen.copy()
        return self._seen, slot.throughput_bps_hz, False, is_over, info

    def _observation(self) -> Observation:
        problem, subchannels = self.problem, self._shape[0]
        rows = np.zeros((2 * subchannels + 2, self._shape[1]))
        rows[:subchannels] = self._cell.plan.reported_rates / self._top_rate
        rows[subchannels:-2] = 1
        budgets = problem.budgets[:, None]
        np.divide(problem.weights, budgets, out=rows[subchannels:-2], where=budgets > 0)
        if problem.last:
            rows[-2], rows[-1] = problem.last.rate / self._top_rate, problem.last.outage
        return np.minimum(rows, 1).astype(np.float32).ravel()


def _trimmed(problem: Problem, asked: NDArray[Any]) -> tuple[Ints, int]:
    """Each subchannel keeps its fastest pairs that fit. Also gives how many had to go."""
    budgets, wishes = problem.budgets.tolist(), asked.tolist()
    if not set(wishes) <= set(range(-1, len(budgets) + 1)):
        raise ValueError(f"give each pair a subchannel from 0, or {len(budgets)} or -1 for none")
    wanted = [(int(i), j) for j, i in enumerate(wishes) if 0 <= i < len(budgets)]
    hopeful = sorted((-problem.rates.item(i, j), i, j) for i, j in wanted if budgets[i] > 0)
    assignment, kept = np.full(len(wishes), -1), 0
    seats, room = [problem.k] * len(budgets), [CAPACITY] * len(budgets)
    for minus_rate, i, j in hopeful:
        load = problem.weights.item(i, j) / budgets[i]
        if minus_rate and seats[i] and load <= room[i]:
            assignment[j], seats[i], room[i], kept = i, seats[i] - 1, room[i] - load, kept + 1
    return assignment, len(wanted) - kept


gymnasium.register("d2dcell/Cell-v0", entry_point="d2dcell.env:CellEnv")
