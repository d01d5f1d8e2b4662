"""An emulated 5G base station that schedules underlay D2D links."""

from importlib import import_module
from typing import TYPE_CHECKING

from .installation import check_installation

if TYPE_CHECKING:
    from d2dcell_channel.arrays import Channel

    from .allocation import (
        AlgorithmError,
        Allocation,
        Decision,
        Problem,
        algorithms,
        register,
        solve,
    )
    from .engine.drop import Drop
    from .engine.slot_result import SlotResult
    from .lab import plot, simulate
    from .version import __version__ as __version__

__all__ = [
    "AlgorithmError",
    "Allocation",
    "Channel",
    "Decision",
    "Drop",
    "Problem",
    "SlotResult",
    "algorithms",
    "plot",
    "register",
    "simulate",
    "solve",
]

_MODULES = dict.fromkeys(__all__, ".allocation") | {
    "Channel": "d2dcell_channel.arrays",
    "Drop": ".engine.drop",
    "SlotResult": ".engine.slot_result",
    "plot": ".lab",
    "simulate": ".lab",
    "__version__": ".version",
}

check_installation()


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that a command starts at once."""
    if name == "allocation":
        return import_module(".allocation", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
