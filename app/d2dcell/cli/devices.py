"""`d2dcell devices`, which can run a user's scheduler beside the fleet, as its controller."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any

import numpy as np

from d2dcell.allocation import AlgorithmError, Problem
from d2dcell.allocation.problem import Last, Positions
from d2dcell.allocation.registry import BUILT_IN, load, loading, source_of
from d2dcell.allocation.solver import answer_of, is_class
from d2dcell_client import Client, Scenario
from d2dcell_client.cli.command import devices_command
from d2dcell_protocol import CellProblem
from d2dcell_protocol.notices import announced


class OwnController:
    """Shows the scheduler what `simulate` would: its slots count from 1, and each comes once."""

    def __init__(self, algorithm: str, scenario: Scenario) -> None:
        from d2dcell.plugins import Scheduler

        self.name = algorithm.encode("ascii", "replace").decode().lstrip("?.")[:200]
        self._scheduler, self._seed = Scheduler.of(algorithm, scenario.params), scenario.seed

    def start(self) -> Callable[[CellProblem], dict[str, int]]:
        from d2dcell.plugins.scheduler import located

        function = self._scheduler.start(self._seed)
        calls, chosen_for, choice = 0, 0, dict[str, int]()

        def choose(live: CellProblem) -> dict[str, int]:
            nonlocal calls, chosen_for, choice
            assert live.context
            if live.context.slot == chosen_for:
                return _still_feasible(choice, live)
            problem = _problem(live, calls + 1)
            try:
                subchannels = answer_of(problem, function).assignment.tolist()
            except AlgorithmError as error:
                raise located(error, f"slot {problem.slot}") from None
            calls, chosen_for = calls + 1, live.context.slot
            choice = {pair: i for pair, i in zip(live.pairs, subchannels, strict=True) if i >= 0}
            return choice

        def quietly(live: CellProblem) -> dict[str, int]:
            with redirect_stdout(sys.stderr):  # what it prints must not mix with `--json`
                return choose(live)

        return quietly


def controller_for(scenario: Scenario, station_has: Callable[[str], bool]) -> OwnController | None:
    """None where the station can run the algorithm itself: a plain function that it knows."""
    name = scenario.algorithm
    if name is None or (name in BUILT_IN and not scenario.params):
        return None
    with announced("loading your scheduler"), redirect_stdout(sys.stderr):
        if scenario.params or _is_a_class(name) or not station_has(name):
            return OwnController(name, scenario)
    return None


def _is_a_class(name: str) -> bool:
    with suppress(ValueError), loading(name):  # it may exist at the station alone
        return is_class(load(source_of(name)))
    return False


def _problem(live: CellProblem, slot: int) -> Problem:
    assert live.context
    last, positions = live.context.last, live.context.positions_m
    return Problem.of(
        *(live.rates, live.weights, live.budgets, live.k),
        pairs=tuple(live.pairs),
        slot=slot,
        last=Last(*_arrays(last, np.intp, float, bool)) if last and slot > 1 else None,
        positions_m=positions and Positions(*_arrays(positions, float, float, float)),
    )


def _arrays(message: Any, *kinds: Any) -> list[Any]:
    return [np.array(values, kind) for (_, values), kind in zip(message, kinds, strict=True)]


def _still_feasible(choice: dict[str, int], live: CellProblem) -> dict[str, int]:
    """Somebody reported while it chose. Pairs may have gone, and a subchannel may be overfull."""
    columns = {pair: j for j, pair in enumerate(live.pairs)}
    kept = {pair: i for pair, i in choice.items() if pair in columns}
    room = list(live.budgets)
    for pair, i in kept.items():
        room[i] -= live.weights[i][columns[pair]]
    return {pair: i for pair, i in kept.items() if room[i] >= 0}


def _controller(scenario: Scenario, client: Client) -> OwnController | None:
    return controller_for(scenario, lambda name: name in [a.name for a in client.algorithms()])


devices = devices_command(_controller)
