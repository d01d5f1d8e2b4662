"""An emulated 5G base station that schedules underlay D2D links."""

from importlib.metadata import version

from .allocation import AlgorithmError, Allocation, Problem, algorithms, register, solve

__version__ = version("d2dcell")

__all__ = ["AlgorithmError", "Allocation", "Problem", "algorithms", "register", "solve"]
