"""Noticing that a variable differs between a user's module and our copy of it."""

import logging
import sys
from collections import deque
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

_DATA_TYPES = int, float, str, tuple, list, dict, set, deque, np.ndarray, np.generic, type(None)

_already_warned: set[tuple[str, str]] = set()


def differing_variables(copies: Mapping[str, ModuleType]) -> list[str]:
    """The variables of these copies that have other values in the modules of the same names."""
    differing = []
    for name in sorted(copies.keys() & sys.modules.keys()):
        originals = vars(sys.modules[name])
        for variable, text in _values_as_text(vars(copies[name])).items():
            # Text that holds an address differs between any two copies.
            if variable in originals and " at 0x" not in text and text != repr(originals[variable]):
                differing.append(f"{name}.{variable}")
    return differing


class ChangeWatcher:
    """Warns, once in a process, that a user's function changes a variable of its copy only.

    Args:
        description: Such as "algorithm 'mine'".
        namespaces: The global variables of each module that was copied.
    """

    def __init__(self, description: str, namespaces: list[dict[str, Any]]) -> None:
        self._description = description
        self._watched = [(namespace, _values_as_text(namespace)) for namespace in namespaces]

    def warn_if_changed(self) -> None:
        changed = [
            f"{namespace.get('__name__', '__main__')}.{variable}"
            for namespace, before in self._watched
            for variable, text in _values_as_text(namespace).items()
            if text != before.get(variable)
        ]
        if not changed:
            return
        self._watched = []
        if (key := (self._description, changed[0])) not in _already_warned:
            _already_warned.add(key)
            logging.getLogger("d2dcell").warning(
                "%s changed %s only in its own copy, which starts afresh with each drop, so you "
                "will not see the change. To collect values, pass `metrics` to `simulate`, or step "
                "through a `d2dcell.Drop` yourself",
                self._description,
                ", ".join(changed),
            )


def _values_as_text(namespace: Mapping[str, Any]) -> dict[str, str]:
    texts = {}
    for variable, value in list(namespace.items()):
        if isinstance(value, _DATA_TYPES) and not variable.startswith("__"):
            try:
                texts[variable] = repr(value)
            except Exception:  # a user's own __repr__ must not stop a run for a warning's sake
                texts[variable] = ""
    return texts
