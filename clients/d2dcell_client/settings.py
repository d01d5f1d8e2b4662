"""Settings as users give them: from a file and from flags, under any of their spellings."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dcell_channel.presets import PRESETS
from d2dcell_io import read_text
from d2dcell_io.text import quoted, shown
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
"""The cell's fields that a scenario sets at its top, by their names there."""

_SPELLINGS = {name: f"cell.{name}" for name in CellConfig.model_fields} | {
    table + spelling: short
    for short, name in CELL_FIELDS.items()
    for spelling in (short, name)
    for table in ("", "cell.")
}
_FILES = {"gains": "measured", "interference": "interference"}  # short for these tables' files


ORIGIN = "<origin>"


@dataclass(frozen=True)
class Origin:
    """The file that settings come from, but for those that flags gave."""

    path: Path
    flagged: frozenset[str]

    def own(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the settings that the file gave."""
        return respelled({n: value for n, value in _leaves(settings) if n not in self.flagged})


def read_settings(source: str | Path | None, /, **flags: Any) -> dict[str, Any]:
    """The settings of a built-in scenario or a TOML file. A flag changes only what it names.

    Those of a file hold their `Origin`, so that `Scenario.of` can name the file in an error.
    """
    flags = respelled(flags)
    if source is None or source in BUILT_IN:
        settings: dict[str, Any] = {"scenario": source or "paper"}
    else:
        settings = _read_toml(Path(source))
        settings[ORIGIN] = Origin(Path(source), frozenset(dict(_leaves(flags))))
    for name, value in flags.items():
        if isinstance(value, dict) and isinstance(settings.get(name), dict):
            settings[name] |= value
        elif value is not None:
            settings[name] = value
    return settings


def respelled(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting under its one name: `feedback_bits` is `bits`, and `a.b` is `b` in table `a`."""
    found: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for spelling, value in _leaves(settings):
        name = _SPELLINGS.get(spelling, spelling)
        if name in _FILES and isinstance(value, str | Path | list):
            name = f"{_FILES[name]}.file"
        if (other := spellings.setdefault(name, spelling)) != spelling:
            raise ValueError(f"{quoted(other)} and {quoted(spelling)} are one setting: keep one")
        if spelling.endswith("feedback_bits"):
            value = list(map(_as_bits, value)) if isinstance(value, list) else _as_bits(value)
        table, _, key = name.partition(".")
        if not key:
            found.setdefault(name, dict(value) if isinstance(value, dict) else value)
        elif isinstance(found.setdefault(table, {}), dict):
            found[table][key] = value
        else:
            raise ValueError(f"{quoted(table)} has one value, so there is no {quoted(name)}")
    return found


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict) and value and name != "algorithm":
            yield from ((f"{name}.{key}", item) for key, item in value.items())
        elif value is not None or name == "feedback_bits":
            yield name, value


def _as_bits(feedback_bits: object) -> object:
    """Here None is a value, and not the lack of one."""
    return "inf" if feedback_bits is None else feedback_bits


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.exists():
        mend = f"give a TOML file, or one of {', '.join(BUILT_IN)}"
        raise ValueError(shown(f"no scenario {path}: {mend}"))
    text = read_text(path)
    try:
        settings = respelled(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(shown(f"{path} is not TOML: {error}")) from None
    except ValueError as error:
        raise ValueError(shown(f"{path}: {error}")) from None
    for table in settings.values():
        file = table.get("file") if isinstance(table, dict) else None
        if isinstance(file, str):
            table["file"] = path.parent / file
        elif isinstance(file, list):
            table["file"] = [path.parent / str(each) for each in file]
    return settings
