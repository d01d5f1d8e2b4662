"""Runs a fleet against a live station, until it is done or stopped."""

import json
import logging
import signal
import time
from contextlib import nullcontext, suppress
from http import HTTPStatus

from rich.console import Console
from rich.live import Live

from d2dcell_protocol.answers import CELL_BUSY
from d2dcell_protocol.notices import announced

from ..fleet.controller import Controller
from ..fleet.fleet import Fleet, create_cell_if_missing
from ..fleet.running_totals import RunningTotals
from ..http.client import Client
from ..http.errors import Refused
from ..scenario import Scenario
from . import display

_log = logging.getLogger("d2dcell")

_DEFAULT_INTERVAL_S = 0.25  # slow enough to watch
_RETRY_S = 0.5
_FIRST_PROGRESS_S = 1.0
_PROGRESS_INTERVAL_S = 10.0


def run_devices(
    client: Client,
    scenario: Scenario,
    *,
    slots: int | None,
    interval_s: float | None,
    as_json: bool,
    follow: bool,
    controller: Controller | None,
) -> None:
    """Shows live metrics on stderr, and prints the summary on stdout.

    Ctrl-C and SIGTERM end the run. If it fails, the slots so far still get their summary.
    """
    if interval_s is None:
        interval_s = 0.0 if slots or follow else _DEFAULT_INTERVAL_S
    stop_on_signals()
    with suppress(KeyboardInterrupt):
        fleet = Fleet(client, scenario, follow=follow, controller=controller)
        try:
            with suppress(KeyboardInterrupt), fleet.lease.renewed_in_background():
                fleet.check_slots(slots or 1)
                _run_slots(client, fleet, slots, interval_s)
        except Exception:
            if fleet.slots_done:
                _print_summary(fleet, as_json)
            raise
        _print_summary(fleet, as_json)


def stop_on_signals() -> None:
    """Makes SIGTERM act as Ctrl-C does, and a closed terminal too, unless under nohup."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def _print_summary(fleet: Fleet, as_json: bool) -> None:
    if as_json:
        print(json.dumps(display.record(fleet, fleet.since_change)))
    else:
        Console().print(display.table(fleet))


def _run_slots(client: Client, fleet: Fleet, slots: int | None, interval_s: float) -> None:
    console = Console(stderr=True)
    next_progress_s = time.monotonic() + _FIRST_PROGRESS_S
    with Live(console=console, transient=True, get_renderable=lambda: display.table(fleet)):
        while fleet.slots_done != slots and not _recording_has_ended(fleet):
            started_s, before = time.monotonic(), fleet.since_change
            with nullcontext() if fleet.slots_done else announced("waiting for the first grant"):
                _step_with_retries(client, fleet)
            if fleet.since_change.slots <= before.slots:
                _log.info(
                    "the settings changed after %d slots at %.2f bps/Hz: the metrics start again",
                    before.slots,
                    _throughput(before),
                )
            # Without a terminal there is no live table, so log a line now and then.
            if not console.is_terminal and started_s > next_progress_s:
                next_progress_s = started_s + _PROGRESS_INTERVAL_S
                throughput = _throughput(fleet.since_change)
                _log.info("slot %d: throughput %.2f bps/Hz", fleet.slots_done, throughput)
            time.sleep(max(0.0, started_s + interval_s - time.monotonic()))


def _throughput(running: RunningTotals) -> float | None:
    return running.totals().summary().throughput_bps_hz


def _recording_has_ended(fleet: Fleet) -> bool:
    try:
        fleet.check_slots(fleet.slots_done + 1)
    except ValueError:
        _log.info("the recorded motion has ended, after %d slots", fleet.slots_done)
        return True
    return False


def _step_with_retries(client: Client, fleet: Fleet) -> None:
    """After the first slot, a setting that cannot work makes the devices wait, and not exit."""
    logged = None
    while True:
        try:
            fleet.step()
            return
        except (Refused, ValueError) as error:
            if _is_denied(error) or not fleet.slots_done:
                raise
            if str(error) != logged:
                logged = str(error)
                _log.warning("waiting for the cell to change: %s", logged)
            time.sleep(_RETRY_S)
            create_cell_if_missing(client)  # the station may have restarted without it


def _is_denied(error: Exception) -> bool:
    return isinstance(error, Refused) and (
        error.status in {HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN}
        or error.problem.type == CELL_BUSY
    )
