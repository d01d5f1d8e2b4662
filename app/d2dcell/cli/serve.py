"""`d2dcell serve`, and the flags that it shares with the testbed."""

import logging
from functools import partial
from typing import Annotated, Any

from typer import Option

from d2dcell.runtime.settings import Settings
from d2dcell_channel.recorded.interference import read_interference
from d2dcell_client.cli import options
from d2dcell_client.cli.flags import with_scenario_flags
from d2dcell_client.scenario import Scenario
from d2dcell_protocol import Samples
from d2dcell_protocol.fields import MAX_COUNT, MAX_SAMPLES

_log = logging.getLogger("d2dcell")

_network = partial(options.option, panel="Station")
_storage = partial(options.option, panel="Storage")
_solving = partial(options.option, panel="Solving")

Host = Annotated[
    str, _network("host", "Beyond loopback, a token or --open is needed.", metavar="ADDRESS")
]
Port = Annotated[int, _network("port", "0 picks a free one.", metavar="PORT", min=0, max=65535)]
Open = Annotated[bool, _network("open", "Allow any --host with no token.")]
AllowedHosts = Annotated[
    list[str] | None,
    _network("allowed-host", "A DNS name for the dashboard, if there is no token.", metavar="NAME"),
]
Database = Annotated[
    str | None, _storage("database", "sqlite:///FILE or postgresql+psycopg://...", metavar="URL")
]
HistorySlots = Annotated[
    int,
    _storage(
        "history-slots",
        "Slots kept per cell. Totals outlive them.",
        metavar="N",
        min=1,
        max=MAX_COUNT,
    ),
]
HistoryMib = Annotated[
    float,
    _storage(
        "history-mib",
        "The most disk space that a cell's slots take.",
        metavar="MIB",
        min=0.001,
        max=2**30,
    ),
]
SolveTimeout = Annotated[
    float,
    _solving(
        "solve-timeout", "Seconds before a solve is stopped.", metavar="S", min=0.001, max=86_400
    ),
]
SolveWorkers = Annotated[
    int, _solving("solve-workers", "Processes that solve.", metavar="N", min=1, max=256)
]
SolveQueue = Annotated[
    int, _solving("solve-queue", "Solves that may wait; the next gets 503.", metavar="N", min=0)
]

Interval = Annotated[
    float | None,
    Option(
        "--interval",
        envvar="D2DCELL_CLOCK_INTERVAL",  # D2DCELL_INTERVAL is the emulated devices' pace
        help="Grant each cell a slot every S seconds, unless a controller schedules it.",
        rich_help_panel="Station",
        metavar="S",
        min=0.001,
        max=86_400,
    ),
]


@with_scenario_flags(table="interference")
def serve(
    settings: dict[str, Any],
    host: Host = Settings.host,
    port: Port = Settings.port,
    database: Database = Settings.database,
    token: options.Token = None,
    open_access: Open = False,
    allowed_hosts: AllowedHosts = None,
    history_slots: HistorySlots = Settings.history_slots,
    history_mib: HistoryMib = Settings.history_mib,
    solve_timeout: SolveTimeout = Settings.solve_timeout_s,
    solve_workers: SolveWorkers = Settings.solve_workers,
    solve_queue: SolveQueue = Settings.solve_queue,
    interval: Interval = None,
    algorithm: Annotated[
        str | None,
        _solving("algorithm", "The default cell's: a name, or module:function.", metavar="NAME"),
    ] = None,
) -> None:
    """Run the base station alone.

    Example: d2dcell serve --port 8000 --database sqlite:///lab.db
    """
    from d2dcell.api.server import run

    default_cell: dict[str, Any] = {"algorithm": algorithm} if algorithm else {}
    if settings:
        default_cell["bs_interference"] = _samples(settings)
    chosen = Settings(
        host=host,
        port=port,
        database=database or Settings.database,
        token=token or None,
        open_access=open_access,
        allowed_hosts=tuple(allowed_hosts or ()),
        history_slots=history_slots,
        history_mib=history_mib,
        solve_timeout_s=solve_timeout,
        solve_workers=solve_workers,
        solve_queue=solve_queue,
        interval_s=interval,
        algorithm=algorithm,
        default_cell=default_cell,
    )
    run(chosen, announce)


def announce(url: str) -> None:
    _log.info("Dashboard: %s/   API: %s/docs   Ctrl-C stops it.", url, url)


def _samples(settings: dict[str, Any]) -> Samples:
    if "interference.file" not in settings:
        raise ValueError("the --interference-... flags describe a file: give --interference too")
    table = Scenario.of(settings).interference
    assert table is not None
    samples_dbm = read_interference(table)
    if len(samples_dbm) > MAX_SAMPLES:
        raise ValueError(f"{table.file} has {len(samples_dbm)} samples: keep at most {MAX_SAMPLES}")
    return Samples(samples_dbm=samples_dbm.tolist())
