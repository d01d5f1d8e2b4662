"""The recording that a scenario's `[interference]` table names."""

from d2dcell_channel.recorded.settings import Interference
from d2dcell_io import FileError, read_samples
from d2dcell_protocol.units import Floats


def read_interference(settings: Interference) -> Floats:
    """The samples in dBm, in the file's order."""
    samples_dbm = read_samples(
        settings.file,
        settings.column,
        unit=settings.unit,
        bandwidth_hz=settings.bandwidth_hz,
        missing=settings.missing or (),
        real=settings.real or (),
    )
    if len(samples_dbm) < 2:
        raise FileError(settings.file, "it holds only one sample; give a series of measurements")
    return samples_dbm
