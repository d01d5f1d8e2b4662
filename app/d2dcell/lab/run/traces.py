"""A drop's trace: a row for each slot and pair, kept as compressed JSON Lines."""

import json
import zlib
from collections.abc import Iterator
from typing import Any

from d2dcell.engine.slot_result import SlotResult, final_levels
from d2dcell_protocol import to_db

from ..drop_result import TRACE_COLUMNS


class TraceWriter:
    def __init__(self) -> None:
        self._compressor = zlib.compressobj()
        self._chunks: list[bytes] = []

    def add(self, slot: SlotResult) -> None:
        rows = [[row.get(column) for column in TRACE_COLUMNS] for row in _rows_of(slot)]
        self._chunks.append(self._compressor.compress(f"{json.dumps(rows)}\n".encode()))

    def finish(self) -> bytes:
        return b"".join([*self._chunks, self._compressor.flush()])


def read_trace(trace: bytes) -> Iterator[dict[str, Any]]:
    for line in zlib.decompress(trace).splitlines():
        for values in json.loads(line):
            yield dict(zip(TRACE_COLUMNS, values, strict=True))


def _rows_of(slot: SlotResult) -> Iterator[dict[str, Any]]:
    """A row for each pair, from p1 upwards, without the columns that do not apply to it."""
    pairs, backlog_bits = slot.plan.reports.pairs, slot.problem.backlog_bits
    subchannels, rates, outages = (
        slot.subchannels.tolist(),
        slot.rates.tolist(),
        slot.outage.tolist(),
    )
    sinrs_db, powers_dbm = to_db(slot.sinr).tolist(), slot.power_dbm.tolist()
    levels, reasons = final_levels(slot).tolist(), slot.plan.reasons()

    for column in sorted(range(len(pairs)), key=lambda column: int(pairs[column][1:])):
        row = {"slot": slot.problem.slot, "pair": pairs[column], "rate_bps_hz": rates[column]}
        if subchannels[column] >= 0:
            row |= {"subchannel": subchannels[column], "cqi": levels[column]}
        elif backlog_bits is not None and backlog_bits[column] == 0:
            row["reason"] = "empty_queue"
        else:
            row["reason"] = reasons[column]
        if rates[column] > 0:
            row["outage"] = outages[column]
            row["sinr_db"] = sinrs_db[column]
            row["power_dbm"] = powers_dbm[column]
        yield row
