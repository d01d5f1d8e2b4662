"""Measured interference, in dBm."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.files.cells import MISSING, NUMBER, plain
from d2dcell_protocol.files.table import (
    MAX_TITLE_LINES,
    MissingColumnError,
    Table,
    fields,
    parse_table,
    skip_title,
    split_lines,
)
from d2dcell_protocol.files.text import FileError, read_text
from d2dcell_protocol.units import DB_LIMIT

_DAMAGED = re.compile(r"[-(][0-9]|[0-9.]+-$|-?inf(inity)?$|#[a-z/0]+[!?]$")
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
        table = _one_value_a_line(path, lines) or _usual_column(path, lines)
    (samples_dbm,) = table.numbers(*table.cells, limit=DB_LIMIT)
    samples_dbm = samples_dbm[table.present(samples_dbm, "sample")]
    if (samples_dbm >= 0).all():
        raise table.error(0, "no sample is below 0 dBm, so they look like mW; convert them to dBm")
    return samples_dbm


def _usual_column(path: Path, lines: Sequence[str]) -> Table:
    try:
        return parse_table(path, lines, {"interference_dbm": _USUAL_NAMES})
    except MissingColumnError as error:
        cause = "no column is named like interference_dbm; name the one to read with `column`"
        raise FileError(
            path, f"{cause} in [interference], or give one value a line", error.line
        ) from None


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
    first = lines[numbers[start] - 1].strip(" ")
    if start and any(mark in first and len(fields(texts[start - 1], mark)) > 1 for mark in ",;\t "):
        return None
    skip_title(path, texts[:start])
    return Table(path, {"sample": texts[start:]}, numbers[start:])


def _is_value(cell: str) -> bool:
    """A damaged value counts, so that it is refused and not skipped as a title."""
    text = plain(cell)
    return text in MISSING or bool(NUMBER.fullmatch(text) or _DAMAGED.match(text))


def _is_comment(cell: str) -> bool:
    """A spreadsheet's errors, such as `#N/A` and `#NUM!`, start with `#` too."""
    return cell.startswith("#") and not cell[1:2].isupper()
