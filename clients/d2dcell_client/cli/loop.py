"""A fleet against a live station, until it is done or told to stop."""

import json
import logging
import signal
import time
from contextlib import nullcontext, suppress

from rich.console import Console
from rich.live import Live

from d2dcell_protocol import CellConfig
from d2dcell_protocol.answers import CELL_BUSY
from d2dcell_protocol.notices import announced

from ..fleet.fleet import Controller, Fleet
from ..fleet.lease import Lease
from ..http.client import Client
from ..http.errors import Refused
from ..scenario import Scenario
from . import display

_log = logging.getLogger("d2dcell")

_WATCHABLE_INTERVAL_S = 0.25
_RETRY_S = 0.5
_PLAIN_PROGRESS_S = 10.0


def run_devices(
    client: Client,
    scenario: Scenario,
    slots: int | None,
    interval_s: float | None,
    as_json: bool,
    follow: bool = False,
    controller: Controller | None = None,
) -> None:
    """Shows live figures on stderr, and the summary on stdout. Ctrl-C and SIGTERM end it."""
    if interval_s is None:
        interval_s = 0.0 if slots or follow else _WATCHABLE_INTERVAL_S
    fleet = None
    with suppress(KeyboardInterrupt):
        stop_on_signals()
        _ensure_cell(client)
        with Lease(client).kept():
            fleet = Fleet(client, scenario, follow=follow, controller=controller)
            fleet.check_slots(slots or 1)
            _play(client, fleet, slots, interval_s)
    if fleet and as_json:
        print(json.dumps(display.record(fleet, fleet.stretch)))
    elif fleet:
        Console().print(display.table(fleet))


def stop_on_signals() -> None:
    """SIGTERM, and a closed terminal unless under nohup, act as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def _ensure_cell(client: Client) -> None:
    try:
        client.config(samples=False)
    except Refused as refusal:
        if refusal.status != 404:
            raise
        client.put_config(CellConfig())


def _play(client: Client, fleet: Fleet, slots: int | None, interval_s: float) -> None:
    console = Console(stderr=True)
    told_at = time.monotonic() - _PLAIN_PROGRESS_S + 1
    with Live(console=console, transient=True, get_renderable=lambda: display.table(fleet)):
        while fleet.totals.slots != slots and not _has_ended(fleet):
            started, earlier = time.monotonic(), fleet.stretch.totals
            with nullcontext() if earlier.slots else announced("waiting for the first grant"):
                _step(client, fleet)
            totals = fleet.stretch.totals
            if totals.slots <= earlier.slots:
                _log.info(
                    "the settings changed after %d slots at %.2f bps/Hz: the figures start again",
                    *(earlier.slots, earlier["delivered"] / earlier.slots),
                )
            if not console.is_terminal and started - told_at > _PLAIN_PROGRESS_S:
                told_at, throughput = started, totals["delivered"] / totals.slots
                _log.info("slot %d: throughput %.2f bps/Hz", fleet.totals.slots, throughput)
            time.sleep(max(0.0, started + interval_s - time.monotonic()))


def _has_ended(fleet: Fleet) -> bool:
    try:
        fleet.check_slots(fleet.totals.slots + 1)
    except ValueError:
        _log.info("the recorded motion has ended, after %d slots", fleet.totals.slots)
        return True
    return False


def _step(client: Client, fleet: Fleet) -> None:
    """Once running, devices outlast a setting that they or the station cannot work with."""
    told = None
    while True:
        try:
            fleet.step()
            return
        except (Refused, ValueError) as error:
            denied = isinstance(error, Refused) and (
                error.status in {401, 403} or error.problem.type == CELL_BUSY
            )
            if denied or not fleet.totals.slots:
                raise
            if str(error) != told:
                told = str(error)
                _log.warning("waiting for the cell to change: %s", told)
            time.sleep(_RETRY_S)
            _ensure_cell(client)  # the station may have come back without it
