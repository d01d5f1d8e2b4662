"""The link gains that a scenario's `[measured]` table names."""

from .tables import Measured
from .trace import Trace, read_trace


def read_links(table: Measured) -> Trace:
    """Every link's gains, in the order of time."""
    return read_trace(table.file, table.tx_power_dbm)
