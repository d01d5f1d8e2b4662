"""Simulation, sweeps and figures."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .simulation import simulate

__all__ = ["simulate"]


def __getattr__(name: str) -> object:
    """Imports `simulate` on first use, so that workers stay light."""
    if name != "simulate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .simulation import simulate

    return simulate
