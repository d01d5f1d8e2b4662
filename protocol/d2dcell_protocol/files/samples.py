"""Measured interference, in dBm."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.files.cells import MISSING, NUMBER, plain
from d2dcell_protocol.files.table import (
    MAX_TITLE_LINES,
    Table,
    fields,
    parse_table,
    skip_title,
    split_lines,
)
from d2dcell_protocol.files.text import counted, read_text, warn

LIMIT_DB = 300
"""No real level or gain is this far from 0 dB, but loggers' marks for "none", like -999, are."""

_USUAL_NAMES = ("interference", "noise_dbm", "power_dbm", "samples_dbm", "rssi_dbm", "rssi", "dbm")


def read_samples(path: Path, column: str | None = None) -> NDArray[np.float64]:
    """Interference samples in dBm, in the file's order: one value a line, or a table's `column`.

    A table needs no `column` if just one has a usual name, such as `interference_dbm`.
    Missing samples are skipped, and counted in a warning.
    """
    lines = split_lines(path, read_text(path))
    if column is not None:
        table = parse_table(path, lines, {column: ()})
    else:
        table = _one_value_a_line(path, lines) or parse_table(
            path, lines, {"interference_dbm": _USUAL_NAMES}
        )
    (samples_dbm,) = table.numbers(*table.cells, limit=LIMIT_DB)
    missing = np.isnan(samples_dbm)
    if missing.all():
        raise table.error(0, "every sample is missing; check the column")
    if not (samples_dbm < 0).any():
        raise table.error(0, "no sample is below 0 dBm, so they look like mW; convert them to dBm")
    if missing.any():
        first = table.lines[int(missing.argmax())]
        warn(path, f"skipped {counted(missing.sum(), 'missing sample')}, first on line {first}")
    return samples_dbm[~missing]


def _one_value_a_line(path: Path, lines: Sequence[str]) -> Table | None:
    """The lines as a table of one column, or None if they do not start like one."""
    cells = {
        number: cell
        for number, line in enumerate(lines, start=1)
        if (cell := line.strip().rstrip(",; \t").strip('"')) and not _is_comment(cell)
    }
    numbers, texts = list(cells), list(cells.values())
    start = next((at for at, text in enumerate(texts[:MAX_TITLE_LINES]) if _is_value(text)), None)
    if start is None:
        return None
    # `-98,5` is one value, but under `dbm,channel` it is two.
    if start and any(
        separator in lines[numbers[start] - 1] and len(fields(texts[start - 1], separator)) > 1
        for separator in ",;\t"
    ):
        return None
    # What starts like a sample is a damaged sample, not a title.
    start = next((at for at in range(start) if re.match("-[0-9]", plain(texts[at]))), start)
    skip_title(path, texts[:start])
    return Table(path, {"sample": texts[start:]}, numbers[start:])


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(plain(cell))) or plain(cell) in MISSING


def _is_comment(cell: str) -> bool:
    """A spreadsheet's errors, such as `#N/A` and `#NUM!`, start with `#` too."""
    return cell.startswith("#") and not cell[1:2].isupper()
