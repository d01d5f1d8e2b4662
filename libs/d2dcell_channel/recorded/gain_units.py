"""The unit of a column of gains, path losses or received powers, and its conversion to gains."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from d2dcell_channel.recorded.settings import Measured
from d2dcell_io import FileError, Table
from d2dcell_io.cells import casefolded, number_or_nan
from d2dcell_io.messages import warn
from d2dcell_io.missing_codes import suspected_codes
from d2dcell_io.power_units import POWER_UNITS, Unit, look_linear, stated_unit
from d2dcell_io.readings import Readings
from d2dcell_protocol.units import Floats

FLAG_PREFIX = "--gains-"

_RATIO_UNITS = {"path_loss": Unit(sign=-1), "linear": Unit(linear=True)}
GAIN_UNITS = {"dB": Unit()} | POWER_UNITS | _RATIO_UNITS

_LOSS_HEADING = re.compile(r"loss|attenuation|\bpl(_db)?\b")
_RECEIVED_POWER_HEADING = re.compile(r"rss|rsrp|power")
_LOWEST_USUAL_DB = -200
_ONE_WATT_DBM = 30


@dataclass(frozen=True)
class GainConversion:
    """How a file's values become gains.

    Attributes:
        tx_power_dbm: What is subtracted from each level to give a gain in dB.
        description: The levels' unit, for the line that says what was read.
    """

    settings: Measured
    unit: str
    tx_power_dbm: float
    description: str

    @classmethod
    def of(cls, readings: Readings, table: Table, settings: Measured) -> Self:
        heading = table.headings["gain_db"]
        unit = _checked_unit(readings, settings.unit, heading)
        converted = "" if unit in ("dB", "dBm") else f", converted from {unit}"
        tx_power_dbm = settings.tx_power_dbm
        if unit in _RATIO_UNITS:
            if tx_power_dbm:
                warn(table.path, f"measured.tx_power_dbm has no effect: the unit is {unit}")
            return cls(settings, unit, 0.0, f"dB{converted}")
        if unit == "dB" and not (
            tx_power_dbm or _RECEIVED_POWER_HEADING.search(casefolded(heading))
        ):
            return cls(settings, unit, 0.0, "dB")
        _warn_of_tx_power_column(table, tx_power_dbm)
        description = f"dBm{converted}, sent at measured.tx_power_dbm = {tx_power_dbm:g}"
        return cls(settings, unit, tx_power_dbm, description)

    def levels_db(self, readings: Readings) -> Floats:
        """The values in dB, or in dBm if they are received powers."""
        unit = GAIN_UNITS[self.unit]
        levels_db = unit.to_db(readings.values)
        amplified = levels_db > self.tx_power_dbm
        negative = unit.linear & (readings.values < 0)
        suspected = negative | suspected_codes(readings.values, levels_db, _LOWEST_USUAL_DB)
        if (amplified & ~suspected).any():
            cause = f"makes a gain above 0 dB; {self._fix_for_amplified(levels_db)}"
            raise readings.error(amplified & ~suspected, cause)
        missing, real = self.settings.missing or (), self.settings.real or ()
        readings.refuse_undeclared_codes(
            suspected, FLAG_PREFIX, missing, real, impossible=amplified | negative
        )
        return readings.clipped(levels_db)

    def _fix_for_amplified(self, levels_db: Floats) -> str:
        if self.unit in _RATIO_UNITS:
            return "check the column and its unit"
        if np.nanmedian(levels_db) > _ONE_WATT_DBM:  # No receiver gets that much.
            return f"for a path loss, pass {FLAG_PREFIX}unit path_loss"
        return "for a received power, give the transmit power, as in --set measured.tx_power_dbm=23"


def _checked_unit(readings: Readings, declared: str | None, heading: str) -> str:
    """The unit that is declared, or else stated in the heading, provided that the values fit it."""
    path, column = readings.path, readings.source
    values = readings.values[np.isfinite(readings.values)]
    if not values.any():
        raise FileError(path, f"every gain is missing, dead or 0 in {column}; check the column")
    are_negative = np.median(values) < 0
    are_linear = look_linear(values) or set(values.tolist()) == {0, 1}
    stated = stated_unit(heading)
    if _LOSS_HEADING.search(casefolded(heading)):
        stated = None if are_negative else "path_loss"  # Some simulators write a loss as a gain.
    unit = declared or stated or "dB"
    if unit not in GAIN_UNITS:
        raise FileError(path, f"{column} is in {unit}; convert it to dBm")
    if are_linear and not GAIN_UNITS[unit].linear:
        fix = f"pass {FLAG_PREFIX}unit linear for ratios of power, or mW or W for received powers"
        raise FileError(path, f"the gains in {column} are linear, not dB; {fix}")
    if are_negative and not are_linear and (GAIN_UNITS[unit].linear or unit == "path_loss"):
        cause = f"is negative, so the unit is not {unit}; pass {FLAG_PREFIX}unit dB"
        raise readings.error(readings.values < 0, cause)
    if declared != "dB":
        readings.warn_if_units_differ(stated_unit(heading), declared)
    return unit


def _warn_of_tx_power_column(table: Table, tx_power_dbm: float) -> None:
    """A column of transmit powers is never used, since it may hold a radio's register values."""
    powers = set(map(number_or_nan, set(table.cells.get("tx_power", ()))))
    if others := sorted(power for power in powers if abs(power - tx_power_dbm) > 0):
        if len(powers) > 1:
            fix = "it varies, so subtract it from each received power"
        else:
            fix = f"if it is in dBm, pass --set measured.tx_power_dbm={others[0]:g}"
        warn(table.path, f"{table.sources['tx_power']} is not used; {fix}")
