"""The units of powers and gains: finding one in a heading, and converting it to decibels."""

import re
from typing import NamedTuple

import numpy as np

from d2dcell_io.cells import casefolded
from d2dcell_protocol.units import Floats, to_db

_UNIT_AT_END = re.compile(
    r"(db[mw](?:(?:/|_per_|_)\w*hz)?|db[um]v(?:/m)?|db[^ -~]+v?(?:/m)?|dbfs"
    r"|(?<![a-z])(?:[mμunp]?w(?:(?:/|_per_|_)hz)?|watts?|linear|lin))[\W_]*$"
)
_SPELLINGS = {"watts": "W", "watt": "W", "linear": "linear", "lin": "linear"} | {
    part.lower(): part for part in ("dB", "FS", "W", "V", "Hz", "MHz")
}


class Unit(NamedTuple):
    """How a value becomes decibels."""

    linear: bool = False
    offset_db: float = 0
    sign: int = 1

    @property
    def zero_power(self) -> float:
        """The value that means no power at all."""
        return 0 if self.linear else -self.sign * np.inf

    def to_db(self, values: Floats) -> Floats:
        """A linear value of 0 or less goes to the bottom of the range of decibels."""
        return self.sign * (to_db(values) if self.linear else values) + self.offset_db


POWER_UNITS = {
    "dBm": Unit(),
    "dBW": Unit(offset_db=30),
    "mW": Unit(linear=True),
    "W": Unit(linear=True, offset_db=30),
}


def stated_unit(heading: str) -> str | None:
    """The unit that ends a heading, spelled as in `POWER_UNITS` if it is one of them."""
    found = _UNIT_AT_END.search(casefolded(heading)[-40:])
    if not found:
        return None
    unit = re.sub("_per_|_", "/", found[1])
    return re.sub("|".join(_SPELLINGS), lambda part: _SPELLINGS[part[0]], unit)


def look_linear(values: Floats) -> bool:
    """Whether the values crowd about 0, as decibels do not.

    Whole numbers are ignored, since they may be missing-value codes.
    """
    fractions = values[np.isfinite(values) & (values != np.round(values))]
    return bool(len(fractions)) and bool(np.median(np.abs(fractions)) < 1)
