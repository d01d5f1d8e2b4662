"""Simulated experiments. A sweep is planned, run and reported, as `simulation.py` shows.

plan/      from settings to checked runs, and the baseline of each
run/       from runs to the results of their drops, on any workers
report/    from those results to rows, tables and plots
storage/   results files and the journal, from which a sweep resumes
paper/     the sweeps behind `d2dcell figures`
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .report.plots.sweep import plot
    from .simulation import simulate

__all__ = ["plot", "simulate"]

_MODULES = {"plot": ".report.plots.sweep", "simulate": ".simulation"}


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that a worker does not load Matplotlib."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
