"""Loading a function that a user names as `module:function`: a scheduler, path loss or metric."""

import importlib
import pkgutil
import py_compile
import sys
import traceback
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from d2dcell_io.messages import escaped, quoted
from d2dcell_io.sources import source_version

# For each module that is reloaded when it is edited, its file's size and time at the last import.
_imported_versions: dict[str, Hashable] = {}


def load_function(spec: str, kind: str, *, reload_if_edited: bool = False) -> Callable[..., Any]:
    """The function that `module:function` names. This runs the module's code.

    Args:
        spec: The module may be installed, or in the current folder.
        kind: What the function is for, such as "path loss". Error messages say it.
        reload_if_edited: Whether to import the module again if its file has changed since the
            last such call.

    Raises:
        ValueError: It cannot be loaded. The message gives the cause and the fix.
    """
    module_name = spec.partition(":")[0]
    # Last on the path, so that a stray file here never stands in for an installed library.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        if module_name not in sys.modules:
            importlib.invalidate_caches()
        module = importlib.import_module(module_name)
        if reload_if_edited:
            _reload_if_edited(module)
        function = resolve(spec)
    except (Exception, SystemExit) as error:
        explanation = _name_clash(module_name) or _explanation(spec, error)
        raise _cannot_load(spec, kind, explanation) from error
    # `sched:scheduler` exists in the standard library, and is not what the user's sched.py holds.
    is_standard = module_name.partition(".")[0] in sys.stdlib_module_names
    if is_standard and (clash := _name_clash(module_name)):
        raise _cannot_load(spec, kind, clash)
    return function


def resolve(spec: str) -> Callable[..., Any]:
    """The function as its module has it now. This is quick, and does not explain a failure."""
    module_name, _, function_name = spec.partition(":")
    function: Callable[..., Any] | None = getattr(sys.modules.get(module_name), function_name, None)
    if function is None:
        function = pkgutil.resolve_name(spec)
    if not callable(function):
        raise TypeError(f"{spec} is not a function")
    return function


def source_file(spec: str) -> Path | None:
    """The file of a `module:function` that has been loaded, if it has one."""
    file = getattr(sys.modules.get(spec.partition(":")[0]), "__file__", None)
    return Path(file) if file and Path(file).is_file() else None


def _reload_if_edited(module: ModuleType) -> None:
    name = module.__name__
    file = source_file(name)
    if file is None or name == "__main__":
        return
    version = source_version(file)
    if _imported_versions.setdefault(name, version) == version:
        return
    # Cached bytecode records its source's time only to the second, so it can miss a quick edit.
    # Renewing it also lets worker processes see the edit.
    bytecode = module.__spec__.cached if module.__spec__ else None
    if file.suffix == ".py" and bytecode and Path(bytecode).is_file():
        with suppress(OSError):  # the folder is read-only
            py_compile.compile(str(file), bytecode, doraise=True)
    importlib.reload(module)
    _imported_versions[name] = version


def _name_clash(module_name: str) -> str | None:
    """An explanation, if a module from elsewhere was loaded in place of the current folder's."""
    top_name = module_name.partition(".")[0]
    if top_name not in sys.modules:
        return None
    loaded = source_file(top_name)
    for local in Path(f"{top_name}.py"), Path(top_name, "__init__.py"):
        if local.is_file() and not (loaded and loaded.samefile(local)):
            return (
                f"the name {top_name} is taken by {loaded or 'a module built into Python'}, which "
                f"was loaded in place of {local} in this folder: give yours another name"
            )
    return None


def _explanation(spec: str, error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}"
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.name == "<module>":
            return f"{cause}, at {frame.filename}, line {frame.lineno}: fix that file"
    if isinstance(error, SyntaxError | py_compile.PyCompileError):
        return f"{cause}: fix that file"
    if file := source_file(spec):
        return f"{cause}: name a function that {file} defines"
    name = spec.partition(":")[2]
    if not name.isidentifier():
        name = "f"
    return f"{cause}: for the function {name} in mine.py, here or installed, write mine:{name}"


def _cannot_load(spec: str, kind: str, explanation: str) -> ValueError:
    return ValueError(escaped(f"cannot load {quoted(spec)} as the {kind}: {explanation}"))
