"""General solvers to compare with. Each gives a sum rate, or None if it has none in time.

They run in a process of their own: OR-Tools and highspy bring clashing copies of HiGHS, and
SciPy's copy prints to stdout from C.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

from benchmarks import yardstick

CP_SAT_LIMIT_S = 1.0


def cp_sat(problem):
    """OR-Tools CP-SAT on every core. It needs integers, so loads are rounded up."""
    from ortools.sat.python import cp_model

    rates, weights, budgets, k = problem
    usable = (rates > 0) & (weights <= budgets[:, None])
    model = cp_model.CpModel()
    chosen = {(i, j): model.new_bool_var("") for i, j in np.argwhere(usable).tolist()}
    for j, column in enumerate(usable.T):
        model.add_at_most_one(chosen[i, j] for i in np.flatnonzero(column))
    for i in np.flatnonzero(usable.any(axis=1)):
        pairs = np.flatnonzero(usable[i])
        scale = 1 if (weights[i] % 1 == 0).all() else 1e6 / budgets[i]
        load = sum(int(np.ceil(weights[i, j] * scale)) * chosen[i, j] for j in pairs)
        model.add(load <= int(budgets[i] * scale))
        model.add(sum(chosen[i, j] for j in pairs) <= k)
    model.maximize(sum(round(1e4 * rates[place]) * x for place, x in chosen.items()))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = CP_SAT_LIMIT_S
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    subchannel_of = {j: i for (i, j), x in chosen.items() if solver.value(x)}
    return yardstick.sum_rate(problem, [subchannel_of.get(j) for j in range(rates.shape[1])])


PEERS = {"SciPy MILP": yardstick.scipy_milp} | ({"CP-SAT": cp_sat} if find_spec("ortools") else {})


def apart(function, *arguments):
    """Call a function in a fresh process whose stdout goes nowhere."""
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=_silence) as process:
        return process.submit(function, *arguments).result()


def _silence():
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
