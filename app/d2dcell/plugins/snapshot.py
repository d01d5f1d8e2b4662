"""A user's objects as bytes that hold their code and all that it refers to, as they are now."""

import functools
import hashlib
import io
import linecache
import marshal
import pkgutil
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]

from .room import TURN, users_modules

_CACHED_FUNCTION = type(functools.cache(int))
_IMPORT_MACHINERY = {"__builtins__", "__loader__", "__spec__"}
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
# `from random import shuffle` gives a method of one of these, and a copy would escape its seed.
_GLOBAL_DICE = {
    id(pkgutil.resolve_name(name)): name for name in ("random:_inst", "numpy.random.mtrand:_rand")
}


class Snapshot(NamedTuple):
    """Each `pickle.loads(pickled)` gives a copy that shares no state with any other.

    Attributes:
        digest: The same in another session, and wherever in a file or notebook the code stands.
        cells: The text of a notebook's cells, as `linecache` keeps it, for a worker's tracebacks.
    """

    pickled: bytes
    digest: str
    cells: dict[str, Any]

    @classmethod
    def of(cls, value: object, with_modules: bool) -> "Snapshot":
        """Unless `with_modules`, what the user's modules define is held by name alone."""
        modules = users_modules() if with_modules else {}
        whole, placeless = io.BytesIO(), io.BytesIO()
        with TURN, _by_value(modules):
            (pickler := _Pickler(whole, modules)).dump(value)
            _Placeless(placeless, modules).dump(value)
        cached = ((name, linecache.cache.get(name, ())) for name in pickler.files)
        cells = {name: entry for name, entry in cached if entry[1:2] == (None,)}
        return cls(whole.getvalue(), hashlib.sha256(placeless.getbuffer()).hexdigest(), cells)


@contextmanager
def _by_value(modules: dict[str, ModuleType]) -> Iterator[None]:
    with ExitStack() as stack:
        for name in modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        yield


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, modules: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self._modules = modules
        self.files: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if id(value) in _GLOBAL_DICE:
            return pkgutil.resolve_name, (_GLOBAL_DICE[id(value)],)
        if type(value) in _LOCKS:  # as in a `cached_property`
            return _LOCKS[type(value)], ()
        if isinstance(value, CodeType):  # whose file's name cloudpickle would drop
            self.files.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType) and value.__name__ in self._modules:
            # cloudpickle would give a module one set of globals, and its functions another.
            shared = self.globals_ref.setdefault(id(vars(value)), {})
            state = {k: item for k, item in vars(value).items() if k not in _IMPORT_MACHINERY}
            return _Module, (shared,), state
        if isinstance(value, _CACHED_FUNCTION) and value.__module__ in {"__main__", *self._modules}:
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Given this id, a load would alter and return the original class, not make a copy.
            make, (*arguments, _tracking_id, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


class _Placeless(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        constants = [sorted(map(repr, c)) if type(c) is frozenset else c for c in value.co_consts]
        return tuple, ([value.co_code, " ".join(value.co_names + value.co_varnames), constants],)


class _Module:
    def __init__(self, variables: dict[str, Any]) -> None:
        self.__dict__ = variables


def _cached(function: Callable[..., object], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)
