"""A fleet against a live station, until it is done or told to stop."""

import json
import logging
import signal
import time
from contextlib import suppress

from rich.console import Console
from rich.live import Live

from d2dcell_protocol import CellConfig

from ..fleet import Fleet
from ..http.client import Client
from ..http.errors import Refused
from ..scenario import Scenario
from . import display

_log = logging.getLogger("d2dcell")

_WATCHABLE_INTERVAL_S = 0.25
_RETRY_S = 0.5
_PLAIN_PROGRESS_S = 10.0


def run_devices(
    client: Client, scenario: Scenario, slots: int | None, interval_s: float | None, as_json: bool
) -> None:
    """Shows live figures on stderr, and the summary on stdout. Ctrl-C and SIGTERM end it."""
    if interval_s is None:
        interval_s = 0.0 if slots else _WATCHABLE_INTERVAL_S
    fleet = None
    with suppress(KeyboardInterrupt):
        stop_on_signals()
        _ensure_cell(client)
        fleet = Fleet(client, scenario)
        _play(client, fleet, slots, interval_s)
    if fleet and as_json:
        print(json.dumps(display.record(fleet)))
    elif fleet:
        Console().print(display.table(fleet))


def stop_on_signals() -> None:
    """SIGTERM, and a closed terminal unless under nohup, act as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def _ensure_cell(client: Client) -> None:
    try:
        client.config()
    except Refused as refusal:
        if refusal.status != 404:
            raise
        client.put_config(CellConfig())


def _play(client: Client, fleet: Fleet, slots: int | None, interval_s: float) -> None:
    console = Console(stderr=True)
    told_at = time.monotonic() - _PLAIN_PROGRESS_S + 1
    with Live(console=console, transient=True, get_renderable=lambda: display.table(fleet)):
        while fleet.totals.slots != slots:
            started = time.monotonic()
            _step(client, fleet)
            if not console.is_terminal and started - told_at > _PLAIN_PROGRESS_S:
                figures, told_at = fleet.summary(), started
                _log.info(
                    "slot %d: throughput %.2f bps/Hz", figures.slots, figures.throughput_bps_hz
                )
            time.sleep(max(0.0, started + interval_s - time.monotonic()))


def _step(client: Client, fleet: Fleet) -> None:
    """Once running, devices outlast a setting that they or the station cannot work with."""
    told = None
    while True:
        try:
            fleet.step()
            return
        except (Refused, ValueError) as error:
            denied = isinstance(error, Refused) and error.status in {401, 403}
            if denied or not fleet.totals.slots:
                raise
            if str(error) != told:
                told = str(error)
                _log.warning("waiting for the cell to change: %s", told)
            time.sleep(_RETRY_S)
            _ensure_cell(client)  # the station may have come back without it
