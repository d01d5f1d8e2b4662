"""General-purpose solvers to compare with. Each returns a sum rate, or None if it times out.

They run in a subprocess, because OR-Tools and highspy bring incompatible copies of HiGHS, and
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
    model.maximize(sum(round(1e4 * rates[index]) * x for index, x in chosen.items()))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = CP_SAT_LIMIT_S
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    subchannel_of = {j: i for (i, j), x in chosen.items() if solver.value(x)}
    return yardstick.sum_rate(problem, [subchannel_of.get(j) for j in range(rates.shape[1])])


PEERS = {"SciPy MILP": yardstick.scipy_milp}
if find_spec("ortools"):
    PEERS["CP-SAT"] = cp_sat


def run_in_subprocess(function, *arguments):
    """Calls a function in a fresh process, whose stdout is discarded."""
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=_discard_stdout) as pool:
        return pool.submit(function, *arguments).result()


def _discard_stdout():
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
