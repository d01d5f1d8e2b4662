"""A user's function, fixed as it is now, of which any process can start a fresh copy."""

import hashlib
import inspect
import os
import traceback
import weakref
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from d2dcell.allocation.solver import is_class
from d2dcell_io.user_code import load_function, resolve

from .isolated_imports import IsolatedImports, ModuleSource
from .isolated_random import IsolatedRandomState
from .module_variables import ChangeWatcher, differing_variables
from .pickled_code import PickledCode
from .user_modules import user_modules

_OUR_FOLDER = str(Path(__file__).parents[1]) + os.sep
_KEYWORD_KINDS = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A function of one argument and its parameters, as they were when `of` was called.

    Attributes:
        name: What results and errors call it.
        kind: What it is for: "algorithm" or "metric".
        source: `module:function`, if it runs from its files; empty if it is a copied object.
        params: The names of the parameters that it was given.
        modules: The user's files that `source` imports.
        pickled: The object, if it is one, and the parameters.
        ignored_variables: Variables of those files that have another value in this process.
        process_id: The process that it was made in, where the user's own variables are.
    """

    name: str
    kind: str
    source: str
    params: tuple[str, ...]
    modules: dict[str, ModuleSource]
    pickled: PickledCode
    ignored_variables: tuple[str, ...]
    process_id: int = field(default_factory=os.getpid)

    @classmethod
    def of(
        cls,
        target: object,
        name: str | None = None,
        kind: str = "metric",
        params: Mapping[str, Any] | None = None,
        *,
        ignore_extra_params: bool = False,
    ) -> "UserFunction":
        """Takes `module:function`, or a function, partial, class or callable object.

        Args:
            params: Keyword arguments for each call of a function, or for a class's constructor.
            ignore_extra_params: Whether to leave out those that it does not take, or that a
                partial has fixed.

        Raises:
            ValueError: It cannot be loaded or copied, or cannot take `params`.
        """
        name = name or name_of(target)
        source, ignored_variables = "", []
        modules: dict[str, ModuleSource] = {}
        if isinstance(target, str) and ":" in target:
            spec, module_name = target, target.partition(":")[0]
            imports = IsolatedImports(modules, module_name)
            with imports, IsolatedRandomState([0]):
                target = load_function(spec, kind)
            ignored_variables = differing_variables(imports.modules)
            if module_name in modules:  # `__main__`, for one, cannot be run again from its file
                source = spec
        if not callable(target):
            raise ValueError(
                f"{kind} {target!r:.60} is not a function: give module:function, a function "
                "or a class"
            )
        params = dict(params or {})
        if ignore_extra_params:
            params = _accepted_params(target, params)
        _check_signature(target, params, name, kind)
        try:
            if source:
                pickled = PickledCode.of((None, params), modules={})
            else:
                pickled = PickledCode.of((target, params), user_modules())
        except Exception as error:
            raise ValueError(
                f"{kind} {name!r} or its params cannot be copied for each drop ({error}): "
                f"make that object in a class's __init__, or name the {kind} as module:function"
            ) from error
        return cls(name, kind, source, tuple(params), modules, pickled, tuple(ignored_variables))

    @property
    def digest(self) -> str:
        """The SHA-256 of its file, if that is all there is; or else of all that we can see."""
        parts = [module.code for module in self.modules.values() if module.code]
        if self.params or not self.source:
            parts.append(self.pickled.digest.encode())
        return hashlib.sha256(b"\0".join(parts)).hexdigest()

    def start(self, seed: int | None = 0, drop: int = 0) -> "IsolatedFunction":
        """A copy that shares no state with any other. The user's exceptions pass through.

        The seed and the drop fix what it draws from `random` and `np.random`. With no seed,
        it shares those generators with its caller.
        """
        random_state = nullcontext() if seed is None else IsolatedRandomState([seed, drop])
        return IsolatedFunction(self, random_state, self.source, self.pickled)


class IsolatedFunction:
    """A running copy of a user's function, with its own modules and global generators.

    Pickling it keeps its state, so the unpickled one goes on from the same point.

    Args:
        source: Where to find the function; empty if it is in `pickled`, beside its parameters.
    """

    def __init__(
        self,
        origin: UserFunction,
        random_state: AbstractContextManager[None],
        source: str,
        pickled: PickledCode,
    ) -> None:
        self.__name__ = origin.name
        self._origin, self._random_state = origin, random_state
        self._package = origin.source.partition(":")[0]
        self._imports = IsolatedImports(dict(origin.modules), self._package)
        with self._imports, random_state:
            target, params = pickled.load()
            if source:
                target = resolve(source)
            self._function = target(**params) if is_class(target) else partial(target, **params)
        self._watcher = self._watch_variables() if origin.process_id == os.getpid() else None

    def __call__(self, argument: object) -> object:
        with self._imports, self._random_state:
            result = self._function(argument)
        if self._watcher:
            # Comparing is slow, so it is done after the first call and once more at the end.
            self._watcher.warn_if_changed()
            weakref.finalize(self, self._watcher.warn_if_changed)
            self._watcher = None
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        with self._imports:
            pickled = PickledCode.of((self._function, {}), user_modules(self._package))
        return IsolatedFunction, (self._origin, self._random_state, "", pickled)

    def _watch_variables(self) -> ChangeWatcher:
        namespaces = [vars(module) for module in self._imports.modules.values()]
        function = self._function.func if isinstance(self._function, partial) else self._function
        if not inspect.isroutine(function):
            function = type(function).__call__
        own_globals = getattr(function, "__globals__", {})
        # cloudpickle gives a copied function new globals, without the module's import machinery.
        if "__spec__" not in own_globals:
            namespaces.append(own_globals)
        return ChangeWatcher(f"{self._origin.kind} {self._origin.name!r}", namespaces)


def name_of(function: object) -> str:
    """A function's or a class's name, and a partial's with its simple arguments."""
    if isinstance(function, str):
        return function
    if isinstance(function, partial):
        arguments = ", ".join(
            f"{key}={value}"
            for key, value in function.keywords.items()
            if isinstance(value, str | int | float)
        )
        return name_of(function.func) + (f"({arguments})" if arguments else "")
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def user_traceback(error: BaseException) -> str:
    """The traceback from the user's first frame on, as text. It is empty if all are ours."""
    trace = traceback.TracebackException.from_exception(error)
    while trace.stack and trace.stack[0].filename.startswith(_OUR_FOLDER):
        del trace.stack[0]
    return "".join(trace.format()).rstrip() if trace.stack else ""


