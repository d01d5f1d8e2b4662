"""The refusals that only HTTP has, and the status of every refusal."""

from http import HTTPStatus

from d2dcell.store.errors import Conflict, Invalid, NotFound, Refusal, Unavailable


class NotJson(Refusal):
    """The body is missing, cut short or malformed."""


class Unauthorized(Refusal):
    """The token is missing or wrong."""


class Forbidden(Refusal):
    """This token, or this page's origin, may not do that."""


class PreconditionFailed(Refusal):
    """`If-Match` or `If-None-Match` does not hold."""


class TooLarge(Refusal):
    """The body is too large."""


class WrongMediaType(Refusal):
    """The body is not sent as application/json."""


_STATUSES: dict[type[Refusal], HTTPStatus] = {
    NotJson: HTTPStatus.BAD_REQUEST,
    Unauthorized: HTTPStatus.UNAUTHORIZED,
    Forbidden: HTTPStatus.FORBIDDEN,
    NotFound: HTTPStatus.NOT_FOUND,
    Conflict: HTTPStatus.CONFLICT,
    PreconditionFailed: HTTPStatus.PRECONDITION_FAILED,
    TooLarge: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    WrongMediaType: HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
    Invalid: HTTPStatus.UNPROCESSABLE_ENTITY,
    Unavailable: HTTPStatus.SERVICE_UNAVAILABLE,
}


def status_of(refusal: Refusal) -> HTTPStatus:
    return next(status for kind, status in _STATUSES.items() if isinstance(refusal, kind))
