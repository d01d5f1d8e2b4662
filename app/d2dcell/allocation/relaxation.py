"""RPA's step 1: the linear relaxation, solved to optimality.

Few of the N·M variables are above 0 at the optimum. So on a large problem HiGHS gets the likely
ones first, and then any whose reduced profit is positive, until there are none (column generation).

Quantised rates tie often, and another LP method would break those ties in another way. That would
change every seed's results.
"""

import threading
from typing import NamedTuple

import highspy
import numpy as np

from d2dcell.allocation import program
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Floats, Ints, Mask

TOLERANCE = 1e-9
# A share this close to a whole number is that number. Shares that add up to K on paper come out
# just above it, and their ceiling would then be K + 1.
SHARE_TOLERANCE = 1e-7

# With this few variables, choosing among them takes longer than solving with them all.
FEW_VARIABLES = 500
SUBGRADIENT_STEP_SIZES = np.geomspace(0.08, 0.005, 10)
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


class Relaxation(NamedTuple):
    """The entries of the fractional solution x̃ that are above 0, and its profit.

    Attributes:
        bound: No assignment earns more.
    """

    subchannels: Ints
    pairs: Ints
    shares: Floats
    bound: float


class _PerThread(threading.local):
    """Making a solver costs as much as a small solve, so each thread keeps one."""

    def __init__(self) -> None:
        self.solver = program.new_solver(
            presolve="off",
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            small_matrix_value=1e-12,
        )


_per_thread = _PerThread()


def relax(scaled: Scaled) -> Relaxation:
    """Solve (10)-(13) with 0 ≤ x_ij ≤ 1."""
    if not scaled.profits.size:
        return Relaxation(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), 0.0)
    return _by_first_choices(scaled) or _by_simplex(scaled)


def _by_first_choices(scaled: Scaled) -> Relaxation | None:
    """The optimum, if every pair can have its best subchannel."""
    subchannels, pairs = scaled.profits.shape
    if pairs > subchannels * scaled.k:
        return None
    first_choices = scaled.profits.argmax(axis=0)
    if np.bincount(first_choices).max() > scaled.k:
        return None
    everyone = np.arange(pairs)
    if np.bincount(first_choices, scaled.loads[first_choices, everyone]).max() > CAPACITY:
        return None
    profit = float(scaled.profits[first_choices, everyone].sum())
    return Relaxation(first_choices, everyone, np.ones(pairs), profit)


def _by_simplex(scaled: Scaled) -> Relaxation:
    solver, pair_count = _per_thread.solver, len(scaled.pairs)
    solver.clearModel()
    solver.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
    program.add_constraints(solver, scaled)
    left_out = scaled.profits > 0
    entering = _likely_variables(scaled, left_out)
    variables = []  # by their flat index, in the order that HiGHS has them
    while True:
        variables.append(entering.ravel().nonzero()[0])
        program.add_variables(solver, scaled, *entering.nonzero())
        left_out = left_out ^ entering
        solution = _optimum(solver)
        pair_duals, load_duals, count_duals = program.duals(solution, scaled)
        reduced = _reduced_profits(scaled, load_duals, count_duals)
        entering = left_out & (reduced > pair_duals + TOLERANCE)
        entering_count = np.count_nonzero(entering)
        if not entering_count:
            break
        if entering_count > pair_count:
            entering = _most_promising(scaled, reduced - pair_duals, entering)
        # New variables leave the last solution feasible, which the primal simplex can use.
        solver.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    shares = np.zeros(scaled.profits.shape)
    shares.put(np.concatenate(variables), solution.col_value)
    subchannels, pairs = (shares > SHARE_TOLERANCE).nonzero()
    # The dual's value: unlike the solver's own, it is a bound whatever the tolerances let through.
    bound = reduced.max(axis=0, initial=0).sum() + (load_duals + scaled.k * count_duals).sum()
    return Relaxation(subchannels, pairs, shares[subchannels, pairs], bound)


def _optimum(solver: highspy.Highs) -> highspy.HighsSolution:
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS left the LP unsolved: {solver.modelStatusToString(status)}")
    return solver.getSolution()


def _reduced_profits(scaled: Scaled, load_duals: Floats, count_duals: Floats) -> Floats:
    """The profits less the dual costs of (12) and (13)."""
    return scaled.profits - load_duals[:, None] * scaled.loads - count_duals[:, None]


def _likely_variables(scaled: Scaled, usable: Mask) -> Mask:
    """Two variables for each likely pair, at duals estimated by a few subgradient steps."""
    if np.count_nonzero(usable) <= FEW_VARIABLES:
        return usable
    subchannels, pairs = usable.shape
    everyone = np.arange(pairs)
    load_duals, count_duals = np.full(subchannels, 0.15), np.full(subchannels, 0.1)
    for step_size in SUBGRADIENT_STEP_SIZES:
        reduced = _reduced_profits(scaled, load_duals, count_duals)
        choices = reduced.argmax(axis=0)
        is_assigned = reduced[choices, everyone] > 0
        loads = np.bincount(choices, is_assigned * scaled.loads[choices, everyone], subchannels)
        occupancy = np.bincount(choices, is_assigned, subchannels) / scaled.k
        load_duals = np.maximum(load_duals + step_size * np.minimum(loads - 1, 1), 0)
        count_duals = np.maximum(count_duals + step_size / 2 * np.minimum(occupancy - 1, 1), 0)
    first = _most_promising(scaled, reduced, usable)
    return first | _most_promising(scaled, reduced, usable & ~first)


def _most_promising(scaled: Scaled, values: Floats, among: Mask) -> Mask:
    """Each pair's best variable, for enough of the best pairs to fill every subchannel twice."""
    values = np.where(among, values, -np.inf)
    pairs = np.argsort(-values.max(axis=0), kind="stable")[: 2 * scaled.k * len(values)]
    chosen = np.zeros_like(among)
    chosen[values.argmax(axis=0)[pairs], pairs] = True
    return chosen & among
