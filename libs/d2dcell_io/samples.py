"""Measured interference, in dBm."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_io.arrays import read_arrays
from d2dcell_io.candidates import FLAG, from_arrays, from_text
from d2dcell_io.levels import POWER_UNITS, Column, Marks, far_from_the_rest, look_linear
from d2dcell_io.text import FileError, decode, read_bytes, warn
from d2dcell_protocol.units import DB_LIMIT, to_db

_UNITS = (*POWER_UNITS, "dBm/Hz", "W/Hz")
_LOWEST_UNMARKED_DBM = -130
_QUIETEST_DBM = -150  # Thermal noise in 250 Hz.


def read_samples(
    path: Path,
    column: str | None = None,
    *,
    unit: str | None = None,
    bandwidth_hz: float | None = None,
    missing: Marks = (),
    real: Marks = (),
) -> NDArray[np.float64]:
    """Interference samples in dBm, in the file's order, from text, `.mat`, `.npy` or `.npz`.

    A warning says what was read. An error's advice names these arguments by their flags.

    Args:
        column: A name, a number from 1, or a range such as `7-`, which is read row by row.
            It is needed if several columns could hold the samples, or none seems to.
        unit: `dBm`, `dBW`, `mW`, `W`, `dBm/Hz` or `W/Hz`; by default the file's own, or dBm.
        bandwidth_hz: A subchannel's width, for a unit per Hz.
        missing: The numbers or words that stand for no reading. They are skipped and counted.
        real: Values that look like such marks, but were measured.
    """
    if unit not in (None, *_UNITS):
        raise ValueError(f"unit is {unit!r:.40}: choose from {', '.join(_UNITS)}")
    data = read_bytes(path)
    if (arrays := read_arrays(path, data)) is not None:
        found = from_arrays(path, arrays, column, missing)
    else:
        found = from_text(path, decode(path, data), column, missing)
    values, present = found.values, ~np.isnan(found.values)
    if not present.any():
        raise FileError(path, f"every sample is missing in {found.source}; check the column")

    unit = _checked_unit(found, unit)
    power, _, per_hz = unit.partition("/")
    samples_dbm = POWER_UNITS[power].to_db(values)
    if per_hz:
        if bandwidth_hz is None:
            mend = f"give a subchannel's width, as in {FLAG}bandwidth 180e3"
            raise FileError(path, f"its samples are in {unit}; {mend}")
        samples_dbm += to_db(bandwidth_hz)
    elif bandwidth_hz is not None:
        warn(path, f"interference.bandwidth_hz has no effect: the samples are in {unit}")

    impossible = (samples_dbm >= DB_LIMIT) | (POWER_UNITS[power].linear & (values < 0))
    suspect = impossible | far_from_the_rest(values, samples_dbm, _LOWEST_UNMARKED_DBM)
    found.refuse_marks(suspect, FLAG, missing, real, impossible)
    samples_dbm = found.within_range(samples_dbm)[present]
    found.say(samples_dbm, "sample", "dBm" if unit == "dBm" else f"dBm, converted from {unit}")
    if not per_hz and np.median(samples_dbm) < _QUIETEST_DBM:
        mend = f"if they are per Hz, pass {FLAG}unit dBm/Hz or W/Hz, and {FLAG}bandwidth HZ"
        warn(path, f"the samples are far below a subchannel's thermal noise; {mend}")
    return samples_dbm


def _checked_unit(found: Column, declared: str | None) -> str:
    """The unit that is declared, or else stated in the file, provided that the values fit it."""
    values = found.values[~np.isnan(found.values)]
    negative = (values < 0) & (values > -200)
    linear = look_linear(values) or (not negative.any() and (values >= 0).any())
    # `roof_w` may be the west roof.
    stated = found.unit if linear or str(found.unit).startswith("dB") else None
    unit = declared or stated or "dBm"
    if unit not in _UNITS and unit != "linear":
        raise FileError(found.path, f"{found.source} is in {unit}; convert it to dBm")
    if linear and not (unit in _UNITS and POWER_UNITS[unit.partition("/")[0]].linear):
        cause = f"the samples in {found.source} are linear, not decibels"
        if not values.any():
            raise FileError(found.path, f"every sample is 0 in {found.source}; check the column")
        mend = f"say their unit with {FLAG}unit mW, W or W/Hz, the last with {FLAG}bandwidth HZ"
        if np.median(values) >= 1:
            cause = f"no sample in {found.source} is below 0 dBm"
            mend = f"check the column and the sign, or if they are linear, {mend}"
        raise FileError(found.path, f"{cause}; {mend}")
    if not linear and not unit.startswith("dB") and np.median(values) < 0:
        cause = f"is negative, so the samples are not in {unit}"
        raise found.error(found.values < 0, f"{cause}; pass {FLAG}unit dBm")
    found.remark_on_unit(stated, declared)
    return unit
