"""RPA's step 1: the linear relaxation, solved to optimality."""

from dataclasses import dataclass

import numpy as np

from d2dcell.allocation import program
from d2dcell.allocation.problem import Floats
from d2dcell.allocation.scaled import Scaled


@dataclass(frozen=True, eq=False)
class Relaxation:
    shares: Floats
    bound: float


def relax(scaled: Scaled) -> Relaxation:
    shares = np.zeros(scaled.profits.shape)
    if not shares.size:
        return Relaxation(shares, 0.0)
    solver = program.new_solver(presolve="off")
    program.add_constraints(solver, scaled)
    subchannels, pairs = scaled.profits.nonzero()
    program.add_variables(solver, scaled, subchannels, pairs)
    solver.run()
    shares[subchannels, pairs] = solver.getSolution().col_value
    return Relaxation(shares, -solver.getObjectiveValue() * (1 + 1e-9))
