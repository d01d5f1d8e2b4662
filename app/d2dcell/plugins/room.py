"""A scheduler's own copy of what Python keeps once a process: modules and random generators."""

import random
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

TURN = threading.RLock()
"""Held by whoever changes what the whole process shares."""

_NEVER_COPIED = {
    "d2dcell",
    "d2dcell_client",
    "d2dcell_channel",
    "d2dcell_io",
    "d2dcell_protocol",
    "__main__",
    "__mp_main__",
}
_PLAIN = int, float, str, tuple, list, dict, np.ndarray, type(None)
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


class Source(NamedTuple):
    """A module as it was read. A package has folders, and may have no file."""

    file: str | None
    folders: list[str] | None
    code: bytes


class Room(Loader):
    """Inside it, the user's modules are imported anew, and `random` and `np.random` are its own.

    Modules come from `sources`, which gains any other that is asked for. They never come from
    cached bytecode, which misses an edit made within a second of the last. `package` counts as
    the user's even if it is installed.
    """

    def __init__(self, sources: dict[str, Source], package: str, seed: Sequence[int]) -> None:
        self._sources, self._package = sources, package
        self._names = {*sources, *users_modules(package)}
        self._modules: dict[str, ModuleType] = {}
        self._streams: tuple[Any, Any] = (
            random.Random(str(seed)).getstate(),
            np.random.MT19937(seed),
        )

    @contextmanager
    def entered(self) -> Iterator[None]:
        with TURN:
            self._swap()
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._swap()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self._sources:
            others = (finder for finder in sys.meta_path if not isinstance(finder, Room))
            found = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
            if found is None or not _is_users(found, self._package):
                return None
            folders, file = found.submodule_search_locations, found.origin
            code = Path(file).read_bytes() if file else b""
            self._sources[name] = Source(file, None if folders is None else list(folders), code)
        self._names.add(name)
        source = self._sources[name]
        spec = ModuleSpec(name, self, origin=source.file)
        spec.submodule_search_locations, spec.has_location = source.folders, bool(source.file)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, _, code = self._sources[module.__name__]
        exec(compile(code, file or module.__name__, "exec", dont_inherit=True), vars(module))

    def differences(self) -> Iterator[str]:
        """The plain variables of its modules that have other values outside it."""
        for name in self._modules.keys() & sys.modules.keys():
            outside = vars(sys.modules[name])
            for key, value in vars(self._modules[name]).items():
                if isinstance(value, _PLAIN) and key in outside and not key.startswith("__"):
                    text = repr(value)
                    if " at 0x" not in text and text != repr(outside[key]):
                        yield f"{name}.{key}"

    def _swap(self) -> None:
        modules = {name: sys.modules.pop(name) for name in self._names & sys.modules.keys()}
        sys.modules.update(self._modules)
        streams = random.getstate(), np.random.get_bit_generator()  # type: ignore[attr-defined]
        random.setstate(self._streams[0])
        np.random.set_bit_generator(self._streams[1])  # type: ignore[attr-defined]
        self._modules, self._streams = modules, streams


def users_modules(package: str = "") -> dict[str, ModuleType]:
    """The modules imported so far that are the user's."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType
        and (spec := vars(module).get("__spec__"))
        and spec.name == name
        and _is_users(spec, package)
    }


def _is_users(spec: ModuleSpec, package: str) -> bool:
    """Whether a module is Python source that no installer put there."""
    name, file = spec.name, spec.origin
    if name.partition(".")[0] in _NEVER_COPIED or (file and not file.endswith(".py")):
        return False
    if not (place := file or next(iter(spec.submodule_search_locations or ()), None)):
        return False
    is_named = f"{name}.".startswith(f"{package}.")
    return (is_named or not _is_installed(place, name)) and Path(place).exists()


@cache
def _is_installed(place: str, name: str) -> bool:
    parts = Path(place).parts
    if "site-packages" in parts or "dist-packages" in parts:
        return True
    depth = name.count(".") + 1 + (parts[-1] == "__init__.py")
    return _holds_libraries(Path(*parts[:-depth]))


@cache
def _holds_libraries(folder: Path) -> bool:
    return folder == _STANDARD_LIBRARY or any(folder.glob("*.dist-info/RECORD"))
