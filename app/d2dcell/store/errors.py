"""Every way in which the station says no."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import ClassVar, Self

from d2dcell_protocol import FieldError
from d2dcell_protocol.answers import CELL_BUSY, SOLVE_TIMEOUT


class Refusal(Exception):
    """A request that changed nothing. `detail` names the cause and the mend."""

    status: ClassVar[HTTPStatus]
    problem_type: ClassVar[str] = "about:blank"
    headers: ClassVar[dict[str, str]] = {}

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
    status = HTTPStatus.NOT_FOUND


class Conflict(Refusal):
    status = HTTPStatus.CONFLICT


class Busy(Conflict):
    """Another fleet holds the cell."""

    problem_type = CELL_BUSY


class PreconditionFailed(Refusal):
    status = HTTPStatus.PRECONDITION_FAILED


class Invalid(Refusal, ValueError):
    status = HTTPStatus.UNPROCESSABLE_ENTITY


class Unavailable(Refusal):
    status = HTTPStatus.SERVICE_UNAVAILABLE
    headers: ClassVar[dict[str, str]] = {"Retry-After": "1"}


class TooSlow(Unavailable):
    """A solve hit its time limit. Unlike other 503s, waiting is unlikely to mend it."""

    problem_type = SOLVE_TIMEOUT
