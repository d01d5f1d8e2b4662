"""A cell's slots as CSV."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from io import StringIO

from d2dcell.files.results import Row, write_csv
from d2dcell_protocol import Slot

_OF_SLOT = "cell", "slot", "granted_at", "algorithm", "policy", "sum_rate_bps_hz"
_OF_SUBCHANNEL = "subchannel", "budget_mw", "interference_mw", "cu_protected", "cu_outage"
# A new column goes at the end, for programs that read them by position.
_COLUMNS = (*_OF_SLOT, *_OF_SUBCHANNEL, "pair", "rate_bps_hz", "d2d_outage", "cu", "power_dbm")


def csv_text(slots: Iterable[Slot], header: bool = False) -> str:
    """A row for each granted pair, and for each unused subchannel. A lifted budget is `inf`."""
    text = StringIO(newline="")
    write_csv((row for slot in slots for row in _rows(slot)), text, _COLUMNS, header=header)
    return text.getvalue()


def _rows(slot: Slot) -> Iterator[Row]:
    granted_at = datetime.fromtimestamp(slot.granted_at_s, UTC).isoformat(timespec="milliseconds")
    of_slot = slot.model_dump(include=set(_OF_SLOT)) | {"granted_at": granted_at}
    assignments = {assignment.pair: assignment for assignment in slot.assignments}
    for index, subchannel in enumerate(slot.subchannels):
        row = of_slot | subchannel.model_dump(include=set(_OF_SUBCHANNEL))
        row["cu"] = slot.placement[index] if slot.placement else index
        row["cu_outage"] = slot.cu_outage[index] if slot.cu_outage else None
        if subchannel.budget_lifted:
            row["budget_mw"] = math.inf
        if not subchannel.pairs:
            yield row
        for pair in subchannel.pairs:
            yield row | {
                "pair": pair,
                "rate_bps_hz": assignments[pair].rate_bps_hz,
                "power_dbm": assignments[pair].power_dbm,
                "d2d_outage": slot.d2d_outage.get(pair),
            }
