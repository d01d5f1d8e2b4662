"""Running a station: its socket, its database and uvicorn."""

import asyncio
import errno
import gc
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from ipaddress import ip_address

import uvicorn

from d2dcell.allocation import algorithms
from d2dcell.runtime.clock import Clock
from d2dcell.runtime.operations.configuration import configure
from d2dcell.runtime.settings import Settings
from d2dcell.runtime.worker import prepare
from d2dcell.store import Store
from d2dcell_protocol.fields import check_token

from .app import create_app
from .http_parser import HttpProtocol
from .services import Services

_KEEP_ALIVE_S = 75  # above every common client's, so that it is the client that closes
_GRACE_S = 2
_CLOSING_S = 10


def run(settings: Settings, on_ready: Callable[[str], object]) -> None:
    """Serves until Ctrl-C or SIGTERM. `on_ready` gets the address once requests are taken."""
    check_token(settings.token)
    if settings.algorithm:
        prepare(settings.algorithm)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        # uvicorn raises the signal again once it has stopped, and we still have things to close.
        usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, usual)
        listener = stack.enter_context(_listen(settings))
        store = Store(settings.database, settings.history_slots, settings.history_mib)
        services = stack.enter_context(closing(Services(settings, store)))
        stack.callback(_exit_if_stuck)
        if settings.default_cell:
            with store.writing("default", create=True) as session:
                session.cell = configure(session.cell, settings.default_cell, time.time())
        _warn_of_unknown_algorithms(store)
        _Server(services, lambda: on_ready(_address(listener))).run([listener])


def _warn_of_unknown_algorithms(store: Store) -> None:
    for cell, algorithm in store.algorithms().items():
        if algorithm not in algorithms():
            logging.getLogger("d2dcell").warning(
                "cell %s uses the algorithm %a, which is not registered here, so its grants will "
                "be refused: start with --algorithm, or PATCH /cells/%s to another",
                cell,
                algorithm,
                cell,
            )


def _exit_if_stuck() -> None:
    """A thread that waits on a hung database cannot be stopped, and holds nothing acknowledged."""
    watchdog = threading.Timer(_CLOSING_S, os._exit, [1])
    watchdog.daemon = True
    watchdog.start()


class _Server(uvicorn.Server):
    def __init__(self, services: Services, on_ready: Callable[[], object]) -> None:
        config = uvicorn.Config(
            create_app(services),
            workers=1,  # or WEB_CONCURRENCY would decide
            lifespan="off",
            http=HttpProtocol,
            ws="none",
            proxy_headers=False,
            access_log=False,
            log_level="warning",
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_GRACE_S + 10,
        )
        super().__init__(config)
        self._services, self._on_ready = services, on_ready
        self._clock: asyncio.Task[None] | None = None

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        gc.freeze()  # or each full collection stalls every request to scan the imported modules
        station = self._services
        station.transactions.sweep()
        if interval_s := station.settings.interval_s:
            clock = Clock(interval_s, station.transactions, station.granter, station.notifier)
            self._clock = asyncio.create_task(clock.run())
        self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Requests get a moment to finish. uvicorn would then cancel them, with tracebacks."""
        if self._clock:
            self._clock.cancel()
        self._services.notifier.close()
        loop = asyncio.get_running_loop()
        loop.call_later(_GRACE_S / 2, self._services.solvers.close)
        loop.call_later(_GRACE_S, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def _listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    try:
        # asyncio turns Nagle's algorithm off only if the socket names its protocol, as these do.
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
    except (OSError, UnicodeError):
        raise ValueError(f"--host {host!r} is not an address: try 127.0.0.1") from None
    family, kind, protocol, _, address = min(found, key=lambda option: option[0])  # IPv4 first
    if not (ip_address(address[0]).is_loopback or settings.token or settings.open_access):
        raise ValueError(
            f"on {host}, anyone who can reach this machine could change the station: "
            "set D2DCELL_TOKEN, or pass --open if that is what you want"
        )
    listener = socket.socket(family, kind, protocol)
    try:
        # On Windows, SO_REUSEADDR would let a second station take a port that is in use.
        reuse = getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR)
        listener.setsockopt(socket.SOL_SOCKET, reuse, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            raise ValueError(
                f"port {port} is already in use: stop what holds it, or choose another with --port"
            ) from None
        raise ValueError(
            f"cannot listen on {host}:{port} ({error.strerror}): choose another --host or --port"
        ) from None
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
