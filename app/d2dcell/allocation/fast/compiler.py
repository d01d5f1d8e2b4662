"""How `fast` is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code if there is a place to."""
    try:
        return cast(Function, njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:  # no folder is writable, as in a read-only container
        return cast(Function, njit(function, nogil=True, error_model="numpy"))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing.

    Without `_nrt=False`, Numba counts references to every array passed to it.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(function, error_model="numpy", forceinline=True, **options))
