"""An emulated 5G base station that schedules underlay D2D links."""

from typing import TYPE_CHECKING

from .allocation import AlgorithmError, Allocation, Problem, algorithms, register, solve
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .lab import plot, simulate

__all__ = [
    "AlgorithmError",
    "Allocation",
    "Problem",
    "algorithms",
    "plot",
    "register",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> object:
    """The lab is imported on first use, so that `solve` alone stays light."""
    if name not in ("plot", "simulate"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import lab

    return getattr(lab, name)
