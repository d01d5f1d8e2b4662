"""Which modules are the user's own, as opposed to installed libraries."""

import sys
import sysconfig
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

_NEVER_COPIED = {
    "d2dcell",
    "d2dcell_client",
    "d2dcell_channel",
    "d2dcell_io",
    "d2dcell_protocol",
    "__main__",
    "__mp_main__",
}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def user_modules(package: str = "") -> dict[str, ModuleType]:
    """The user's modules that have been imported so far. See `is_user_module`."""
    found = {}
    for name, module in sys.modules.copy().items():
        # A subclass may be a lazy module, which any look at its attributes would import.
        spec = vars(module).get("__spec__") if type(module) is ModuleType else None
        if spec and spec.name == name and is_user_module(spec, package):
            found[name] = module
    return found


def is_user_module(spec: ModuleSpec, package: str) -> bool:
    """Whether a module is Python source that no installer put there, or is part of `package`."""
    name, file = spec.name, spec.origin
    if name.partition(".")[0] in _NEVER_COPIED or (file and not file.endswith(".py")):
        return False
    location = file or next(iter(spec.submodule_search_locations or ()), None)
    if not location:
        return False
    is_in_package = f"{name}.".startswith(f"{package}.")
    return (is_in_package or not _is_installed(location, name)) and Path(location).exists()


@cache
def _is_installed(location: str, name: str) -> bool:
    parts = Path(location).parts
    if "site-packages" in parts or "dist-packages" in parts:
        return True
    depth = len(name.split("."))
    if parts[-1] == "__init__.py":
        depth += 1
    return _holds_libraries(Path(*parts[:-depth]))


@cache
def _holds_libraries(folder: Path) -> bool:
    return folder == _STANDARD_LIBRARY or any(folder.glob("*.dist-info/RECORD"))