def _signature(target: Callable[..., object]) -> inspect.Signature | None:
    try:
        return inspect.signature(target)
    except (ValueError, TypeError):  # compiled code may have none
        return None


def _accepted_params(target: Callable[..., object], params: dict[str, Any]) -> dict[str, Any]:
    if isinstance(target, partial):
        params = {key: value for key, value in params.items() if key not in target.keywords}
    signature = _signature(target)
    if signature is None:
        return params
    kinds = {key: parameter.kind for key, parameter in signature.parameters.items()}
    if inspect.Parameter.VAR_KEYWORD in kinds.values():
        return params
    return {key: value for key, value in params.items() if kinds.get(key) in _KEYWORD_KINDS}


def _check_signature(
    target: Callable[..., object], params: dict[str, Any], name: str, kind: str
) -> None:
    signature = _signature(target)
    if signature is None:
        return
    try:
        if is_class(target):
            signature.bind(**params)
        else:
            signature.bind("its one argument", **params)
    except TypeError as error:
        if kind == "algorithm":
            call = "Class(**params)(problem)" if is_class(target) else "function(problem, **params)"
            hint = "check its params"
        else:
            call = "Class()(slot)" if is_class(target) else "function(slot)"
            hint = "let it take one SlotResult"
        raise ValueError(f"{kind} {name!r} cannot be called as {call}: {error}; {hint}") from None
