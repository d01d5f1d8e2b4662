"""The algorithms by name: built in, installed as entry points, or registered by a command."""

import importlib
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType

from d2dcell.allocation.problem import Problem

ENTRY_POINT_GROUP = "d2dcell.algorithms"

Function = Callable[[Problem], object]


@dataclass(frozen=True)
class Algorithm:
    """An algorithm that `solve` knows by name. Its code is imported when it first runs.

    Attributes:
        name: What to pass as `algorithm`.
        summary: One line on what it does.
        guarantee: The share of the optimum that it is proved to reach, if any.
        source: Where its function is, as `module:function`.
    """

    name: str
    summary: str
    guarantee: float | None
    source: str


BUILT_IN = {
    name: Algorithm(name, summary, guarantee, f"d2dcell.allocation.{name}:{name}")
    for name, guarantee, summary in [
        ("rpa", 1 / 2, "The paper's relaxation-pruning algorithm, with the LP bound"),
        ("fast", 1 / 2, "Compiled bidding among subchannels: near-optimal, with a bound"),
        ("exact", 1.0, "Integer programming: the optimum, unless its time limit comes first"),
        ("exhaustive", 1.0, "The paper's exhaustive search, for small problems only"),
        ("ccsaa", 1 / 3, "One knapsack per subchannel in turn; a reconstruction of CCSAA"),
        ("ssa", None, "The best matching with one pair per subchannel"),
    ]
}

_registered: dict[str, Algorithm] = {}


def algorithms() -> Mapping[str, Algorithm]:
    """Every algorithm that can be named, the built-in ones first."""
    return MappingProxyType(BUILT_IN | _installed() | _registered)


def find(name: object) -> Algorithm:
    """The algorithm of that name; raises a ValueError that lists the known ones."""
    if isinstance(name, str) and (algorithm := BUILT_IN.get(name) or algorithms().get(name)):
        return algorithm
    raise ValueError(f"unknown algorithm {name!r:.80}: choose from {', '.join(algorithms())}")


def register(spec: str) -> None:
    """Make `module:function` an algorithm of that name. A known name is left as it is.

    The module may be in the current folder. This runs its code: never pass text from a request.
    """
    if spec in algorithms():
        return
    source = source_of(spec)
    with loading(spec):
        function = load(source)
    summary = (function.__doc__ or "").strip().partition("\n")[0] or "A user's algorithm"
    _registered[spec] = Algorithm(spec, summary, None, spec)


def source_of(spec: str) -> str:
    """The `module:function` that a name stands for, or that it already is."""
    module, _, function_name = spec.partition(":")
    if module and function_name:
        return spec
    if spec in algorithms():
        return find(spec).source
    raise ValueError(
        f"unknown algorithm {spec!r:.80}: choose from {', '.join(algorithms())}, "
        "or name your own as module:function"
    )


@contextmanager
def loading(spec: str) -> Iterator[None]:
    """Lets a user's module be found in the current folder, and explains a failure to import it."""
    # Last on the path, so that a stray file here never stands in for an installed library.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", at {f.filename}, line {f.lineno}" for f in frames if f.name == "<module>"]
        cause = f"{type(error).__name__}: {error}{lines[0] if lines else ''}"
        mend = "for the function greedy in mine.py, here or installed, write mine:greedy"
        if lines or isinstance(error, SyntaxError):
            mend = "mend the file"
        raise ValueError(f"cannot load algorithm {spec!r} ({cause}): {mend}") from error


def load(source: str) -> Function:
    """The function at an algorithm's `source`, as its module has it now."""
    module, _, name = source.partition(":")
    imported = getattr(sys.modules.get(module), name, None)
    function: Function = imported or pkgutil.resolve_name(source)
    if not callable(function):
        raise TypeError(f"{source} is not a function")
    return function


@cache
def _installed() -> dict[str, Algorithm]:
    """Entry points are listed without importing them, so a broken one fails only when it runs."""
    from importlib.metadata import distributions  # slow to import, and built-ins do not need it

    installed: dict[str, Algorithm] = {}
    for distribution in distributions():
        with suppress(TypeError, ValueError):  # one package's list is malformed
            for entry in distribution.entry_points.select(group=ENTRY_POINT_GROUP):
                source = entry.value.partition("[")[0].replace(" ", "")
                if entry.name not in BUILT_IN and entry.name not in installed:
                    summary = f"Installed from {source}"
                    installed[entry.name] = Algorithm(entry.name, summary, None, source)
    return installed
