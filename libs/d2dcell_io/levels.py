"""From a column of numbers to decibels: its unit, a logger's marks, and what was read."""

import re
import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from d2dcell_io.cells import loose
from d2dcell_io.text import FileError, counted, warn
from d2dcell_protocol.units import DB_LIMIT, Floats, Mask, to_db

Marks = Collection[float | str]

_STATED = re.compile(
    r"(db[mw](?:(?:/|_per_|_)\w*hz)?|db[um]v(?:/m)?|db[^ -~]+v?(?:/m)?|dbfs"
    r"|(?<![a-z])(?:[mμunp]?w(?:(?:/|_per_|_)hz)?|watts?|linear|lin))[\W_]*$"
)
_SPELLINGS = {"watts": "W", "watt": "W", "linear": "linear", "lin": "linear"} | {
    part.lower(): part for part in ("dB", "FS", "W", "V", "Hz", "MHz")
}
_HIGHEST_USUAL_DB, _LOWEST_USUAL_DB = -1, -200
_BYTE_CODES = (-128, -127)
_MOST_MARKS = 8


class Unit(NamedTuple):
    """How a value becomes decibels."""

    linear: bool = False
    offset_db: float = 0
    sign: int = 1

    @property
    def nothing(self) -> float:
        """The value that means no power at all."""
        return 0 if self.linear else -self.sign * np.inf

    def to_db(self, values: Floats) -> Floats:
        """A linear value below 0 is no power at all, and goes to the bottom of the range."""
        return self.sign * (to_db(values) if self.linear else values) + self.offset_db


POWER_UNITS = {
    "dBm": Unit(),
    "dBW": Unit(offset_db=30),
    "mW": Unit(linear=True),
    "W": Unit(linear=True, offset_db=30),
}


@dataclass(frozen=True)
class Column:
    """Numbers from a file, with NaN where one is missing, and where they stand in it.

    Attributes:
        source: Which column it is, in words.
        lines: Each value's line; None in a binary file.
        unit: The unit that the file states, if any.
    """

    path: Path
    source: str
    values: Floats
    lines: Sequence[int] | None = None
    unit: str | None = None

    def error(self, wrong: Mask, cause: str) -> FileError:
        """An error that points at the first value that is `wrong`, and puts it before `cause`."""
        at = int(wrong.argmax())
        if self.lines is None:
            place = f"value {at + 1} of {self.source}"
            return FileError(self.path, f"{place}, {spelled(self.values[at])}, {cause}")
        return FileError(self.path, f"{spelled(self.values[at])} {cause}", self.lines[at])

    def refuse_marks(
        self, suspect: Mask, flag: str, missing: Marks, real: Marks, impossible: Mask | None = None
    ) -> None:
        """Raise for the `suspect` values that are not declared real.

        The advice names `flag` with `missing` or `real` after it, and repeats what is declared.
        """
        impossible = np.zeros_like(suspect) if impossible is None else impossible
        wrong = suspect & (impossible | ~among(self.values, real))
        if not wrong.any():
            return
        marks = np.unique(self.values[wrong]).tolist()
        cause = "stands far from the other values, as a logger's mark does"
        mend = f"if it means no reading, pass {declaring(flag, 'missing', [*missing, *marks])}"
        if len(marks) > _MOST_MARKS:
            mend = "no logger has so many marks, so check the column and its unit"
        elif not impossible[wrong].any():
            mend += f"; if it was measured, pass {declaring(flag, 'real', [*real, *marks])}"
        raise self.error(wrong, f"{cause} ({counted(wrong.sum(), 'such value')}); {mend}")

    def within_range(self, levels_db: Floats) -> Floats:
        """The levels, with those too low to compute with raised. Not all of them may be."""
        if np.nanmax(levels_db) <= -DB_LIMIT:
            cause = f"and all the others give levels below -{DB_LIMIT:g} dB"
            raise self.error(~np.isnan(levels_db), f"{cause}; check the column and its unit")
        return np.maximum(levels_db, -DB_LIMIT)

    def remark_on_unit(self, stated: str | None, declared: str | None) -> None:
        """The user's word counts, but it may have been meant for another file."""
        if stated and declared and stated not in (declared, "linear"):
            warn(self.path, f"{self.source} says {stated}, but is read as {declared}, as declared")

    def say(self, taken: Floats, noun: str, unit: str, more: str = "") -> None:
        """The line that says what was read: `taken` are the values in `unit`."""
        absent = np.isnan(self.values)
        skipped = f"skipped {counted(absent.sum(), f'missing {noun}')}"
        if absent.any() and self.lines is not None:
            skipped += f", first on line {self.lines[int(absent.argmax())]}"
        spread = "least {:.6g}, median {:.6g}, greatest {:.6g}"
        spread = spread.format(taken.min(), np.median(taken), taken.max())
        took = f"took {counted(len(taken), noun)} from {self.source}"
        warn(self.path, f"{took}: {spread} {unit}; {skipped}{more}")


