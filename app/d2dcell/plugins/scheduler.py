"""From an algorithm, as a user gives it, to a function that is new for each drop."""

import hashlib
import inspect
import linecache
import pickle
import pkgutil
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from d2dcell.allocation.checker import InfeasibleError
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.registry import BUILT_IN, Function, loading, source_of
from d2dcell.allocation.solver import AlgorithmError, is_class

from .room import Room, Source
from .snapshot import Snapshot

_OUR_FOLDER = str(Path(__file__).parents[1])
_BY_NAME = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


@dataclass(frozen=True, eq=False)
class Scheduler:
    """An algorithm and its parameters, fixed when `of` was called. It can go to any process.

    Attributes:
        name: What results and errors call it.
        source: A built-in's name, or `module:function`; empty for an object.
        params: The names of the parameters that it was given.
        modules: The user's files that `source` imports.
        snapshot: The object, if it is one, and the parameters. A built-in has none.
        overlooked: Variables of those files that this process has changed, and it will not see.
    """

    name: str
    source: str
    params: tuple[str, ...] = ()
    modules: dict[str, Source] = field(default_factory=dict)
    snapshot: Snapshot | None = None
    overlooked: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        algorithm: object,
        params: Mapping[str, Any] | None = None,
        name: str | None = None,
        *,
        spare: bool = False,
    ) -> "Scheduler":
        """Takes a name, `module:function`, or a function, partial, class or callable object.

        Raises a ValueError if it cannot be loaded or copied, or cannot take `params`. With
        `spare`, it is given just those that it takes, and that no partial has fixed.
        """
        name, params = name or name_of(algorithm), dict(params or {})
        if isinstance(algorithm, str) and algorithm in BUILT_IN:
            if params and not spare:
                raise ValueError(f"{name} is built in, and takes no params: leave them out")
            return cls(name, algorithm)
        modules: dict[str, Source] = {}
        source, target, overlooked = "", algorithm, []
        if isinstance(algorithm, str):
            source = source_of(algorithm)
            room = Room(modules, source.partition(":")[0], [0])
            with loading(algorithm), room.entered():
                target = pkgutil.resolve_name(source)
            overlooked = sorted(room.differences())
            if source.partition(":")[0] not in modules:  # as `__main__`: it cannot be run again
                source = ""
        if not callable(target):
            raise ValueError(
                f"algorithm {algorithm!r:.60} is not a function: give a name, module:function, "
                "a function or a class"
            )
        params = _taken(name, target, params, spare)
        try:
            snapshot = Snapshot.of((None if source else target, params), with_modules=not source)
        except Exception as error:
            raise ValueError(
                f"algorithm {name!r} or its params cannot be copied for each drop ({error}): "
                "make that object in a class's __init__, or name the algorithm as module:function"
            ) from error
        return cls(name, source, tuple(params), modules, snapshot, tuple(overlooked))

    @property
    def digest(self) -> str | None:
        """The SHA-256 of its file, if that is all there is; or else of all that we can see."""
        if self.snapshot is None:
            return None
        parts = [module.code for module in self.modules.values() if module.code]
        if self.params or not self.source:
            parts.append(self.snapshot.digest.encode())
        return hashlib.sha256(b"\0".join(parts)).hexdigest()

    def start(self, seed: int = 0, drop: int = 0) -> str | Function:
        """What `answer_of` and `Drop.decide` take, sharing no state with any other start.

        The seed and the drop fix what it draws from `random` and `np.random`.
        """
        if self.snapshot is None:
            return self.source
        linecache.cache.update(self.snapshot.cells)
        room = Room(dict(self.modules), self.source.partition(":")[0], [seed, drop])
        try:
            with room.entered():
                target, params = pickle.loads(self.snapshot.pickled)
                target = pkgutil.resolve_name(self.source) if self.source else target
                function = target(**params) if is_class(target) else partial(target, **params)
        except (Exception, SystemExit) as error:
            raise AlgorithmError.raised(self.name, error) from error

        def schedule(problem: Problem) -> object:
            with room.entered():
                return function(problem)

        schedule.__name__ = self.name
        return schedule


def name_of(algorithm: object) -> str:
    """A function's or a class's name, and a partial's with its simple arguments."""
    if isinstance(algorithm, str):
        return algorithm
    if isinstance(algorithm, partial):
        simple = (
            item for item in algorithm.keywords.items() if isinstance(item[1], str | int | float)
        )
        arguments = ", ".join(f"{key}={value}" for key, value in simple)
        return name_of(algorithm.func) + (f"({arguments})" if arguments else "")
    return str(getattr(algorithm, "__name__", type(algorithm).__name__)).strip("<>")


def located(error: AlgorithmError, where: str) -> AlgorithmError:
    """The error with its place, and the user's part of its traceback, as text that can travel."""
    told, cause = f"in {where}, {error}", error.__cause__
    if cause is not None and not isinstance(cause, InfeasibleError):
        trace = traceback.TracebackException.from_exception(cause)
        while trace.stack and trace.stack[0].filename.startswith(_OUR_FOLDER):
            del trace.stack[0]
        if trace.stack:
            told += "\n\n" + "".join(trace.format()).rstrip()
    return AlgorithmError(told)


def _taken(
    name: str, target: Callable[..., object], params: dict[str, Any], spare: bool
) -> dict[str, Any]:
    """The params that a function or a class gets, once it is plain that it can be called so."""
    if spare and isinstance(target, partial):
        params = {key: value for key, value in params.items() if key not in target.keywords}
    try:
        signature = inspect.signature(target)
    except (ValueError, TypeError):  # compiled code may have none
        return params
    kinds = {key: parameter.kind for key, parameter in signature.parameters.items()}
    if spare and inspect.Parameter.VAR_KEYWORD not in kinds.values():
        params = {key: value for key, value in params.items() if kinds.get(key) in _BY_NAME}
    try:
        signature.bind(*([] if is_class(target) else ["problem"]), **params)
    except TypeError as error:
        call = "Class(**params)(problem)" if is_class(target) else "function(problem, **params)"
        raise ValueError(
            f"algorithm {name!r} cannot be called as {call}: {error}; check its params"
        ) from None
    return params
