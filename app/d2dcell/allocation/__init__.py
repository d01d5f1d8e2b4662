"""The paper's assignment problem (10)-(14), its checker, and the algorithms that solve it."""

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import Decision
from d2dcell.allocation.errors import AlgorithmError
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.registry import Algorithm, algorithms, register
from d2dcell.allocation.solver import solve

__all__ = [
    "Algorithm",
    "AlgorithmError",
    "Allocation",
    "Decision",
    "Problem",
    "algorithms",
    "register",
    "solve",
]
