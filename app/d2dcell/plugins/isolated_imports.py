"""A private copy of the user's modules, which Python otherwise keeps once for a whole process."""

import sys
import threading
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from .user_modules import is_user_module, user_modules

# Held by whoever changes what all threads share: imports, global generators, pickling rules.
PROCESS_STATE_LOCK = threading.RLock()


class ModuleSource(NamedTuple):
    """A module as it was read. A package has folders, and may have no file."""

    file: str | None
    folders: list[str] | None
    code: bytes


class IsolatedImports(Loader):
    """A context in which the user's modules are imported anew. It can be entered again and again.

    Modules never come from cached bytecode, which misses an edit made within a second of the last.

    Args:
        sources: The code to run for each module. Any other module of the user's that gets
            imported is read from its file, and added.
        package: Counts as the user's even if it is installed.

    Attributes:
        modules: Outside the context, the private copies. Inside it, the modules that they hide.
    """

    def __init__(self, sources: dict[str, ModuleSource], package: str) -> None:
        self.modules: dict[str, ModuleType] = {}
        self._sources, self._package = sources, package
        self._names = {*sources, *user_modules(package)}

    def __enter__(self) -> None:
        PROCESS_STATE_LOCK.acquire()
        self._swap_modules()
        sys.meta_path.insert(0, self)

    def __exit__(self, *exception: object) -> None:
        try:
            sys.meta_path.remove(self)
            self._swap_modules()
        finally:
            PROCESS_STATE_LOCK.release()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self._sources:
            found = _ordinary_spec(name, path)
            if found is None or not is_user_module(found, self._package):
                return None
            file, folders = found.origin, found.submodule_search_locations
            self._sources[name] = ModuleSource(
                file=file,
                folders=None if folders is None else list(folders),
                code=Path(file).read_bytes() if file else b"",
            )
        self._names.add(name)
        source = self._sources[name]
        spec = ModuleSpec(name, self, origin=source.file)
        spec.submodule_search_locations = source.folders
        spec.has_location = bool(source.file)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        code = compile(source.code, source.file or module.__name__, "exec", dont_inherit=True)
        exec(code, vars(module))

    def _swap_modules(self) -> None:
        removed = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(self.modules)
        self.modules = removed


def _ordinary_spec(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """Where Python would find the module without us."""
    for finder in sys.meta_path:
        if not isinstance(finder, IsolatedImports) and (spec := finder.find_spec(name, path)):
            return spec
    return None
