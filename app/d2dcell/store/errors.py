"""Every way in which the station refuses a request. `api` gives each its HTTP status."""

from collections.abc import Sequence
from typing import Self

from d2dcell_protocol import FieldError


class Refusal(Exception):
    """A request that changed nothing. `detail` names the cause and the fix."""

    def __init__(self, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(detail)
        self.errors = list(errors)

    @classmethod
    def at(cls, pointer: str, detail: str) -> Self:
        return cls.of([FieldError(pointer=pointer, detail=detail)])

    @classmethod
    def of(cls, errors: Sequence[FieldError]) -> Self:
        return cls(f"{errors[0].pointer or 'the body'}: {errors[0].detail}", errors)


class NotFound(Refusal):
    """There is no such cell, pair or slot."""


class Conflict(Refusal):
    """The request is at odds with the cell's present state."""


class CellBusy(Conflict):
    """Another fleet has the cell's lease."""


class Invalid(Refusal, ValueError):
    """A field is wrong, or the algorithm failed."""


class Unavailable(Refusal):
    """The station is busy or its database is down, so the request may succeed later."""


class SolveTimeout(Unavailable):
    """A solve hit its time limit, and is likely to do so again."""
