"""The `devices` command, and how every command reports a failure."""

import logging
import os
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import typer

from ..fleet.fleet import Controller
from ..http.client import DEFAULT_URL, Client
from ..http.errors import Refused, StationError
from ..http.patience import PatientTransport
from ..scenario import Scenario
from ..settings import read_settings
from . import options
from .flags import with_scenario_flags
from .loop import run_devices

_log = logging.getLogger("d2dcell")


def devices_command(
    controller_for: Callable[[Scenario, Client], Controller | None] = lambda *_: None,
) -> Callable[..., None]:
    """`controller_for` finds a scheduler to run beside the devices: that needs all of d2dcell."""

    @with_scenario_flags()
    def devices(
        settings: dict[str, Any],
        url: options.Url = DEFAULT_URL,
        cell: options.Cell = "default",
        token: options.Token = None,
        slots: options.Slots = None,
        interval: options.Interval = None,
        follow: options.Follow = False,
        as_json: options.Json = False,
    ) -> None:
        """Run emulated devices against a station, waiting for it if need be.

        Example: d2dcell devices --url http://127.0.0.1:8000 --pairs 60 --slots 200
        """
        chosen = scenario_of(settings)
        with Client(url, cell=cell, token=token, transport=PatientTransport()) as client:
            controller = controller_for(chosen, client)
            run_devices(client, chosen, slots, interval, as_json, follow, controller)

    return devices


def scenario_of(flags: dict[str, Any]) -> Scenario:
    source = flags.pop("scenario", None)
    return Scenario.of(read_settings(source if source is None else str(source), **flags))


class _Stderr(logging.Handler):
    """Looks `sys.stderr` up each time, because a live display swaps it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    _log.handlers = [_Stderr()]
    _log.setLevel(logging.INFO)
    _log.propagate = False


def run(app: typer.Typer, *failures: type[Exception]) -> None:
    """Runs a command: bad input exits with 2 and any other failure with 1, in plain words."""
    log_to_stderr()
    failures += (StationError, OSError)
    try:
        app()
    except ValueError as error:
        _fail(error, 2)
    except Refused as error:
        _fail(error, 2 if error.status < 500 else 1)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except failures as error:
        _fail(error, 1)


def _fail(error: Exception, code: int) -> NoReturn:
    _log.error("error: %s", error)
    sys.exit(code)
