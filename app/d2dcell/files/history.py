"""A cell's slots as a file."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Literal, TextIO

from d2dcell.files.results import Row, write_csv, write_json_lines
from d2dcell_protocol import Slot


def write_history(slots: Iterable[Slot], file: TextIO, form: Literal["csv", "jsonl"]) -> None:
    """JSON Lines hold each slot whole. CSV has a row per granted pair, or per unused subchannel."""
    if form == "jsonl":
        write_json_lines((slot.model_dump() for slot in slots), file)
    else:
        write_csv((row for slot in slots for row in _rows(slot)), file, _COLUMNS)


_COLUMNS = (
    *("cell", "slot", "granted_at", "algorithm", "policy", "sum_rate_bps_hz"),
    *("subchannel", "budget_mw", "interference_mw", "cu_protected", "cu_outage"),
    *("pair", "rate_bps_hz", "d2d_outage", "cu"),
)


def _rows(slot: Slot) -> Iterator[Row]:
    granted_at = datetime.fromtimestamp(slot.granted_at_s, UTC).isoformat(timespec="milliseconds")
    of_slot = slot.model_dump(include=set(_COLUMNS) - {"cu_outage", "d2d_outage"})
    rates = {assignment.pair: assignment.rate_bps_hz for assignment in slot.assignments}
    for subchannel in slot.subchannels:
        row = of_slot | subchannel.model_dump(include=set(_COLUMNS))
        row["granted_at"] = granted_at
        row["cu"] = (
            slot.placement[subchannel.subchannel] if slot.placement else subchannel.subchannel
        )
        row["cu_outage"] = slot.cu_outage[subchannel.subchannel] if slot.cu_outage else None
        if not subchannel.pairs:
            yield row
        for pair in subchannel.pairs:
            outage = slot.d2d_outage.get(pair)
            yield row | {"pair": pair, "rate_bps_hz": rates[pair], "d2d_outage": outage}
