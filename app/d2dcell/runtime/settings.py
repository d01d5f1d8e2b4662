"""How a station is run. Kept light, since the command line reads its defaults."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8000
    database: str = field(default="sqlite:///d2dcell.db", repr=False)
    token: str | None = field(default=None, repr=False)
    open_access: bool = False
    allowed_hosts: tuple[str, ...] = ()
    history_slots: int = 10_000
    history_mib: float = 256
    solve_timeout_s: float = 30.0
    solve_workers: int = 2
    solve_queue: int = 16
    interval_s: float | None = None  # of the station's own clock
    algorithm: str | None = None  # registered at start
    default_cell: dict[str, Any] = field(default_factory=dict)  # changes made at start
