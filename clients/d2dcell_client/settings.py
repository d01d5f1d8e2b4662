"""Settings as users give them: from a file and from flags, under any of their spellings."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dcell_channel.presets import PRESETS
from d2dcell_channel.recorded.settings import Interference
from d2dcell_io import read_text
from d2dcell_io.messages import escaped, quoted
from d2dcell_io.sources import is_table
from d2dcell_protocol import CellConfig

BUILT_IN = ("paper", "isolated", *PRESETS)

CELL_FIELDS = {
    "subchannels": "subchannels",
    "k": "max_pairs_per_subchannel",
    "bits": "feedback_bits",
    "algorithm": "algorithm",
    "policy": "policy",
    "rounds": "feedback_rounds",
}
"""The cell's fields that a scenario sets at its top level, by their short names there."""

_CANONICAL_NAMES = {name: f"cell.{name}" for name in CellConfig.model_fields} | {
    prefix + spelling: short
    for short, name in CELL_FIELDS.items()
    for spelling in (short, name)
    for prefix in ("", "cell.")
}
_FILE_SHORTHANDS = {"gains": "measured.file", "interference": "interference.file"}

ORIGIN = "<origin>"
"""The key under which settings from a file hold their `Origin`."""


@dataclass(frozen=True)
class Origin:
    """The file that settings come from, and the names of those that flags gave instead."""

    path: Path
    flagged: frozenset[str]

    def from_file(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the settings that the file gave."""
        given = {name: value for name, value in _flattened(settings) if name not in self.flagged}
        return canonical_settings(given)


def read_settings(source: str | Path | None, /, **flags: Any) -> dict[str, Any]:
    """The settings of a built-in scenario or a TOML file. A flag changes only what it names.

    Those of a file hold their `Origin`, so that `Scenario.of` can name the file in an error.
    """
    flags = canonical_settings(flags)
    if source is None or source in BUILT_IN:
        settings: dict[str, Any] = {"scenario": source or "paper"}
    else:
        settings = _read_toml(Path(source))
        settings[ORIGIN] = Origin(Path(source), frozenset(name for name, _ in _flattened(flags)))
    for name, value in flags.items():
        if isinstance(value, dict) and isinstance(settings.get(name), dict):
            settings[name] |= value
        elif value is not None:
            settings[name] = value
    return settings


def canonical_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting under its one name: `feedback_bits` is `bits`, and `a.b` is `b` in table `a`."""
    canonical: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for spelling, value in _flattened(settings):
        name = _CANONICAL_NAMES.get(spelling, spelling)
        if name in _FILE_SHORTHANDS and _is_data(name, value):
            name = _FILE_SHORTHANDS[name]
        if (other := spellings.setdefault(name, spelling)) != spelling:
            raise ValueError(f"{quoted(other)} and {quoted(spelling)} are one setting: keep one")
        if spelling.endswith("feedback_bits"):
            value = _as_bits(value)
        table, _, key = name.partition(".")
        if not key:
            canonical.setdefault(name, dict(value) if isinstance(value, dict) else value)
        elif isinstance(canonical.setdefault(table, {}), dict):
            canonical[table][key] = value
        else:
            raise ValueError(f"{quoted(table)} has one value, so there is no {quoted(name)}")
    return canonical


def _flattened(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each setting that is given, with those of a table named as `table.key`."""
    for name, value in settings.items():
        is_one_value = name in ("algorithm", "channel") or _is_data(name, value)
        if isinstance(value, dict) and value and not is_one_value:
            yield from ((f"{name}.{key}", item) for key, item in value.items())
        elif value is not None or name == "feedback_bits":
            yield name, value


def _is_data(name: str, value: object) -> bool:
    """Whether a setting gives a file, a list of files, or a table in memory in place of one."""
    if name not in _FILE_SHORTHANDS and not name.endswith(".file"):
        return False
    if name == "interference" and isinstance(value, dict):
        # This is the [interference] table itself, unless it can only be a dict of columns.
        has_columns = [isinstance(item, list) or is_table(item) for item in value.values()]
        return bool(value) and all(has_columns) and not value.keys() & Interference.model_fields
    return isinstance(value, str | Path | list) or is_table(value)


def _as_bits(feedback_bits: object) -> object:
    """In `feedback_bits`, None means unquantised feedback, and not that the key is left out."""
    if isinstance(feedback_bits, list):
        return [_as_bits(each) for each in feedback_bits]
    return "inf" if feedback_bits is None else feedback_bits


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.exists():
        hint = f"give a TOML file, or one of {', '.join(BUILT_IN)}"
        raise ValueError(escaped(f"no scenario {path}: {hint}"))
    text = read_text(path)
    try:
        settings = canonical_settings(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(escaped(f"{path} is not TOML: {error}")) from None
    except ValueError as error:
        raise ValueError(escaped(f"{path}: {error}")) from None
    for table in settings.values():
        if isinstance(table, dict) and "file" in table:
            table["file"] = _relative_to(path.parent, table["file"])
    if "channel" in settings:
        settings["channel"] = _relative_to(path.parent, settings["channel"])
    return settings


def _relative_to(folder: Path, file: object) -> object:
    """A path in a scenario file, or a list of them, starts from that file's folder."""
    if isinstance(file, list):
        return [folder / str(each) for each in file]
    return folder / file if isinstance(file, str) else file
