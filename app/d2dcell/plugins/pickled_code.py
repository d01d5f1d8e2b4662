"""A user's objects as bytes that hold their code and all that it refers to, as they are now."""

import functools
import hashlib
import importlib
import io
import linecache
import marshal
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle  # type: ignore[import-untyped]

from .isolated_imports import PROCESS_STATE_LOCK

_CACHED_FUNCTION = type(functools.cache(int))
_IMPORT_MACHINERY = {"__builtins__", "__loader__", "__spec__"}
_LOCK_FACTORIES = {type(make()): make for make in (threading.Lock, threading.RLock)}


class PickledCode(NamedTuple):
    """Each `load` gives a copy that shares no state with any other.

    Attributes:
        digest: The same in another process, and wherever in a file or notebook the code stands.
        notebook_cells: Their text, as `linecache` keeps it, for a worker's tracebacks.
    """

    pickled: bytes
    digest: str
    notebook_cells: dict[str, Any]

    @classmethod
    def of(cls, value: object, modules: dict[str, ModuleType]) -> "PickledCode":
        """What `modules` and the running script define is copied. All else is held by name."""
        for_loading, for_digest = io.BytesIO(), io.BytesIO()
        pickler = _CopyingPickler(for_loading, modules)
        with PROCESS_STATE_LOCK, _pickled_by_value(modules):
            pickler.dump(value)
            _DigestPickler(for_digest, modules).dump(value)
        notebook_cells = {}
        for file in pickler.source_files:
            entry: tuple[Any, ...] = linecache.cache.get(file, ())
            if len(entry) > 1 and entry[1] is None:  # it has no modification time, so is no file
                notebook_cells[file] = entry
        digest = hashlib.sha256(for_digest.getbuffer()).hexdigest()
        return cls(for_loading.getvalue(), digest, notebook_cells)

    def load(self) -> Any:
        linecache.cache.update(self.notebook_cells)
        return pickle.loads(self.pickled)


@contextmanager
def _pickled_by_value(modules: dict[str, ModuleType]) -> Iterator[None]:
    with ExitStack() as stack:
        for name in modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        yield


class _CopyingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Copies what cloudpickle would share with the original, and shares what it must not copy."""

    def __init__(self, file: io.BytesIO, modules: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self.source_files: set[str] = set()
        self._modules = modules
        # `from random import shuffle` gives a method of one of these. A copy would miss its seed.
        self._global_generators = {
            id(generator): name
            for name in ("random", "numpy.random")
            if (generator := _global_generator(name)) is not None
        }

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._global_generators:
            return _global_generator, (self._global_generators[id(value)],)
        if type(value) in _LOCK_FACTORIES:  # as in a `cached_property`
            return _LOCK_FACTORIES[type(value)], ()
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file
            self.source_files.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)
        is_user_module = isinstance(value, ModuleType) and value.__name__ in self._modules
        if is_user_module or isinstance(value, _ModuleCopy):
            # cloudpickle would give a module one set of globals, and its functions another.
            shared_globals = self.globals_ref.setdefault(id(vars(value)), {})
            state = {key: item for key, item in vars(value).items() if key not in _IMPORT_MACHINERY}
            return _ModuleCopy, (shared_globals,), state
        if isinstance(value, _CACHED_FUNCTION) and value.__module__ in {"__main__", *self._modules}:
            return _with_empty_cache, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # Given this id, a load would alter and return the original class, not make a copy.
            make, (*arguments, _tracking_id, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced


class _DigestPickler(_CopyingPickler):
    """Leaves out what differs between equal programs: file names, line numbers, a set's order."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        constants = [
            sorted(map(repr, constant)) if type(constant) is frozenset else constant
            for constant in value.co_consts
        ]
        return tuple, ([value.co_code, " ".join(value.co_names + value.co_varnames), constants],)

    def persistent_id(self, value: object) -> object:
        """The only hook that pickle calls for a set. Strings hash differently in each process."""
        if isinstance(value, set | frozenset) and len(value) > 1:
            return type(value).__name__, sorted(value, key=_sort_key)
        return None


def _sort_key(item: object) -> str:
    if isinstance(item, frozenset):
        return repr(sorted(map(_sort_key, item)))
    if isinstance(item, tuple):
        return repr(tuple(map(_sort_key, item)))
    return repr(item)


class _ModuleCopy:
    def __init__(self, variables: dict[str, Any]) -> None:
        self.__dict__ = variables


def _global_generator(module_name: str) -> object:
    """The generator whose methods are the functions of `random` or of `numpy.random`."""
    return getattr(importlib.import_module(module_name).random, "__self__", None)


def _with_empty_cache(function: Callable[..., object], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)
