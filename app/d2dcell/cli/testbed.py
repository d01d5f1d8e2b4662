"""`d2dcell testbed`: the devices in this process, and the station in a child."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from tempfile import TemporaryDirectory
from typing import Any

from d2dcell.runtime.settings import Settings
from d2dcell.runtime.worker import when_orphaned
from d2dcell.store.errors import Unavailable
from d2dcell_channel.factory import open_channel
from d2dcell_client import Client
from d2dcell_client.cli import options
from d2dcell_client.cli.command import live_scenario, log_to_stderr
from d2dcell_client.cli.flags import with_scenario_flags
from d2dcell_client.cli.loop import run_devices, stop_on_signals
from d2dcell_client.http.retries import RetryingTransport
from d2dcell_protocol import CellConfig
from d2dcell_protocol.notices import announced

from . import serve
from .devices import controller_for


@with_scenario_flags()
def testbed(
    settings: dict[str, Any],
    port: serve.Port = Settings.port,
    slots: options.Slots = None,
    interval: options.Interval = None,
    follow: options.Follow = False,
    as_json: options.Json = False,
    host: serve.Host = Settings.host,
    database: serve.Database = None,
    token: options.Token = None,
    open_access: serve.Open = False,
    allowed_hosts: serve.AllowedHosts = None,
    history_slots: serve.HistorySlots = Settings.history_slots,
    history_mib: serve.HistoryMib = Settings.history_mib,
    solve_timeout: serve.SolveTimeout = Settings.solve_timeout_s,
    solve_workers: serve.SolveWorkers = Settings.solve_workers,
    solve_queue: serve.SolveQueue = Settings.solve_queue,
) -> None:
    """Run a live cell: the station and its devices, over HTTP.

    Without --database the cell is new, and is gone when the testbed stops.

    Example: d2dcell testbed --pairs 60 --bits 4 --algorithm fast
    """
    scenario = live_scenario(settings)
    controller = controller_for(scenario, station_has=lambda name: True)
    if not database:  # the configuration is known, so refuse a bad file before a station starts
        with announced("reading the scenario's files and dropping its devices"):
            config = CellConfig().changed(scenario.cell_changes())
            open_channel(scenario, config).check_slots(slots or 1)
    stop_on_signals()
    with TemporaryDirectory(prefix="d2dcell-") as scratch:
        station = Settings(
            host=host,
            port=port,
            database=database or f"sqlite:///{scratch}/cell.db",
            token=token or None,
            open_access=open_access,
            allowed_hosts=tuple(allowed_hosts or ()),
            history_slots=history_slots,
            history_mib=history_mib,
            solve_timeout_s=solve_timeout,
            solve_workers=solve_workers,
            solve_queue=solve_queue,
            algorithm=None if controller else scenario.algorithm,
        )
        with _child_station(station) as (url, has_exited):
            serve.announce(url)
            with Client(url, token=token, transport=RetryingTransport(has_exited)) as client:
                run_devices(
                    client,
                    scenario,
                    slots=slots,
                    interval_s=interval,
                    as_json=as_json,
                    follow=follow,
                    controller=controller,
                )


@contextmanager
def _child_station(settings: Settings) -> Iterator[tuple[str, Callable[[], bool]]]:
    """Starts a station. Yields its URL, and a function that tells whether it has exited."""
    spawn = multiprocessing.get_context("spawn")
    receiver, sender = spawn.Pipe(duplex=False)
    process = spawn.Process(target=_serve, args=(settings, sender), name="d2dcell-station")
    process.start()
    sender.close()
    try:
        try:
            with announced("starting the station"):
                url_or_error = receiver.recv()
        except EOFError:
            raise ChildProcessError("the station stopped while starting") from None
        if isinstance(url_or_error, Exception):
            raise url_or_error
        yield url_or_error, lambda: not process.is_alive()
    finally:
        process.terminate()
        process.join()


def _serve(settings: Settings, parent: Connection) -> None:
    """Runs in the child. Sends the parent the URL, or the error that prevented a start."""
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C then stops the devices first, and they stop the station
    when_orphaned(lambda: os.kill(os.getpid(), signal.SIGTERM))
    log_to_stderr()
    from d2dcell.api.server import run

    try:
        run(settings, parent.send)
    except (ValueError, Unavailable) as error:
        parent.send(error)
