"""Writes the reference pages from the source: `make reference`. A test keeps them up to date."""

import importlib
import inspect
import json
import math
import re
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

from d2dcell.cli import app
from d2dcell_client import Scenario
from d2dcell_client.settings import CELL_FIELDS
from d2dcell_protocol import CellConfig
from d2dcell_protocol.metrics import METRICS

NOTICE = "<!-- Written by `make reference`: change the source, not this page. -->"
PACKAGES = "d2dcell", "d2dcell.env", "d2dcell_client", "d2dcell_protocol", "d2dcell_protocol.files"
LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def table(header, rows):
    lines = header, ["---"] * len(header), *rows
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in line) + " |"
        for line in lines
    )


def prose(thing):
    """A docstring as Markdown: its sections of names become lists, and an example a block."""
    text = inspect.cleandoc(thing.__doc__ or "") if not isinstance(thing, str) else thing
    text = re.sub(r"\n {8,}", " ", text)
    text = re.sub(r"^(Args|Attributes|Returns|Raises):\n", r"\1:\n\n", text, flags=re.M)
    text = re.sub(r"^ {4}(\w+): ", r"- `\1`: ", text, flags=re.M)
    text = re.sub(r"^Examples?:\s+(.*)", r"```sh\n\1\n```", text, flags=re.M | re.S)
    return re.sub(r"^ {4}", "", text, flags=re.M)


def fields(model, skip=()):
    def row(name, field):
        limits = [
            f"{sign} {getattr(limit, kind):,.10g}"
            for limit in field.metadata
            for kind, sign in LIMITS.items()
            if abs(getattr(limit, kind, math.inf)) < 1e9  # a larger limit only stops overflow
        ]
        default = field.get_default(call_default_factory=True)
        plain = isinstance(default, str | int | float)
        shown = "required" if field.is_required() else f"`{json.dumps(default)}`" if plain else ""
        choices = [f"`{json.dumps(choice)}`" for choice in literals(field.annotation)]
        return f"`{name}`", shown, ", ".join(choices + limits), field.description or ""

    rows = [row(*field) for field in model.model_fields.items() if field[0] not in skip]
    return table(("Name", "Default", "Values", "Meaning"), rows) if rows else ""


def literals(annotation):
    """The values of a Literal, or of one that may be None."""
    parts = [part for part in typing.get_args(annotation) if part is not type(None)]
    if typing.get_origin(annotation) is typing.Literal:
        return parts
    return literals(parts[0]) if len(parts) == 1 else []


def call(name, function):
    """A signature without its types, which the docstring puts in words."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    bare = str(signature.replace(parameters=parameters, return_annotation=signature.empty))
    return name + re.sub(r"<[^>]*>+", "...", bare).replace("(/, ", "(")


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("d2dcell")]
    names = dict.fromkeys(name for base in ours for name in vars(base) if name[0] != "_")
    for name in names:
        member = getattr(kind, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield f"`{call(name, member)}`", prose(member)
        elif isinstance(member, property):
            yield f"`{name}`", prose(member)


def python_page():
    yield "# Python API"
    yield "These names keep working in every later version. All other modules are internal."
    for package in map(importlib.import_module, PACKAGES):
        yield from (f"## {package.__name__}", prose(package))
        for name in package.__all__:
            thing = getattr(package, name)
            yield f"### {name}"
            if inspect.isclass(thing) and issubclass(thing, BaseModel):
                yield prose(thing)
                if thing is Scenario:
                    yield "`Scenario.of(settings)` takes the [scenario's keys](scenario.md)."
                    continue
                bases = [b for b in thing.__mro__[1:] if b.__name__ in package.__all__]
                yield "".join(f"It has the fields of `{b.__name__}`, and:" for b in bases[:1])
                yield fields(thing, bases[0].model_fields if bases else ())
                continue
            if inspect.isclass(thing) and issubclass(thing, Exception):
                yield prose(thing)
                continue
            yield from (f"```python\n{call(name, thing)}\n```", prose(thing))
            if inspect.isclass(thing) and name != "AsyncClient" and (rows := list(members(thing))):
                yield table(("Member", "Does"), rows)


def commands_page():
    yield "# Commands"
    yield (
        "A command exits with 2 on bad input, 1 on any other failure, and 130 if it is cut short. "
        "Results go to stdout, and all else to stderr."
    )
    commands, shown = typer.main.get_command(app).commands, {}
    for name, command in commands.items():
        yield from (f"## d2dcell {name}", prose(inspect.cleandoc(command.help)))
        panels = {}
        for option in command.params:
            panels.setdefault(option.rich_help_panel or "Options", []).append(flag(option))
        for panel, rows in panels.items():
            if (first := shown.setdefault((panel, *rows), name)) != name:
                yield f"**{panel}:** as for [`{first}`](#d2dcell-{first})."
            elif any(row[2] for row in rows):
                yield table((panel, "Meaning", "Variable"), rows)
            else:
                yield table((panel, "Meaning"), [row[:2] for row in rows])


def flag(option):
    if not option.opts[0].startswith("-"):
        return f"`{option.metavar or option.name.upper()}`", option.help or "", ""
    value = "" if option.is_flag else f" {option.metavar or 'VALUE'}"
    default = "" if option.default in (None, False) else f" Default: `{option.default}`."
    variable = f"`{option.envvar}`" if option.envvar else ""
    return f"`{option.opts[0]}{value}`", f"{option.help or ''}{default}", variable


def scenario_page():
    others = ", ".join(f"`{name}` for `{key}`" for key, name in CELL_FIELDS.items() if key != name)
    yield from (
        "# Scenario keys",
        "```toml\npairs = 60\nk = [3, 6]\n\n[cell]\nd2d_outage = 0.05\n```",
        "A scenario is a TOML file in which every key is optional, and an unknown one is refused. "
        "`--set cell.d2d_outage=0.05` sets any key without a file, and so does a keyword of "
        "`simulate`. There a list sweeps, and `drops` and `slots` say how much to simulate. "
        "Paths start from the file's folder.",
        f"A key of `[cell]` may stand at the top as well. These spellings are taken too: {others}.",
        fields(Scenario),
        "## [cell]",
        fields(CellConfig, {*CELL_FIELDS.values(), "bs_interference", "random_seed"}),
    )
    for name, field in Scenario.model_fields.items():
        for kind in field.annotation, *typing.get_args(field.annotation):
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from (f"## [{name}]", f"{field.description}.", fields(kind))


def metrics_page():
    rows = [(f"`{m.name}`", m.label, m.unit, m.description) for m in METRICS.values()]
    yield from (
        "# Metrics",
        "`simulate`, `testbed`, `devices`, `GET /stats` and the dashboard all report these. "
        "A metric with nothing to average over is null. One shown in % is stored as a share from "
        "0 to 1. [Results](results.md) explains their intervals.",
        table(("Name", "Shown as", "Unit", "Meaning"), rows),
    )


def pages():
    made = {
        "python": python_page(),
        "commands": commands_page(),
        "scenario": scenario_page(),
        "metrics": metrics_page(),
    }
    return {
        Path(__file__).with_name(f"{name}.md"): "\n\n".join(filter(None, [NOTICE, *parts])) + "\n"
        for name, parts in made.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