def among(values: Floats, marks: Marks) -> Mask:
    """Which values are declared. A mark kept as a 32-bit float differs in its last digits."""
    found = np.zeros(values.shape, bool)
    for mark in marks:
        with suppress(ValueError):  # A word is no value.
            found |= np.isclose(values, float(mark), rtol=1e-7, atol=0)
    return found


def declaring(flag: str, word: str, marks: Marks) -> str:
    """What to type: `flag` is like `--gains-`, or like `--set motion.`."""
    equals = "=" if flag.startswith("--set") else " "
    return f"{flag}{word}{equals}{shlex.quote(','.join(spelled(mark)[:40] for mark in marks))}"


def spelled(mark: float | str) -> str:
    """A value as a flag takes it."""
    return mark if isinstance(mark, str) else f"{mark:.10g}"


def stated_unit(name: str) -> str | None:
    """The unit that ends a heading, spelled as in `POWER_UNITS` if it is one of them."""
    found = _STATED.search(loose(name)[-40:])
    if not found:
        return None
    unit = re.sub("_per_|_", "/", found[1])
    return re.sub("|".join(_SPELLINGS), lambda part: _SPELLINGS[part[0]], unit)


def look_linear(values: Floats) -> bool:
    """Levels in decibels do not crowd about 0. Whole numbers, which may be marks, say nothing."""
    fractions = values[np.isfinite(values) & (values != np.round(values))]
    return bool(len(fractions)) and bool(np.median(np.abs(fractions)) < 1)


def far_from_the_rest(values: Floats, levels_db: Floats, low_db: float) -> Mask:
    """Which values stand as a logger's marks do, given their levels.

    A mark is a level that a radio hardly gives: from -1 up, from `low_db` down, or a byte's least.
    It is whole or repeated, and a gap parts it from the rest. A burst has no such level.
    """
    known = np.flatnonzero(~np.isnan(levels_db))
    levels, firsts, counts = np.unique(levels_db[known], return_index=True, return_counts=True)
    written = values[known[firsts]]
    beyond, high = np.abs(levels) >= DB_LIMIT, levels >= _HIGHEST_USUAL_DB
    odd = high | (levels <= low_db) | np.isin(written, _BYTE_CODES)
    marked = (written == np.round(written)) | (counts > 1) | beyond

    gaps = np.diff(np.clip(levels, -1e9, 1e9), prepend=-2e9) > np.where(high, 10, 20)
    groups = np.cumsum(gaps) - 1
    sizes = np.bincount(groups)
    usual = np.bincount(groups, ~high & (levels > _LOWEST_USUAL_DB))
    suspect = np.zeros_like(high)
    if usual.any():
        rest = len(usual) - 1 - usual[::-1].argmax()
        apart = (np.bincount(groups, ~odd)[groups] == 0) & (groups != rest)
        suspect = apart & marked & (high | (groups < rest) & (sizes[groups] <= 3))
    return np.isin(levels_db, levels[suspect | (levels >= DB_LIMIT) | np.isinf(levels)])
