"""A worker's job: play one drop of some runs."""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from d2dcell import __version__
from d2dcell.allocation import register
from d2dcell.engine import drop as engine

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
    cell, lines = engine.Drop(run.scenario, drop), []
    for _ in range(run.slots):
        slot = cell.step(cell.decide())
        if traced:
            lines.append(json.dumps(_trace(slot, cell.totals.slots)))
    tally = {field.name: getattr(cell.totals, field.name) for field in fields(cell.totals)}
    del tally["delivered_by_pair"]
    tally["jain_fairness"] = cell.summary().jain_fairness
    return Played(
        run.work, drop, tally, zlib.compress("\n".join(lines).encode()) if traced else None
    )


def _trace(slot: engine.Played, number: int) -> list[tuple[object, ...]]:
    result = slot.result
    columns = slot.subchannels.tolist(), result.rates.tolist(), result.d2d.failed.tolist()
    rows = [
        (number, pair, i, rate, failed if rate else None, None)
        if i >= 0
        else (number, pair, None, 0.0, None, reason)
        for pair, i, rate, failed, reason in zip(
            result.pairs, *columns, slot.plan.reasons(), strict=True
        )
    ]
    return sorted(rows, key=lambda row: int(str(row[1])[1:]))
