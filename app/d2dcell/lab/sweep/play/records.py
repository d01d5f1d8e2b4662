"""What is kept of a drop."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from d2dcell.engine.engine import Engine
from d2dcell.engine.slot_result import SlotResult, final_levels
from d2dcell_protocol import to_db

TRACE_COLUMNS = "slot", "pair", "subchannel", "rate_bps_hz", "outage", "reason", "cqi", "sinr_db"
BINS_PER_DB = 10

Tally = Mapping[str, Any]
"""A drop's sums, named as in `Totals`, and its `jain_fairness`. Those of 0.1.0 lack `cus_heard`.

With distributions, `sinr_counts` has the transmissions in each bin of SINR, and `pair_throughputs`
has each pair's mean in bps/Hz.
"""


class Details(NamedTuple):
    """What to keep beside the sums."""

    trace: bool = False
    distributions: bool = False


class Record(NamedTuple):
    work: str
    drop: int
    tally: Tally
    trace: bytes | None


class Recorder:
    def __init__(self, cell: Engine, details: Details) -> None:
        self._cell, self._details = cell, details
        self._sinr_counts: Counter[int] = Counter()
        self._packer = zlib.compressobj() if details.trace else None
        self._packed: list[bytes] = []

    def add(self, slot: SlotResult) -> None:
        if self._packer:
            line = json.dumps(_trace(slot, self._cell.slots_done))
            self._packed.append(self._packer.compress(f"{line}\n".encode()))
        if self._details.distributions:
            bins = np.rint(BINS_PER_DB * to_db(slot.sinr[slot.rates > 0]))
            self._sinr_counts.update(bins.astype(int).tolist())

    def record(self, work: str, drop: int) -> Record:
        totals = self._cell.totals
        tally = totals.to_dict()
        delivered = tally.pop("delivered_by_pair")
        tally["jain_fairness"] = self._cell.summary().jain_fairness
        if self._details.distributions:
            shares = [delivered.get(pair, 0.0) / totals.slots for pair in self._cell.pairs]
            tally |= {"sinr_counts": list(self._sinr_counts.items()), "pair_throughputs": shares}
        trace = b"".join([*self._packed, self._packer.flush()]) if self._packer else None
        return Record(work, drop, tally, trace)


def trace_rows(trace: bytes) -> Iterator[dict[str, Any]]:
    for line in zlib.decompress(trace).splitlines():
        for values in json.loads(line):
            yield dict(zip(TRACE_COLUMNS, values, strict=True))


def _trace(slot: SlotResult, number: int) -> list[tuple[object, ...]]:
    arrays = slot.subchannels, slot.rates, slot.outage, final_levels(slot), to_db(slot.sinr)
    rows = [
        (number, pair, i, rate, failed if rate else None, None, level, sinr_db if rate else None)
        if i >= 0
        else (number, pair, None, 0.0, None, reason, None, None)
        for pair, reason, i, rate, failed, level, sinr_db in zip(
            slot.plan.reports.pairs,
            slot.plan.reasons(),
            *(array.tolist() for array in arrays),
            strict=True,
        )
    ]
    return sorted(rows, key=lambda row: int(str(row[1])[1:]))
