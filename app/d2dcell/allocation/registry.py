"""The algorithms by name: built in, installed as entry points, or registered by a command."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType

from d2dcell.allocation.errors import UnsupportedProblemError
from d2dcell.allocation.problem import Problem
from d2dcell_io.user_code import load_function, resolve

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


_SHIPPED = {
    name: Algorithm(name, summary, guarantee, f"d2dcell.allocation.{name}:{name}")
    for name, guarantee, summary in [
        ("rpa", 1 / 2, "The paper's relaxation-pruning algorithm, with the LP bound"),
        ("fast", 1 / 2, "Lagrangian relaxation and belief propagation: near-optimal, with a bound"),
        ("exact", 1.0, "Integer programming: the optimum, unless its time limit comes first"),
        ("exhaustive", 1.0, "The paper's exhaustive search, for small problems only"),
        ("ccsaa", 1 / 3, "One knapsack per subchannel in turn; a reconstruction of CCSAA"),
        ("ssa", None, "The best matching with one pair per subchannel"),
        ("random", None, "Each pair in random order takes a random subchannel that it fits"),
        ("greedy", None, "The highest rate that still fits, again and again"),
        ("full_csi", None, 'Greedy on the true sum rate; needs csi = "full", so it is never live'),
    ]
}

# No entry point can take these names. Users' packages may have had the baselines' names before
# we did, so an entry point named like a baseline replaces it.
RESERVED_NAMES = frozenset({"rpa", "fast", "exact", "exhaustive", "ccsaa", "ssa"})


class _BuiltIn(Mapping[str, Algorithm]):
    """Our algorithms, less any that an entry point replaces.

    Listing the entry points is slow, so it is put off until a baseline's name is looked up.
    """

    def __contains__(self, name: object) -> bool:
        return name in RESERVED_NAMES or (name in _SHIPPED and name not in _installed())

    def __getitem__(self, name: str) -> Algorithm:
        if name not in self:
            raise KeyError(name)
        return _SHIPPED[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in _SHIPPED if name in self)

    def __len__(self) -> int:
        return sum(name in self for name in _SHIPPED)


BUILT_IN: Mapping[str, Algorithm] = _BuiltIn()

_registered: dict[str, Algorithm] = {}


def algorithms() -> Mapping[str, Algorithm]:
    """Every algorithm that can be named, the built-in ones first."""
    return MappingProxyType({**BUILT_IN, **_installed(), **_registered})


def register(spec: str) -> None:
    """Make `module:function` an algorithm of that name. A known name is left as it is.

    The module may be in the current folder. This runs its code: never pass text from a request.
    """
    if _lookup(spec):
        return
    docstring = load_algorithm(spec).__doc__ or ""
    summary = docstring.strip().partition("\n")[0] or "A user's algorithm"
    _registered[spec] = Algorithm(spec, summary, None, spec)


def find(name: object) -> Algorithm:
    """The algorithm of that name; raises a ValueError that lists the known ones."""
    if isinstance(name, str) and (algorithm := _lookup(name)):
        return algorithm
    raise ValueError(f"unknown algorithm {name!r:.80}: choose from {', '.join(algorithms())}")


def source_of(spec: str) -> str:
    """The `module:function` that a name stands for, or that it already is."""
    module, _, function_name = spec.partition(":")
    if module and function_name:
        return spec
    if algorithm := _lookup(spec):
        return algorithm.source
    raise ValueError(
        f"unknown algorithm {spec!r:.80}: choose from {', '.join(algorithms())}, "
        "or name your own as module:function"
    )


def load_algorithm(spec: str) -> Function:
    """The function that a name or `module:function` stands for, or a ValueError with the fix."""
    return load_function(source_of(spec), "algorithm")


def load(source: str) -> Function:
    """The function at a known algorithm's `source`, as its module has it now."""
    return resolve(source)


def depends_on_slot(name: str) -> bool:
    """Whether the algorithm may answer the same rates and limits differently in another slot."""
    return name == "random" or name not in BUILT_IN


def check_csi(name: object, csi: str) -> None:
    """Raises a ValueError if the algorithm needs more channel knowledge than `csi` gives it."""
    if name == "full_csi" and csi != "full" and name in BUILT_IN:
        raise missing_csi_error()


def missing_csi_error() -> UnsupportedProblemError:
    return UnsupportedProblemError(
        'the algorithm full_csi needs every gain in the cell: simulate with csi = "full", '
        "or choose another algorithm. A live station and a bare problem do not have those gains"
    )


def _lookup(name: str) -> Algorithm | None:
    if name in RESERVED_NAMES:
        return _SHIPPED[name]
    return _registered.get(name) or _installed().get(name) or _SHIPPED.get(name)


@cache
def _installed() -> dict[str, Algorithm]:
    """Entry points are listed without importing them, so a broken one fails only when it runs."""
    from importlib.metadata import distributions  # slow to import, and `rpa` does not need it

    installed: dict[str, Algorithm] = {}
    for distribution in distributions():
        with suppress(TypeError, ValueError):  # one package's list is malformed
            for entry in distribution.entry_points.select(group=ENTRY_POINT_GROUP):
                source = entry.value.partition("[")[0].replace(" ", "")
                if entry.name not in RESERVED_NAMES and entry.name not in installed:
                    summary = f"Installed from {source}"
                    installed[entry.name] = Algorithm(entry.name, summary, None, source)
    return installed
