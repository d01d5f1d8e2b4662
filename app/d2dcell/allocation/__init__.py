"""The paper's assignment problem (10)-(14) and the algorithms for it: arrays in, arrays out."""

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.problem import Decision, Problem
from d2dcell.allocation.registry import Algorithm, algorithms, register
from d2dcell.allocation.solver import AlgorithmError, solve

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
