"""The `devices` command, and how every command reports a failure."""

import logging
import os
import sys
from typing import NoReturn

import typer

from . import options
from .client import DEFAULT_URL, Client
from .errors import Refused, StationError
from .patience import PatientTransport
from .running import run_devices
from .scenario import Scenario, read_settings

_log = logging.getLogger("d2dcell")


def devices(
    context: typer.Context,
    url: options.Url = DEFAULT_URL,
    cell: options.Cell = "default",
    token: options.Token = None,
    slots: options.Slots = None,
    interval: options.Interval = None,
    as_json: options.Json = False,
    scenario: options.ScenarioSource = None,
    subchannels: options.Subchannels = None,
    pairs: options.Pairs = None,
    k: options.K = None,
    bits: options.Bits = None,
    algorithm: options.Algorithm = None,
    policy: options.Policy = None,
    rounds: options.Rounds = None,
    seed: options.Seed = None,
    gains: options.GainsFile = None,
    interference: options.InterferenceFile = None,
) -> None:
    """Run emulated devices against a station, waiting for it if need be."""
    chosen = scenario_from_flags(context)
    with Client(url, cell=cell, token=token, transport=PatientTransport()) as client:
        run_devices(client, chosen, slots, interval, as_json)


def scenario_from_flags(context: typer.Context) -> Scenario:
    flags = {name: context.params[name] for name in options.SCENARIO_FLAGS}
    return Scenario.of(read_settings(context.params["scenario"], **flags))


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
