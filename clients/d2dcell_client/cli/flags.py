"""The flags that set a scenario, written once for every command that runs one."""

import inspect
import os
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from d2dcell_io.messages import quoted

Command = Callable[..., None]

_BARE_WORD = re.compile(r"[^\[\],\s]+")


class Flag(NamedTuple):
    """A short way to write `--set SETTING=VALUE`. A `tuple` is one value, written as a,b,c."""

    setting: str
    kind: type
    metavar: str
    help: str
    panel: str = "Scenario"


_measured = partial(Flag, panel="Measurements")
_MISSING = "Missing-value codes, such as 127,255."
_REAL = "Values that look like missing-value codes, but were measured."

FLAGS = {
    "scenario": Flag(
        "scenario", Path, "NAME", "paper (the default), isolated, urban, highway, or a TOML file."
    ),
    "subchannels": Flag("subchannels", int, "N", "Subchannels, and CUs; 10 by default."),
    "pairs": Flag("pairs", int, "M", "D2D pairs; 30 by default."),
    "k": Flag("k", int, "K", "Most pairs on a subchannel; 3 by default."),
    "bits": Flag("bits", str, "Q", "Bits in a CQI: 1, 2 (the default), 4 or inf."),
    "algorithm": Flag("algorithm", str, "NAME", "A name, or module:function; rpa by default."),
    "policy": Flag("policy", str, "NAME", "max_rate (the default) or proportional_fair."),
    "rounds": Flag("rounds", int, "1|2", "Rounds of feedback; 1 by default."),
    "seed": Flag("seed", int, "SEED", "Seeds every random draw; 0 by default."),
    "channel": _measured(
        "channel", Path, "FILE", "Every gain in the cell, as arrays: .npz or .mat."
    ),
    "gains": _measured(
        "measured.file", Path, "FILE", "Measured link gains: a table or a k7 trace."
    ),
    "gains_column": _measured(
        "measured.column", str, "COLUMN", "The gains' column: a name or a number."
    ),
    "gains_unit": _measured("measured.unit", str, "UNIT", "dB, path_loss or linear."),
    "gains_missing": _measured("measured.missing", tuple, "CODES", _MISSING),
    "gains_real": _measured("measured.real", tuple, "VALUES", _REAL),
    "interference": _measured(
        "interference.file", Path, "FILE", "Interference samples: text, .mat, .npy or .npz."
    ),
    "interference_column": _measured(
        "interference.column",
        str,
        "COLUMN",
        "The samples' column: a name, a number, or a range like 7-.",
    ),
    "interference_unit": _measured(
        "interference.unit", str, "UNIT", "dBm, dBW, mW, W, dBm/Hz or W/Hz."
    ),
    "interference_bandwidth": _measured(
        "interference.bandwidth_hz", float, "HZ", "A subchannel's width, for a unit per Hz."
    ),
    "interference_missing": _measured("interference.missing", tuple, "CODES", _MISSING),
    "interference_real": _measured("interference.real", tuple, "VALUES", _REAL),
}
_SET = Option(
    "--set",
    metavar="NAME=VALUE",
    help="Any setting of a scenario file, such as cell.d2d_outage=0.05. Repeat it for more.",
    rich_help_panel="Scenario",
)


def with_scenario_flags(sweeps: bool = False, table: str = "") -> Callable[[Command], Command]:
    """Adds the scenario's flags to a command, which receives their values as `settings`.

    Args:
        sweeps: Each flag takes a list of values. Otherwise it takes one, and can also be given
            as an environment variable.
        table: Add only the flags of this table of a scenario, and no `--set`.
    """
    flags = {name: flag for name, flag in FLAGS.items() if flag.setting.startswith(table)}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(assignments: list[str] | None = None, **given: Any) -> None:
            settings = {}
            for name, flag in flags.items():
                if (value := given.pop(name, None)) is not None:
                    is_list = sweeps or flag.kind is tuple
                    settings[flag.setting] = _parse_list(name, value) if is_list else value
            for name, value in map(assignment, assignments or ()):
                if name in settings:
                    raise ValueError(f"{quoted(name)} is set twice: give it once")
                settings[name] = value
            command(**given, settings=settings)

        options = {name: _option(name, sweeps) for name in flags}
        if not table:
            options["assignments"] = Annotated[list[str] | None, _SET]
        declared = inspect.signature(command).parameters
        parameters = [parameter for name, parameter in declared.items() if name != "settings"]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in options.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _option(name: str, sweeps: bool) -> object:
    flag = FLAGS[name]
    option = Option(
        _flag_name(name),
        envvar=None if sweeps else f"D2DCELL_{name.upper()}",
        show_envvar=False,
        help=flag.help,
        metavar=f"{flag.metavar},..." if sweeps and flag.kind is not tuple else flag.metavar,
        rich_help_panel=flag.panel,
    )
    kind: Any = flag.kind
    if sweeps or kind is tuple:
        kind = list[str]
    elif kind is Path:
        kind = str
    return Annotated[kind | None, option]


def _flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parse_list(name: str, texts: list[str]) -> list[Any]:
    """A flag's values, whether it was repeated or separates them with commas."""
    kind, items = FLAGS[name].kind, []
    for text in texts:
        # A file's name may contain commas. Unlike Path, os.path accepts a name of any length.
        if kind is Path and os.path.isfile(text):  # noqa: PTH113
            items.append(text)
        else:
            items += _split(_flag_name(name), text)
    return [_parse_number(name, item) for item in items] if kind in (int, float) else items


def _parse_number(name: str, text: str) -> object:
    kind = FLAGS[name].kind
    try:
        return kind(text)
    except ValueError:
        numbers = "whole numbers" if kind is int else "numbers"
        raise ValueError(
            f"{_flag_name(name)} has {text!r:.40}: give {numbers}, as in 1,2,3"
        ) from None


def assignment(text: str) -> tuple[str, Any]:
    """Parses `NAME=VALUES` as a scenario file would, but brackets and quotes are optional."""
    name, equals, values = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise ValueError(f"--set has {quoted(text)}: write NAME=VALUE, as in cell.d2d_outage=0.05")
    items = _parse_value(f"[{values}]")
    if isinstance(items, str) and values.startswith("["):  # The shell removed the quotes.
        items = _parse_value(f"[{_BARE_WORD.sub(_quote_if_text, values)}]")
    if not (isinstance(items, list) and items):
        items = [_parse_value(item) for item in _split(f"--set {quoted(name)}", values)]
    return name, items[0] if len(items) == 1 else items


def _quote_if_text(word: re.Match[str]) -> str:
    return repr(word[0]) if _parse_value(word[0]) == word[0] else word[0]


def _split(flag: str, text: str) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if "" in items:
        raise ValueError(f"{flag} has an empty value: write a list as a,b,c with no spaces")
    return items


def _parse_value(text: str) -> Any:
    """A number, a boolean or a list, in TOML's syntax or Python's. Anything else stays text."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)  # `.5` and `5.`, which TOML lacks
    return {"True": True, "False": False, "None": None}.get(text, text)
