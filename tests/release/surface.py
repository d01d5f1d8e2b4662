"""Prints a line for each thing that a program can rely on, in whichever d2dcell is installed."""

import dataclasses
import importlib
import inspect

import typer
from pydantic import BaseModel

from d2dcell.api.app import spec
from d2dcell.cli import app

PACKAGES = (
    *("d2dcell", "d2dcell.allocation", "d2dcell.lab", "d2dcell.store"),
    *("d2dcell_client", "d2dcell_protocol", "d2dcell_protocol.files"),
)


def arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} in place {place}"
        elif parameter.kind == parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"{name} can do without {parameter.name}"


def members(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for member in dir(kind):
        if not member.startswith("_") and not hasattr(BaseModel, member):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member)):
                yield from arguments(f"{name}.{member}", method)


def names():
    for package in map(importlib.import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            yield from arguments(name, value)
            if inspect.isclass(value):
                yield from members(name, value)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (f"{name} {flag}" for flag in option.opts)
            if option.envvar:
                yield f"{name} reads {option.envvar}"


def routes():
    for path, methods in spec()["paths"].items():
        for method, route in methods.items():
            yield f"{method} {path} is {route['operationId']}"
            yield from (f"{method} {path} {p['name']}" for p in route.get("parameters", []))


print(*names(), *flags(), *routes(), sep="\n")
