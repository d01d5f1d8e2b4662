"""Settings as the columns of a row, such as `k` and `cell.noise_dbm`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from d2dcell_client.settings import canonical_settings

MAIN_SETTINGS = (
    "scenario",
    "seed",
    "subchannels",
    "pairs",
    "k",
    "bits",
    "algorithm",
    "policy",
    "rounds",
    "drops",
    "slots",
)
"""The settings that every row has a column for."""


class Assumption(NamedTuple):
    """The value of a setting that leaves the paper's scheme, and how a caption words it."""

    value: object
    label: str


ASSUMPTIONS = {
    "csi": Assumption("full", "full CSI"),
    "link_adaptation": Assumption("ideal", "ideal link adaptation"),
    "cell.protect_cus": Assumption(False, "no CU protection"),
}
"""Rows, tables and plots say when one is on, so that nobody takes them for the paper's scheme."""


def flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings on one level: the key `b` of the table `a` becomes `a.b`."""
    columns: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            columns |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            columns[name] = value
    return columns


def column_of(spelling: str) -> str:
    """The column of a setting, given under any of its spellings."""
    (name,) = flattened(canonical_settings({spelling: "any"}))
    return name


def differing_columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if any(row.get(name) != rows[0].get(name) for row in rows)]


def assumptions_in(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of the assumptions that are on in any of the rows."""
    rows = list(rows)
    return [
        name
        for name, assumption in ASSUMPTIONS.items()
        if any(row.get(name) == assumption.value for row in rows)
    ]


def format_setting(name: str, value: object) -> str:
    """A setting's value as short text. A file is shown by its name alone."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.10g}"
    return printable(Path(str(value)).name if names_a_file(name) else str(value))


def names_a_file(name: str) -> bool:
    return name == "channel" or name.endswith(".file")


def printable(text: str) -> str:
    """Escapes anything that a terminal would act on."""
    return text if text.isprintable() else repr(text)
