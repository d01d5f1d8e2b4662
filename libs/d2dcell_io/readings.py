"""A column of measured numbers: its checks, and the line that says what was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from d2dcell_io.messages import FileError, counted, line_name, warn
from d2dcell_io.missing_codes import (
    MAX_CODES,
    Codes,
    declaration,
    dominant_value,
    format_code,
    is_declared,
)
from d2dcell_io.sources import Source
from d2dcell_protocol.units import DB_LIMIT, Floats, Mask


@dataclass(frozen=True)
class Readings:
    """Numbers from a file, with NaN where one is missing, and where they stand in it.

    In the methods, `flag_prefix` starts the flags that advice names, as `--gains-` does.
    `missing` and `real` are the codes that the user has declared, which advice repeats.

    Attributes:
        source: Which column or variable it is, in words.
        lines: Each value's line; None in a binary file.
        unit: The unit that the file states, if any.
    """

    path: Source
    source: str
    values: Floats
    lines: Sequence[int] | None = None
    unit: str | None = None

    def error(self, wrong: Mask, cause: str) -> FileError:
        """An error that points at the first value that is `wrong`, and puts it before `cause`."""
        row = int(wrong.argmax())
        value = format_code(self.values[row])
        if self.lines is None:
            return FileError(self.path, f"value {row + 1} of {self.source}, {value}, {cause}")
        return FileError(self.path, f"{value} {cause}", self.lines[row])

    def refuse_undeclared_codes(
        self,
        suspected: Mask,
        flag_prefix: str,
        missing: Codes,
        real: Codes,
        impossible: Mask | None = None,
    ) -> None:
        """Raise for `suspected` values unless declared real, which `impossible` ones cannot be."""
        if impossible is None:
            impossible = np.zeros_like(suspected)
        wrong = suspected & (impossible | ~is_declared(self.values, real))
        if not wrong.any():
            return
        codes = np.unique(self.values[wrong]).tolist()
        if len(codes) > MAX_CODES:
            fix = "no logger has so many codes, so check the column and its unit"
        else:
            fix = _code_advice(codes, flag_prefix, missing, real, not impossible[wrong].any())
        cause = "stands far from the other values, as a missing-value code does"
        raise self.error(wrong, f"{cause} ({counted(wrong.sum(), 'such value')}); {fix}")

    def warn_of_dominant_value(self, flag_prefix: str, missing: Codes, real: Codes) -> None:
        """A code in the usual range of levels shows only if it fills most rows."""
        dominant = dominant_value(self.values) & ~is_declared(self.values, real)
        if dominant.any():
            value = float(self.values[dominant][0])
            total = np.count_nonzero(~np.isnan(self.values))
            warn(
                self.path,
                f"{dominant.sum():,} of the {total:,} values in {self.source} are exactly "
                f"{format_code(value)}, which could be a missing-value code or the receiver's "
                f"floor; {_code_advice([value], flag_prefix, missing, real, could_be_real=True)}",
            )

    def clipped(self, levels_db: Floats) -> Floats:
        """The levels, with those that are too low to compute with raised. Not all may be."""
        if np.nanmax(levels_db) <= -DB_LIMIT:
            cause = f"and all the others give levels below -{DB_LIMIT:g} dB"
            raise self.error(~np.isnan(levels_db), f"{cause}; check the column and its unit")
        return np.maximum(levels_db, -DB_LIMIT)

    def warn_if_units_differ(self, stated: str | None, declared: str | None) -> None:
        """A declared unit overrides the file's, but it may have been meant for another file."""
        if stated and declared and stated not in (declared, "linear"):
            warn(self.path, f"{self.source} says {stated}, but is read as {declared}, as declared")

    def log_summary(self, used: Floats, noun: str, unit: str, notes: Sequence[str] = ()) -> None:
        """Say what was read. `used` holds the values that were kept, in `unit`."""
        missing = np.isnan(self.values)
        skipped = f"skipped {counted(missing.sum(), f'missing {noun}')}"
        if missing.any() and self.lines is not None:
            skipped += f", first on {line_name(self.path, self.lines[int(missing.argmax())])}"
        took = (
            f"took {counted(len(used), noun)} from {self.source}: least {used.min():.6g}, "
            f"median {np.median(used):.6g}, greatest {used.max():.6g} {unit}"
        )
        warn(self.path, "; ".join([took, skipped, *notes]))


def _code_advice(
    codes: Codes, flag_prefix: str, missing: Codes, real: Codes, could_be_real: bool
) -> str:
    as_missing = declaration(flag_prefix, "missing", [*missing, *codes])
    advice = f"if it means no reading, pass {as_missing}"
    if could_be_real:
        advice += f"; if it was measured, pass {declaration(flag_prefix, 'real', [*real, *codes])}"
    return advice
