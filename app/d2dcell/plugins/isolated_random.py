"""A private state for the global generators of `random` and `np.random`."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

# NumPy's stubs leave out the functions that swap its global generator.
_np_random: Any = np.random


class IsolatedRandomState:
    """A context in which the global generators follow a seed. It can be entered again and again.

    On leaving it, the caller's generators go on exactly where they were.
    """

    def __init__(self, seed: Sequence[int]) -> None:
        self._python_state = random.Random(str(seed)).getstate()
        self._bit_generator = np.random.MT19937(seed)
        self._callers_numpy_state: dict[str, Any] = {}

    def __enter__(self) -> None:
        self._callers_numpy_state = _np_random.get_state(legacy=False)
        self._swap()

    def __exit__(self, *exception: object) -> None:
        self._swap()
        # NumPy draws normal numbers in twos, and drops the spare one when the generator is swapped.
        if self._callers_numpy_state["has_gauss"]:
            _np_random.set_state(self._callers_numpy_state)

    def _swap(self) -> None:
        python_state, bit_generator = random.getstate(), _np_random.get_bit_generator()
        random.setstate(self._python_state)
        _np_random.set_bit_generator(self._bit_generator)
        self._python_state, self._bit_generator = python_state, bit_generator
