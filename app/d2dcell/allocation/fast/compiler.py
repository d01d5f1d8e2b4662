"""How `fast` is compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code if there is a place to."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, njit(function, cache=True, **options))
    except RuntimeError:  # no folder is writable, as in a read-only container
        return cast(Function, njit(function, **options))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing.

    Without `_nrt=False`, Numba counts references to every array passed to it.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(function, error_model="numpy", forceinline=True, **options))


class _Notice(event.Listener):
    """Explains the wait, once. Numba tells of a compilation only if its cache had nothing."""

    given = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__
        if not self.given and str(module).startswith(f"{__package__}."):
            self.given = True
            logging.getLogger("d2dcell").warning(
                "Compiling the algorithm `fast` for this machine, which takes 10 to 20 s. "
                "Later runs load it from Numba's cache, if that can be written."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
