"""From an algorithm, as a user gives it, to a scheduler that is new for each drop."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from d2dcell.allocation.errors import AlgorithmError, InfeasibleError
from d2dcell.allocation.registry import BUILT_IN, Function, source_of

from .user_function import UserFunction, name_of, user_traceback


@dataclass(frozen=True, eq=False)
class SchedulerFactory:
    """An algorithm and its parameters, fixed when `of` was called. It can go to any process.

    Attributes:
        name: What results and errors call it.
        source: A built-in's name, or `module:function`; empty for an object.
        function: The user's code. A built-in has none.
    """

    name: str
    source: str
    function: UserFunction | None = None

    @classmethod
    def of(
        cls,
        algorithm: object,
        params: Mapping[str, Any] | None = None,
        name: str | None = None,
        *,
        ignore_extra_params: bool = False,
    ) -> "SchedulerFactory":
        """Takes an algorithm's name, or anything that `UserFunction.of` takes."""
        name = name or name_of(algorithm)
        if isinstance(algorithm, str):
            if algorithm in BUILT_IN:
                if params and not ignore_extra_params:
                    raise ValueError(f"{name} is built in, and takes no params: leave them out")
                return cls(name, algorithm)
            algorithm = source_of(algorithm)
        function = UserFunction.of(
            algorithm, name, "algorithm", params, ignore_extra_params=ignore_extra_params
        )
        return cls(name, function.source, function)

    @property
    def is_built_in(self) -> bool:
        return self.function is None

    @property
    def params(self) -> tuple[str, ...]:
        return self.function.params if self.function else ()

    @property
    def digest(self) -> str | None:
        return self.function.digest if self.function else None

    @property
    def ignored_variables(self) -> tuple[str, ...]:
        return self.function.ignored_variables if self.function else ()

    def start(self, seed: int | None = 0, drop: int = 0) -> str | Function:
        """What `answer_of` and `Engine.decide` take. See `UserFunction.start`."""
        if self.function is None:
            return self.source
        try:
            return self.function.start(seed, drop)
        except (Exception, SystemExit) as error:
            raise AlgorithmError.raised(self.name, error) from error


def located(error: AlgorithmError, where: str) -> AlgorithmError:
    """The error with where it happened and the user's traceback, as text that can be pickled."""
    message, cause = f"in {where}, {error}", error.__cause__
    if cause and not isinstance(cause, InfeasibleError) and (trace := user_traceback(cause)):
        message += f"\n\n{trace}"
    return AlgorithmError(message)
