"""An emulated 5G base station that schedules underlay D2D links."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .allocation import AlgorithmError, Allocation, Problem, algorithms, register, solve
    from .lab import plot, simulate
    from .version import __version__ as __version__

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

_HOMES = dict.fromkeys(__all__, ".allocation")
_HOMES |= {"plot": ".lab", "simulate": ".lab", "__version__": ".version"}


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that a command starts at once."""
    if name == "allocation":
        return import_module(".allocation", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
