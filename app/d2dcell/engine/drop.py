"""A simulation that is stepped by hand."""

from pathlib import Path
from typing import Any

from d2dcell.allocation import AlgorithmError, Problem
from d2dcell.allocation.errors import InfeasibleError
from d2dcell.allocation.solver import checked_answer
from d2dcell_protocol import Summary

from .engine import Engine
from .single_run import SingleRun
from .slot_result import SlotResult


class Drop:
    """One drop of a scenario, which you run one slot at a time. It gives `simulate`'s results.

    Args:
        scenario: A built-in scenario's name, `paper` by default, or a TOML file.
        drop: Which of the seed's drops, from 0.
        settings: Any of `simulate`'s settings, each with one value.
    """

    def __init__(
        self, scenario: str | Path | None = None, *, drop: int = 0, **settings: Any
    ) -> None:
        if isinstance(drop, bool) or not hasattr(drop, "__index__") or not 0 <= drop < 2**32:
            raise ValueError(f"drop is {drop!r:.40}: give a whole number, 0 or more")
        run = SingleRun.of(scenario, settings)
        self._engine = Engine(run.scenario, int(drop), run.slots)
        if "slots" in settings:
            self._engine.devices.channel.check_slots(run.slots)
        self._algorithm = run.scheduler.start(run.scenario.seed, int(drop))

    def observe(self) -> Problem:
        """The next slot's problem, as a scheduler is given it. It stays the same until `step`."""
        return self._engine.observe()

    def step(self, decision: object = ...) -> SlotResult:
        """Runs the slot with an assignment or a `Decision`; by default, the scenario's algorithm's.

        An infeasible decision raises `AlgorithmError`, and the slot can be tried again.
        """
        if decision is ...:
            return self._engine.step(self._engine.decide(self._algorithm))
        problem = self.observe()
        try:
            allocation = checked_answer(problem, decision)
        except InfeasibleError as error:
            message = f"in slot {problem.slot}, the decision is infeasible: {error}"
            raise AlgorithmError(message) from None
        return self._engine.step(allocation)

    def summary(self) -> Summary:
        """The metrics over the slots so far."""
        return self._engine.summary()
