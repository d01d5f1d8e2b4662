"""Missing-value codes: the numbers or words, such as 127, that a logger writes for no reading."""

import shlex
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from d2dcell_protocol.units import DB_LIMIT, Floats, Mask

Codes = Collection[float | str]

MAX_CODES = 8
"""No logger has more distinct codes than this."""

_HIGHEST_USUAL_DB, _LOWEST_USUAL_DB = -1, -200
_SIGNED_BYTE_CODES = (-128, -127)
_GAP_ABOVE_DB, _GAP_BELOW_DB = 10, 20
_MAX_LOW_CODES_IN_CLUSTER = 3
_FEWEST_ROWS_TO_JUDGE = 10


def is_declared(values: Floats, codes: Codes) -> Mask:
    """Which values are among the codes. One kept as a 32-bit float differs in its last digits."""
    declared = np.zeros(values.shape, bool)
    for code in codes:
        with suppress(ValueError):  # A code that is a word equals no number.
            declared |= np.isclose(values, float(code), rtol=1e-7, atol=0)
    return declared


def declaration(flag_prefix: str, key: str, codes: Codes) -> str:
    """The flag that declares the codes as `key`, which is `missing` or `real`.

    `flag_prefix` is like `--gains-`, or like `--set motion.`.
    """
    separator = "=" if flag_prefix.startswith("--set") else " "
    listed = ",".join(format_code(code)[:40] for code in codes)
    return f"{flag_prefix}{key}{separator}{shlex.quote(listed)}"


def format_code(code: float | str) -> str:
    """A code as a flag takes it."""
    return code if isinstance(code, str) else f"{code:.12g}"


def dominant_value(values: np.ndarray) -> Mask:
    """Which rows hold a value that fills most of them, but not all. NaNs are not counted."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    total = counts.sum()
    if total < _FEWEST_ROWS_TO_JUDGE or not total / 2 < counts.max() < total:
        return np.zeros(len(values), bool)
    dominant: Mask = values == distinct[counts.argmax()]
    return dominant


def suspected_codes(values: Floats, levels_db: Floats, low_db: float) -> Mask:
    """Which values look like missing-value codes, given their levels in decibels.

    A code has a level that a radio hardly gives: from -1 dB up, from `low_db` down, or the least
    of a signed byte. It is a whole number or is repeated, and a gap parts it from the other
    values. A burst of interference or a deep fade fails at least one of these tests.
    """
    present = np.flatnonzero(~np.isnan(levels_db))
    levels, first_rows, counts = np.unique(
        levels_db[present], return_index=True, return_counts=True
    )
    as_written = values[present[first_rows]]
    is_high = levels >= _HIGHEST_USUAL_DB
    is_unusual = is_high | (levels <= low_db) | np.isin(as_written, _SIGNED_BYTE_CODES)
    is_exact = (as_written == np.round(as_written)) | (counts > 1) | (abs(levels) >= DB_LIMIT)

    # Gaps split the sorted levels into clusters. The main one has the most usual levels.
    steps_db = np.diff(np.clip(levels, -1e9, 1e9), prepend=-2e9)
    clusters = np.cumsum(steps_db > np.where(is_high, _GAP_ABOVE_DB, _GAP_BELOW_DB)) - 1
    usual_counts = np.bincount(clusters, ~is_high & (levels > _LOWEST_USUAL_DB))
    suspected = np.zeros_like(is_high)
    if usual_counts.any():
        main_cluster = np.flatnonzero(usual_counts == usual_counts.max())[-1]
        all_unusual = np.bincount(clusters, ~is_unusual)[clusters] == 0
        is_small = np.bincount(clusters)[clusters] <= _MAX_LOW_CODES_IN_CLUSTER
        is_low = (clusters < main_cluster) & is_small
        suspected = all_unusual & (clusters != main_cluster) & is_exact & (is_high | is_low)
    return np.isin(levels_db, levels[suspected | (levels >= DB_LIMIT) | np.isinf(levels)])
