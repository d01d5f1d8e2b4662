"""Measured interference, in dBm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from d2dcell_io.messages import FileError, warn
from d2dcell_io.missing_codes import Codes, suspected_codes
from d2dcell_io.power_units import POWER_UNITS, look_linear
from d2dcell_io.readings import Readings
from d2dcell_io.sample_columns import FLAG_PREFIX, find_samples
from d2dcell_io.sources import Source, as_source
from d2dcell_protocol.units import DB_LIMIT, to_db

_UNITS = (*POWER_UNITS, "dBm/Hz", "W/Hz")
_LOWEST_USUAL_DBM = -130
_LOWEST_THERMAL_NOISE_DBM = -150  # The thermal noise in 250 Hz.


def read_samples(
    path: Source | Any,
    column: str | None = None,
    *,
    unit: str | None = None,
    bandwidth_hz: float | None = None,
    missing: Codes = (),
    real: Codes = (),
) -> NDArray[np.float64]:
    """Interference samples in dBm, in the order in which they were recorded.

    A warning says what was read. An error's advice names these arguments by their flags.

    Args:
        path: A text, `.mat`, `.npy` or `.npz` file; or a DataFrame, a dict of columns or an array.
        column: A name, a number from 1, or a range such as `7-`, which is read row by row.
            It is needed if several columns could hold the samples, or none seems to.
        unit: `dBm`, `dBW`, `mW`, `W`, `dBm/Hz` or `W/Hz`; by default the file's own, or dBm.
        bandwidth_hz: A subchannel's width, for a unit per Hz.
        missing: Missing-value codes: the numbers or words that stand for no reading.
            They are skipped and counted.
        real: Values that look like such codes, but were measured.
    """
    if unit not in (None, *_UNITS):
        raise ValueError(f"unit is {unit!r:.40}: choose from {', '.join(_UNITS)}")
    source = as_source(path)
    readings = find_samples(source, None if column is None else str(column), missing)
    values, present = readings.values, ~np.isnan(readings.values)
    if not present.any():
        raise FileError(source, f"every sample is missing in {readings.source}; check the column")

    unit = _checked_unit(readings, unit)
    power_unit, _, per_hz = unit.partition("/")
    samples_dbm = POWER_UNITS[power_unit].to_db(values)
    if per_hz:
        if bandwidth_hz is None:
            fix = f"give a subchannel's width, as in {FLAG_PREFIX}bandwidth 180e3"
            raise FileError(source, f"its samples are in {unit}; {fix}")
        samples_dbm += to_db(bandwidth_hz)
    elif bandwidth_hz is not None:
        warn(source, f"interference.bandwidth_hz has no effect: the samples are in {unit}")

    impossible = (samples_dbm >= DB_LIMIT) | (POWER_UNITS[power_unit].linear & (values < 0))
    suspected = impossible | suspected_codes(values, samples_dbm, _LOWEST_USUAL_DBM)
    readings.refuse_undeclared_codes(suspected, FLAG_PREFIX, missing, real, impossible)
    samples_dbm = readings.clipped(samples_dbm)[present]
    conversion = "" if unit == "dBm" else f", converted from {unit}"
    readings.log_summary(samples_dbm, "sample", f"dBm{conversion}")
    readings.warn_of_dominant_value(FLAG_PREFIX, missing, real)
    if not per_hz and np.median(samples_dbm) < _LOWEST_THERMAL_NOISE_DBM:
        warn(
            source,
            "the samples are far below a subchannel's thermal noise; if they are per Hz, "
            f"pass {FLAG_PREFIX}unit dBm/Hz or W/Hz, and {FLAG_PREFIX}bandwidth HZ",
        )
    return samples_dbm


def _checked_unit(readings: Readings, declared: str | None) -> str:
    """The unit that is declared, or else stated in the file, provided that the values fit it."""
    values = readings.values[~np.isnan(readings.values)]
    has_negative_decibels = ((values < 0) & (values > -200)).any()
    are_linear = look_linear(values) or (not has_negative_decibels and (values >= 0).any())
    # A heading's linear unit counts only if the values fit it: `roof_w` may be the west roof.
    stated = readings.unit if are_linear or str(readings.unit).startswith("dB") else None
    unit = declared or stated or "dBm"
    if unit not in _UNITS and unit != "linear":
        raise FileError(readings.path, f"{readings.source} is in {unit}; convert it to dBm")

    is_linear_unit = unit in _UNITS and POWER_UNITS[unit.partition("/")[0]].linear
    if are_linear and not is_linear_unit:
        raise FileError(readings.path, _why_not_decibels(values, readings.source))
    if not are_linear and not unit.startswith("dB") and np.median(values) < 0:
        cause = f"is negative, so the samples are not in {unit}"
        raise readings.error(readings.values < 0, f"{cause}; pass {FLAG_PREFIX}unit dBm")
    readings.warn_if_units_differ(stated, declared)
    return unit


def _why_not_decibels(values: NDArray[np.float64], column: str) -> str:
    if not values.any():
        return f"every sample is 0 in {column}; check the column"
    fix = (
        f"say their unit with {FLAG_PREFIX}unit mW, W or W/Hz, "
        f"the last with {FLAG_PREFIX}bandwidth HZ"
    )
    if np.median(values) >= 1:
        cause = f"no sample in {column} is below 0 dBm"
        return f"{cause}; check the column and the sign, or if they are linear, {fix}"
    return f"the samples in {column} are linear, not decibels; {fix}"
