"""The units of a positions file: declared in the scenario, stated in a heading, or assumed."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile
from typing import NamedTuple

from d2dcell_io import FileError, Table
from d2dcell_io.cells import casefolded, heading_words
from d2dcell_io.messages import quoted, warn

# Words in brackets that say where a column counts from, and not in what unit.
_NOT_UNITS = frozenset(
    {"utc", "gmt", "local", "unix", "posix", "epoch", "gps", "sim", "simulated", "elapsed"}
    | {"east", "north", "easting", "northing", "global", "world", "relative", "absolute"}
    | {"simulation", "real", "wall", "map", "enu", "ned", "t"}
)
_REFERENCE = re.compile(r"\b(since|from|after|utm|epsg)(?![a-z]).*")
_BRACKETS = re.compile(r"(?:[(\[{]|(?<=^[xyzt])\s*/|(?<=^time)\s*/)([^)\]}]*)")  # Or `x / km`.
_UNITS_ONLY_IN_BRACKETS = ("in", "d", "day")  # As in `x_in` and `time_of_day`.
_JOINED_PREFIX = re.compile(r"^(timestamp|time|x|y|z)")
_QUANTITY_WORDS = ("timestamp", "time", "t", "x", "y", "z")
# The word after `x_` or `time_` may be a unit, or a description such as `pos` or `true`. It is a
# unit if it is one of these that we do not convert, or a plural such as `leagues`.
_OTHER_UNIT = re.compile(
    r"um|μm|micron|(micro|nano)met(re|er)|ly|ps|cs|tti|week|month|year|m?jd|\w{3,}[^aiosu]s"
)
_PLURAL_DESCRIPTION = re.compile(r"(coord|coordinate|position|location|point|value|stamp)s")


class Scale(NamedTuple):
    """The seconds or metres in one unit of a column, and whether that was only assumed."""

    size: float
    assumed: bool = False


@dataclass(frozen=True)
class Quantity:
    """Time or length.

    Attributes:
        key: The scenario's key that declares the unit.
        sizes: Each unit's size in the base unit, by every name that it has.
        counts: Matches a word of a heading whose column counts something of unknown size.
        example: Values of the key, for advice.
    """

    key: str
    base_unit: str
    sizes: Mapping[str, float]
    counts: re.Pattern[str]
    example: str

    @property
    def advice(self) -> str:
        return f"--set {self.key}=UNIT ({self.example})"

    def validate(self, unit: object) -> str | float:
        """A declared unit, as a known name in lower case or as a size in the base unit."""
        if isinstance(unit, str) and casefolded(unit).strip() in self.sizes:
            return casefolded(unit).strip()
        with suppress(ValueError):
            if 1e-15 <= (size := float(str(unit))) <= 1e15:
                return size
        short_names = ", ".join(name for name in self.sizes if len(name) <= 2 or name == "min")
        raise ValueError(f"give one of {short_names}, or a number of {self.base_unit} above 0")

    def scale(self, table: Table, column: str, declared: str | float | None) -> Scale:
        """A column's unit. A declared one overrides the heading's, with a warning."""
        heading = table.headings.get(column, "")
        stated = self._unit_in(heading)
        if declared is not None:
            size = self.sizes[declared] if isinstance(declared, str) else declared
            if stated in self.sizes and not math.isclose(self.sizes[stated], size):
                warn(
                    table.path,
                    f"the heading {quoted(heading)} says {stated}, "
                    f"but the column is read by {self.key} = {declared}",
                )
            return Scale(size)
        if stated in self.sizes:
            return Scale(self.sizes[stated])
        if stated:
            cause = f"has the unit {quoted(stated)}, which is not known"
        elif any(map(self.counts.fullmatch, heading_words(heading))):
            cause = f"does not say how many {self.base_unit} it counts by"
        else:
            return Scale(1, assumed=True)
        raise FileError(table.path, f"the heading {quoted(heading)} {cause}; pass {self.advice}")

    def _unit_in(self, heading: str) -> str:
        """The unit that a heading states, known or not, or "". One in brackets comes first."""
        for bracketed in _BRACKETS.findall(casefolded(heading)):
            words = heading_words(_REFERENCE.sub("", bracketed))
            words = [word for word in words if word not in _NOT_UNITS]
            if len(words) > 1 and words[0] == "in":  # As in `x (in km)`.
                del words[0]
            if words:
                return words[0] if len(words) == 1 else bracketed.strip()
        words = heading_words(_BRACKETS.sub("", heading))
        last = next((word for word in reversed(words) if word not in _NOT_UNITS), "")
        suffixes = list(dropwhile(lambda word: word not in _QUANTITY_WORDS, words))[1:]
        for unit in last, _JOINED_PREFIX.sub("", last), last.rpartition("time")[2], *suffixes:
            if unit in self.sizes and unit not in _UNITS_ONLY_IN_BRACKETS:
                return unit
        for word in suffixes:
            if _OTHER_UNIT.fullmatch(word) and not _PLURAL_DESCRIPTION.fullmatch(word):
                return word
        return ""


def _by_name(names_by_size: Mapping[float, str]) -> dict[str, float]:
    """Each name of more than two letters also has a plural."""
    sizes = {name: size for size, names in names_by_size.items() for name in names.split()}
    return sizes | {f"{name}s": size for name, size in sizes.items() if len(name) > 2}


LENGTH = Quantity(
    key="motion.length_unit",
    base_unit="metres",
    sizes=_by_name(
        {
            1: "m metre meter",
            1e3: "km kms kilometre kilometer",
            0.1: "dm decimetre decimeter",
            0.01: "cm cms centimetre centimeter",
            1e-3: "mm millimetre millimeter",
            0.0254: "in inch inches",
            0.3048: "ft foot feet",
            0.9144: "yd yds yard",
            1609.344: "mi mile",
        }
    ),
    counts=re.compile(r"px|pix|pixels?|cells|tiles|nm|nmi|au|norm|normali[sz]ed"),
    example="a name such as cm, or a number of metres",
)
TIME = Quantity(
    key="motion.time_unit",
    base_unit="seconds",
    sizes=_by_name(
        {
            1: "s sec second",
            1e-3: "ms msec milli millisec millisecond",
            1e-6: "us μs usec micro microsec microsecond",
            1e-9: "ns nsec nano nanosec nanosecond",
            60: "min minute",
            3600: "h hr hrs hour",
            86_400: "d day",
        }
    ),
    counts=re.compile(
        r"\w*(frame|step|slot|snapshot|tick)(s|id|idx|index|no|nr|num|number|count)?"
        r"|asn|samples|iter|iterations?|cycles|index|idx|seq"
    ),
    example="a name such as ms, or a number of seconds: 0.04 for 25 frames a second",
)
