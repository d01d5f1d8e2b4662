"""Simulation, sweeps and figures."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .report.pictures.plots import plot
    from .simulation import simulate

__all__ = ["plot", "simulate"]

_HOMES = {"plot": ".report.pictures.plots", "simulate": ".simulation"}


def __getattr__(name: str) -> object:
    """Imports each name on first use, so that workers stay light."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
