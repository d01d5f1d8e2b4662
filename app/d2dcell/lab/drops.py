"""A worker's job: play one drop of some runs."""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from d2dcell import __version__
from d2dcell.allocation import register
from d2dcell_client.fleet import Fleet
from d2dcell_protocol import Slot

from .local import LocalStation
from .runs import Run, digests

TRACE_COLUMNS = ("slot", "pair", "subchannel", "rate_bps_hz", "outage", "reason")

Tally = Mapping[str, Any]
"""A drop's sums, named as in `Totals`, and its `jain_fairness`."""


@dataclass(frozen=True)
class Task:
    """Runs that share an air, so that playing them in a row computes its statistics once."""

    runs: Sequence[Run]
    drop: int
    traced: bool
    version: str


@dataclass(frozen=True)
class Played:
    work: str
    drop: int
    tally: Tally
    trace: bytes | None


def play(task: Task) -> list[Played]:
    if task.version != __version__:
        raise ValueError(f"a worker has d2dcell {__version__}: install {task.version} on them all")
    return [_play(run, task.drop, task.traced) for run in task.runs]


def trace_rows(trace: bytes) -> Iterator[dict[str, Any]]:
    for line in zlib.decompress(trace).splitlines():
        for values in json.loads(line):
            yield dict(zip(TRACE_COLUMNS, values, strict=True))


def _play(run: Run, drop: int, traced: bool) -> Played:
    register(run.config.algorithm)
    if digests(run.scenario) != run.sha256:
        raise ValueError(
            f"a worker's copy of the {' or '.join(run.sha256)} file is not the one that the sweep "
            "started with: make them the same, and leave them so while it runs"
        )
    fleet, lines = Fleet(LocalStation(), run.scenario, drop), []
    for _ in range(run.slots):
        slot = fleet.step()
        if traced:
            lines.append(json.dumps(_trace(slot, fleet.pairs)))
    tally = {field.name: getattr(fleet.totals, field.name) for field in fields(fleet.totals)}
    del tally["delivered_by_pair"]
    tally["jain_fairness"] = fleet.summary().jain_fairness
    return Played(
        run.work, drop, tally, zlib.compress("\n".join(lines).encode()) if traced else None
    )


def _trace(slot: Slot, pairs: Sequence[str]) -> list[tuple[object, ...]]:
    fates: dict[str, tuple[object, ...]] = {
        left.pair: (None, 0.0, None, left.reason) for left in slot.unassigned
    }
    for got in slot.assignments:
        fates[got.pair] = got.subchannel, got.rate_bps_hz, slot.d2d_outage.get(got.pair), None
    return [(slot.slot, pair, *fates[pair]) for pair in pairs]
