"""`d2dcell devices`, which can run a user's scheduler beside the fleet, as its controller."""

import inspect
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np

from d2dcell.allocation import AlgorithmError, Allocation, Problem
from d2dcell.allocation.problem import Last, Positions
from d2dcell.allocation.registry import BUILT_IN, Function, check_csi, load_algorithm
from d2dcell.allocation.solver import answer_of
from d2dcell_client import Client, Scenario
from d2dcell_client.cli.command import devices_command
from d2dcell_client.fleet.controller import Choice, Chooser
from d2dcell_protocol import CellProblem, from_db
from d2dcell_protocol.notices import announced
from d2dcell_protocol.units import frozen


class SchedulerController:
    """A user's scheduler, as a fleet's controller."""

    def __init__(self, algorithm: str, scenario: Scenario) -> None:
        from d2dcell.plugins import SchedulerFactory

        # The station takes only a short ASCII name that starts like a word.
        self.name = algorithm.encode("ascii", "replace").decode().lstrip("?.")[:200]
        self._factory = SchedulerFactory.of(algorithm, scenario.params)
        self._seed = scenario.seed

    def start(self) -> Chooser:
        with redirect_stdout(sys.stderr):
            return _SchedulerRun(self._factory.start(self._seed))


class _SchedulerRun:
    """Calls a scheduler as `simulate` does: exactly once a slot, with slots counted from 1."""

    def __init__(self, scheduler: str | Function) -> None:
        self._scheduler = scheduler
        self._calls = 0
        self._choice = Choice({})
        self._chosen_for_slot: int | None = None

    def __call__(self, message: CellProblem) -> Choice:
        from d2dcell.plugins import located

        assert message.context
        if message.context.slot == self._chosen_for_slot:
            return _part_that_still_fits(self._choice, message)
        problem = _problem_of(message, slot=self._calls + 1)
        try:
            with redirect_stdout(sys.stderr):  # what it prints must not mix with `--json`
                allocation = answer_of(problem, self._scheduler)
        except AlgorithmError as error:
            raise located(error, f"slot {problem.slot}") from None
        self._calls += 1
        self._chosen_for_slot = message.context.slot
        self._choice = _choice_of(allocation, message.pairs)
        return self._choice


def controller_for(
    scenario: Scenario, station_has: Callable[[str], bool]
) -> SchedulerController | None:
    """None if the station can run the algorithm itself: a plain function that it knows."""
    name = scenario.algorithm
    check_csi(name, scenario.csi)
    if name is None or (name in BUILT_IN and not scenario.params):
        return None
    with announced("loading your scheduler"), redirect_stdout(sys.stderr):
        if scenario.params or _may_keep_state(name) or not station_has(name):
            return SchedulerController(name, scenario)
    return None


def _may_keep_state(name: str) -> bool:
    """A class or a callable object must not be called more than once a slot, as a station would."""
    try:
        target = load_algorithm(name)
    except ValueError:  # it may exist only at the station
        return False
    return not inspect.isfunction(target.func if isinstance(target, partial) else target)


def _problem_of(message: CellProblem, slot: int) -> Problem:
    """The station's problem with every field as `simulate` gives it."""
    assert message.context
    last = positions_m = can_cut_power = None
    if (sent := message.context.last) and slot > 1:
        last = Last(_array(sent.subchannel, np.intp), _array(sent.rate), _array(sent.outage, bool))
    if known := message.context.positions_m:
        positions_m = Positions(_array(known.cus), _array(known.dtxs), _array(known.drxs))
    if message.can_cut_power and not all(message.can_cut_power):
        can_cut_power = _array(message.can_cut_power, bool)
    return Problem.of(
        rates=message.rates,
        weights=message.weights,
        budgets=message.budgets,
        k=message.k,
        pairs=tuple(message.pairs),
        slot=slot,
        last=last,
        positions_m=positions_m,
        max_power_dbm=message.max_power_dbm,
        cu_power_dbm=message.cu_power_dbm,
        noise_dbm=message.noise_dbm,
        reported_rates=_array(message.reported_rates),
        backlog_bits=_optional_column(message.backlog_bits),
        slots_to_deadline=_optional_column(message.slots_to_deadline),
        rate_caps=_optional_column(message.rate_caps),
        fairness_weights=_optional_column(message.fairness_weights),
        can_cut_power=can_cut_power,
        seed=message.seed,
    )


def _array(values: Any, dtype: Any = float) -> Any:
    return frozen(np.array(values, dtype))


def _optional_column(values: list[Any] | None) -> Any:
    """A null entry stands for infinity, which JSON lacks."""
    if values is None:
        return None
    return _array([np.inf if value is None else value for value in values])


def _choice_of(allocation: Allocation, pairs: list[str]) -> Choice:
    chosen = np.flatnonzero(allocation.assignment >= 0).tolist()
    assignments = {pairs[j]: int(allocation.assignment[j]) for j in chosen}
    if allocation.power_dbm is None:
        return Choice(assignments)
    return Choice(assignments, {pairs[j]: float(allocation.power_dbm[j]) for j in chosen})


def _part_that_still_fits(choice: Choice, message: CellProblem) -> Choice:
    """The problem has changed since the choice. Drops departed pairs and overfull subchannels."""
    columns = {pair: j for j, pair in enumerate(message.pairs)}
    present = {pair: i for pair, i in choice.assignments.items() if pair in columns}
    remaining_mw = list(message.budgets)
    for pair, i in present.items():
        weight_mw = message.weights[i][columns[pair]]
        if choice.power_dbm and message.max_power_dbm is not None:
            weight_mw *= float(from_db(choice.power_dbm[pair] - message.max_power_dbm))
        remaining_mw[i] -= weight_mw
    kept = {pair: i for pair, i in present.items() if remaining_mw[i] >= 0}
    if choice.power_dbm is None:
        return Choice(kept)
    return Choice(kept, {pair: choice.power_dbm[pair] for pair in kept})


def _controller_for_station(scenario: Scenario, client: Client) -> SchedulerController | None:
    def station_has(name: str) -> bool:
        return any(algorithm.name == name for algorithm in client.algorithms())

    return controller_for(scenario, station_has)


devices = devices_command(_controller_for_station)
