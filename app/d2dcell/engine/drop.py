"""The testbed's devices, air and station rules, with no HTTP and no database between them."""

from typing import NamedTuple

import numpy as np

from d2dcell.allocation import Allocation, Problem
from d2dcell.allocation.problem import Last
from d2dcell.allocation.registry import Function
from d2dcell.allocation.solver import answer_of
from d2dcell.station.budgets import place
from d2dcell.station.memory import Memory
from d2dcell.station.plan import Heard, Plan, feedback_bits
from d2dcell_client.devices import Devices
from d2dcell_client.scenario import Scenario
from d2dcell_protocol import CellConfig, Summary
from d2dcell_protocol.totals import Result, Totals, Verdicts
from d2dcell_protocol.units import Floats, Ints

from .context import Locator, last_of


class Played(NamedTuple):
    """A slot, by the columns of its problem."""

    plan: Plan
    subchannels: Ints  # -1 for none
    levels: np.ndarray  # what each pair last reported on its subchannel, if it has one
    sinr: Floats  # the true one, linear; NaN where the pair was silent
    result: Result

    @property
    def throughput_bps_hz(self) -> float:
        return float(self.result.rates[self.result.d2d.passed].sum())


class Drop:
    """A new cell on one drop of a scenario. It has no clock, so no report goes stale.

    A slot is `step(decide(algorithm))`, and `observe` shows what the algorithm will be given.
    Drops of one air that step side by side share its draws.
    """

    def __init__(self, scenario: Scenario, drop: int = 0) -> None:
        config = CellConfig().changed(scenario.cell_changes())
        self._devices = Devices(scenario, config, drop)
        self.config = config.changed({"bs_interference": self._devices.station_interference()})
        self.totals = Totals()

        names = self._devices.channel.pairs
        self.pairs = tuple(sorted(names))
        # The devices count pairs by number, and the station by name.
        self._by_name = np.argsort(names)
        self._by_number = self._by_name.argsort()
        self._locate = Locator(self._devices.channel, self._by_name)
        self._memory = Memory.blank(config.subchannels, len(names))
        self._last: Last | None = None
        self._observed: tuple[Plan, Problem] | None = None

    @property
    def plan(self) -> Plan:
        """All that the station knows of the next slot."""
        return self._observe()[0]

    def observe(self) -> Problem:
        """The next slot's problem, from its measurements and reports."""
        return self._observe()[1]

    def decide(self, algorithm: str | Function | None = None) -> Allocation:
        """An algorithm's answer to that problem, checked; by default the cell's algorithm."""
        return answer_of(self.observe(), self.config.algorithm if algorithm is None else algorithm)

    def step(self, decision: Allocation) -> Played:
        """Grants a decision, takes round two if there is one, and sends through the air."""
        config, plan, slot = self.config, self.plan, self.totals.slots
        cus, subchannels, protected = plan.heard.cus, decision.assignment, plan.budgets_mw > 0
        numbered = subchannels[self._by_number]
        rates = plan.safe_rates(subchannels)
        levels = plan.heard.levels[subchannels, np.arange(len(rates))]
        memory = plan.memory
        if config.outer_loop or config.policy == "proportional_fair":  # or nothing ever reads it
            memory = memory.granted(config, cus, subchannels, rates, protected)

        single_levels = 0
        if config.feedback_rounds == 2:
            granted = self._by_number[numbered >= 0]
            levels[granted] = self._devices.refine(slot, cus, numbered)
            refined = plan.rates_of(levels) * (subchannels >= 0)
            memory, rates = memory.refined(config, refined - rates), refined
            single_levels = len(rates) + len(granted)

        score = self._devices.send(slot, cus, numbered, rates[self._by_number])
        failed = score.d2d_outage[self._by_name]
        result = Result(
            self.pairs,
            rates,
            Verdicts(failed, (rates > 0) ^ failed),
            protected,
            Verdicts(score.cu_outage, ~score.cu_outage),
            feedback_bits(config, len(rates), single_levels),
        )
        self._memory, self.totals = memory.told(config, cus, result), self.totals.plus(result)
        self._last, self._observed = last_of(subchannels, rates, failed), None
        return Played(plan, subchannels, levels, score.sinr[self._by_name], result)

    def summary(self) -> Summary:
        return self.totals.summary(self.pairs)

    def _observe(self) -> tuple[Plan, Problem]:
        if self._observed is None:
            slot, order = self.totals.slots, self._by_name
            cu_gains, d2d_gains = self._devices.measure(slot)
            cus = place(self.config, cu_gains)
            levels, backoffs = self._devices.report(slot, cus)
            backoffs = None if backoffs is None else backoffs[order]
            heard = Heard(levels.take(order, 1), backoffs, d2d_gains.take(order, 1), cu_gains, cus)
            plan = Plan(self.config, heard, self._memory)
            context = {"last": self._last, "positions_m": self._locate(slot, cus)}
            self._observed = plan, plan.problem(pairs=self.pairs, slot=slot + 1, **context)
        return self._observed
