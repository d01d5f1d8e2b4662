"""The optimum, by integer programming."""

import threading
import time
from concurrent.futures import Future, wait
from dataclasses import replace

import highspy
import numpy as np

from d2dcell.allocation import program
from d2dcell.allocation.checker import BOUND_TOLERANCE, Allocation
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.rpa import prune, relax_and_prune
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Ints

# HiGHS overlooks improvements below an absolute 1e-6, so it is given larger profits.
PROFIT_SCALE = 2.0**12
# Where loads add up to within its tolerance of a budget, HiGHS can prove a wrong optimum. So its
# budgets are a little larger than ours, and a cover cut forbids each overload that gets through.
BUDGET_SLACK = 7e-6
# The wait for HiGHS after Ctrl-C. If it returns while Python shuts down, the process aborts.
SHUTDOWN_WAIT_S = 0.5


def exact(problem: Problem) -> Allocation:
    """Branch and bound from RPA's answer, until the gap is zero or the time is up."""
    deadline = time.monotonic() + problem.time_limit_s
    scaled = Scaled.of(problem)
    best, bound = relax_and_prune(scaled)
    if scaled.profit(best) >= bound * (1 - BOUND_TOLERANCE):
        return scaled.allocation(best, bound)

    search = _IntegerProgram(scaled)
    while (seconds := deadline - time.monotonic()) > 0:
        found, found_bound, finished = search.improve(best, seconds)
        best = max(best, prune(scaled, found), key=scaled.profit)
        bound = min(bound, found_bound)
        overloaded = scaled.overloaded(found)
        if finished and not overloaded.size:
            return scaled.allocation(best, scaled.profit(best))
        if not finished:
            break
        for subchannel in overloaded:
            search.add_cover_cut(subchannel, np.flatnonzero(found == subchannel))
    return scaled.allocation(best, max(bound, scaled.profit(best)))


class _IntegerProgram:
    """Problem (10)-(14) in HiGHS, with a binary variable for each usable entry."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._subchannels, self._pairs = scaled.profits.nonzero()
        self._solver = program.new_solver(
            mip_rel_gap=0.0, mip_abs_gap=0.0, mip_heuristic_run_feasibility_jump=False
        )
        program.add_constraints(self._solver, scaled)
        loosened = replace(
            scaled, profits=PROFIT_SCALE * scaled.profits, loads=scaled.loads / (1 + BUDGET_SLACK)
        )
        program.add_variables(self._solver, loosened, self._subchannels, self._pairs)
        count = len(self._pairs)
        self._columns = np.arange(count, dtype=np.int32)
        self._solver.changeColsIntegrality(count, self._columns, np.ones(count, np.uint8))

    def improve(self, start: Ints, seconds: float) -> tuple[Ints, float, bool]:
        """The best assignment found, a bound on the profit, and whether the search finished."""
        solver = self._solver
        is_chosen = start[self._pairs] == self._subchannels
        solver.setSolution(len(self._columns), self._columns, is_chosen.astype(float))
        solver.setOptionValue("time_limit", seconds)
        _run_interruptibly(solver)
        if (solution := solver.getSolution()).value_valid:
            is_chosen = np.array(solution.col_value) > 0.5
        found = self._scaled.empty_assignment()
        found[self._pairs[is_chosen]] = self._subchannels[is_chosen]
        status, statuses = solver.getModelStatus(), highspy.HighsModelStatus
        has_bound = status in (statuses.kOptimal, statuses.kTimeLimit)
        bound = -solver.getInfo().mip_dual_bound / PROFIT_SCALE if has_bound else np.inf
        return found, bound, status == statuses.kOptimal

    def add_cover_cut(self, subchannel: int, pairs: Ints) -> None:
        """Keep the fewest of these pairs that break the subchannel's budget from sharing it."""
        loads = self._scaled.loads[subchannel]
        pairs = pairs[np.argsort(-loads[pairs], kind="stable")]
        cover = pairs[: np.searchsorted(loads[pairs].cumsum(), CAPACITY, "right") + 1]
        columns = self._columns[(self._subchannels == subchannel) & np.isin(self._pairs, cover)]
        count = len(columns)
        self._solver.addRow(-np.inf, count - 1, count, columns, np.ones(count))


def _run_interruptibly(solver: highspy.Highs) -> None:
    """Run HiGHS in a thread of its own: Python cannot raise KeyboardInterrupt inside it."""
    running: Future[None] = Future()

    def run() -> None:
        try:
            solver.run()
            solver.resetGlobalScheduler(False)  # as highspy's own thread does, for Windows
            running.set_result(None)
        except Exception as error:
            running.set_exception(error)

    try:
        # A daemon, because on a large problem HiGHS can ignore its time limit for many seconds.
        threading.Thread(target=run, name="d2dcell-exact", daemon=True).start()
        while not wait([running], timeout=0.1).done:  # on Windows, Ctrl-C cannot end a wait
            pass
    except BaseException:
        # HiGHS looks at its time limit far more often than it calls an interrupt callback.
        solver.setOptionValue("time_limit", 0.0)
        wait([running], timeout=SHUTDOWN_WAIT_S)
        raise
    running.result()
