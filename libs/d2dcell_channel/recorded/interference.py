"""The recording that a scenario's `[interference]` table names."""

from d2dcell_channel.recorded.settings import Interference
from d2dcell_io import FileError, read_samples
from d2dcell_protocol.units import Floats


def read_interference(table: Interference) -> Floats:
    """The samples in dBm, in the file's order."""
    samples_dbm = read_samples(
        table.file,
        table.column,
        unit=table.unit,
        bandwidth_hz=table.bandwidth_hz,
        missing=table.missing or (),
        real=table.real or (),
    )
    if len(samples_dbm) < 2:
        raise FileError(table.file, "give at least two samples, to learn from and to score")
    return samples_dbm
