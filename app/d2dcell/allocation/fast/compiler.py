"""How `fast` is compiled. With NUMBA_DISABLE_JIT=1 the same code runs, slowly, as plain Python."""

import logging
import pkgutil
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import is_jitted
from numpy.typing import NDArray

Float32s = NDArray[np.float32]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code if there is a place to."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        result = njit(function, cache=True, **options)
    except RuntimeError:  # no folder is writable, as in a read-only container
        result = njit(function, **options)
    if not is_jitted(result):
        # Compiled code divides by a closed subchannel's budget of 0 in silence, and so must this.
        return np.errstate(all="ignore")(function)
    return cast(Function, result)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options |= _without_reference_counting()
    return cast(Function, njit(function, error_model="numpy", forceinline=True, **options))


def _without_reference_counting() -> dict[str, bool]:
    """The option that stops Numba from counting references to every array that is passed on.

    It is private, and only a speed-up, so it is left out if this version of Numba lacks it.
    """
    try:
        pkgutil.resolve_name("numba.core.cpu:CPUTargetOptions._nrt")
    except Exception:
        return {}
    return {"_nrt": False}


class _CompilationNotice(event.Listener):
    """Explains the wait, once. Numba announces a compilation only if its cache had nothing."""

    was_logged = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__
        if not self.was_logged and str(module).startswith(f"{__package__}."):
            self.was_logged = True
            logging.getLogger("d2dcell").warning(
                "Compiling the algorithm `fast` for this machine, which takes 10 to 20 s. "
                "Later runs load it from Numba's cache, if that can be written."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())  # type: ignore[no-untyped-call]
