"""RPA's step 1: the linear relaxation, solved to optimality.

Few of the N·M variables are above 0 at the optimum. So HiGHS gets the likely ones first, and then
any that its prices show to be worth having, until there are none (column generation).
"""

import threading
from dataclasses import dataclass

import highspy
import numpy as np

from d2dcell.allocation import program
from d2dcell.allocation.scaled import Scaled
from d2dcell_protocol.units import Floats, Mask

TOLERANCE = 1e-9
# With this few variables, choosing among them takes longer than solving with them all.
FEW_VARIABLES = 500
GUESSING_STEPS = np.geomspace(0.08, 0.005, 10)
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The fractional solution x̃, and its profit, which no assignment exceeds."""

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
    shares = np.zeros(scaled.profits.shape)
    if not shares.size:
        return Relaxation(shares, 0.0)
    favourites = scaled.profits.argmax(axis=0)
    if np.bincount(favourites).max() <= scaled.k and not scaled.overloaded(favourites).size:
        shares[favourites, np.arange(len(favourites))] = 1
        return Relaxation(shares, scaled.profit(favourites))

    solver = _per_thread.solver
    solver.clearModel()
    solver.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
    program.add_constraints(solver, scaled)
    waiting, entering, variables = scaled.profits > 0, _likely_variables(scaled), []
    while entering.any():
        waiting &= ~entering
        variables.append(np.flatnonzero(entering))
        program.add_variables(solver, scaled, *entering.nonzero())
        solution = _optimum(solver)
        pair_prices, load_prices, seat_prices = program.prices(solution, scaled)
        net = _net_profits(scaled, load_prices, seat_prices)
        entering = waiting & (net > pair_prices + TOLERANCE)
        if np.count_nonzero(entering) > len(scaled.pairs):
            entering = _most_promising(scaled, net - pair_prices, entering)
        # New variables leave the last solution feasible, which the primal simplex can use.
        solver.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    shares.put(np.concatenate(variables), solution.col_value)
    # The dual's value: unlike the solver's own, it is a bound whatever the tolerances let through.
    bound = net.max(axis=0, initial=0).sum() + load_prices.sum() + scaled.k * seat_prices.sum()
    return Relaxation(shares, bound)


def _optimum(solver: highspy.Highs) -> highspy.HighsSolution:
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS left the LP unsolved: {solver.modelStatusToString(status)}")
    return solver.getSolution()


def _net_profits(scaled: Scaled, load_prices: Floats, seat_prices: Floats) -> Floats:
    """Profits after paying for the use of (12) and (13)."""
    return scaled.profits - load_prices[:, None] * scaled.loads - seat_prices[:, None]


def _likely_variables(scaled: Scaled) -> Mask:
    """Two variables for each likely pair, at prices guessed by a few subgradient steps."""
    usable = scaled.profits > 0
    if np.count_nonzero(usable) <= FEW_VARIABLES:
        return usable
    subchannels, pairs = usable.shape
    everyone = np.arange(pairs)
    load_prices, seat_prices = np.full(subchannels, 0.15), np.full(subchannels, 0.1)
    for step in GUESSING_STEPS:
        net = _net_profits(scaled, load_prices, seat_prices)
        choices = net.argmax(axis=0)
        buys = net[choices, everyone] > 0
        loads = np.bincount(choices, buys * scaled.loads[choices, everyone], subchannels)
        seats = np.bincount(choices, buys, subchannels) / scaled.k
        load_prices = np.maximum(load_prices + step * np.minimum(loads - 1, 1), 0)
        seat_prices = np.maximum(seat_prices + step / 2 * np.minimum(seats - 1, 1), 0)
    first = _most_promising(scaled, net, usable)
    return first | _most_promising(scaled, net, usable & ~first)


def _most_promising(scaled: Scaled, worth: Floats, among: Mask) -> Mask:
    """Each pair's best variable, for enough of the best pairs to fill every seat twice."""
    worth = np.where(among, worth, -np.inf)
    pairs = np.argsort(-worth.max(axis=0), kind="stable")[: 2 * scaled.k * len(worth)]
    chosen = np.zeros_like(among)
    chosen[worth.argmax(axis=0)[pairs], pairs] = True
    return chosen & among
