"""Who may do what: the operator, a device, and a web page from elsewhere."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from ipaddress import ip_address
from typing import Any, TypeVar

from fastapi import Request

from d2dcell.runtime.settings import Settings

from .errors import Forbidden, Unauthorized
from .tokens import Device, device_of, same_token

F = TypeVar("F", bound=Callable[..., Any])


class Audience(Enum):
    OPERATOR = auto()
    DEVICES = auto()
    ANYONE = auto()


_audiences: dict[Callable[..., Any], Audience] = {}


def open_to(audience: Audience) -> Callable[[F], F]:
    """Opens an endpoint to others. Without this, it is the operator's alone."""

    def register(endpoint: F) -> F:
        _audiences[endpoint] = audience
        return endpoint

    return register


def audience_of(endpoint: Callable[..., Any]) -> Audience:
    return _audiences.get(endpoint, Audience.OPERATOR)


def admit(request: Request, audience: Audience, settings: Settings) -> None:
    if request.method != "GET":
        _check_origin(request, settings)
    if settings.token is None or audience is Audience.ANYONE:
        return
    scheme, _, offered = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise Unauthorized("this station needs a token: send 'Authorization: Bearer TOKEN'")
    if same_token(offered.strip(), settings.token):
        return
    device = device_of(offered.strip(), settings.token)
    if device is None:
        raise Unauthorized("wrong token: send D2DCELL_TOKEN, or one from `d2dcell token`")
    if audience is Audience.OPERATOR:
        raise Forbidden("a device's token cannot do this: use the operator's")
    if device.cell != _cell_of(request):
        raise Forbidden(f"this token is for cell {device.cell} alone")
    request.scope["device"] = device


def _cell_of(request: Request) -> str:
    """The cell that a request acts on, before it is validated."""
    if "cell" in request.path_params:
        return str(request.path_params["cell"])
    return (
        request.query_params.get("cell", "default") if request.scope["query_string"] else "default"
    )


def check_speaks_for(request: Request, pairs: Iterable[str], whole_cell: bool = False) -> None:
    """A device reports on its own pair alone, and never on the whole cell."""
    device: Device | None = request.scope.get("device")
    if device and (whole_cell or any(pair != device.pair for pair in pairs)):
        raise Forbidden(f"this token speaks for pair {device.pair} alone")


def is_device(request: Request) -> bool:
    return "device" in request.scope


def _check_origin(request: Request, settings: Settings) -> None:
    """A browser names the page behind every write; other clients send no Origin."""
    origin = request.headers.get("origin")
    if origin is None and request.headers.get("sec-fetch-site") not in {"cross-site", "same-site"}:
        return
    host = request.headers.get("host", "").lower()
    if (origin or "").lower() not in {f"http://{host}", f"https://{host}"}:
        raise Forbidden("a page from another origin cannot change this station: use its dashboard")
    # With no token to stop it, a page could point its own DNS name at us, and so match.
    if settings.token is None and not _is_allowed_host(host, settings):
        raise Forbidden(
            "a page under this host name cannot change a station that has no token: "
            "set D2DCELL_TOKEN, or start the station with --allowed-host NAME"
        )


def _is_allowed_host(host: str, settings: Settings) -> bool:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ip_address(name)
    except ValueError:
        return name in {"localhost", *(allowed.lower() for allowed in settings.allowed_hosts)}
    return True
