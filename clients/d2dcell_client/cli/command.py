"""The `devices` command, and how every command reports a failure."""

import logging
import os
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import typer

from ..fleet.controller import Controller
from ..fleet.fleet import check_runs_live
from ..http.client import DEFAULT_URL, Client
from ..http.errors import Refused, StationError
from ..http.retries import RetryingTransport
from ..scenario import Scenario
from ..settings import read_settings
from . import options
from .flags import with_scenario_flags
from .loop import run_devices

_log = logging.getLogger("d2dcell")


def devices_command(
    controller_for: Callable[[Scenario, Client], Controller | None] = lambda *_: None,
) -> Callable[..., None]:
    """The command. Only the full package can supply `controller_for`, to run users' schedulers."""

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
        scenario = live_scenario(settings)
        with Client(url, cell=cell, token=token, transport=RetryingTransport()) as client:
            controller = controller_for(scenario, client)
            run_devices(
                client,
                scenario,
                slots=slots,
                interval_s=interval,
                as_json=as_json,
                follow=follow,
                controller=controller,
            )

    return devices


def live_scenario(flags: dict[str, Any]) -> Scenario:
    """The scenario that the flags describe. Raises a ValueError if it cannot run live."""
    source = flags.pop("scenario", None)
    scenario = Scenario.of(read_settings(source if source is None else str(source), **flags))
    check_runs_live(scenario)
    return scenario


class _StderrHandler(logging.Handler):
    """Looks `sys.stderr` up each time, because the live table replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    _log.handlers = [_StderrHandler()]
    _log.setLevel(logging.INFO)
    _log.propagate = False


def run(app: typer.Typer, *failures: type[Exception]) -> None:
    """Runs a command. Bad input exits with 2, and `failures` with 1, each with no traceback."""
    log_to_stderr()
    failures += (StationError, OSError)
    try:
        app()
    except ValueError as error:
        _fail(error, 2)
    except Refused as error:
        _fail(error, 2 if error.status < 500 else 1)
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except failures as error:
        _fail(error, 1)


def _fail(error: Exception, code: int) -> NoReturn:
    _log.error("error: %s", error)
    sys.exit(code)
