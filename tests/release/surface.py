"""Prints a line for each thing that a program can rely on, in whichever d2dcell is installed."""

import dataclasses
import importlib
import importlib.util
import inspect
import typing

import typer
from pydantic import BaseModel

from d2dcell.api.app import spec
from d2dcell.cli import app
from d2dcell_client import Scenario

PACKAGES = (
    *("d2dcell", "d2dcell.allocation", "d2dcell.lab", "d2dcell.store"),
    *("d2dcell_client", "d2dcell_protocol", "d2dcell_protocol.files"),
)
if importlib.util.find_spec("d2dcell.env"):  # since 0.2.0
    PACKAGES += ("d2dcell.env",)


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
    if issubclass(kind, BaseModel):
        yield from (f"{name}.{field}" for field in kind.model_fields)
        for field, info in kind.model_fields.items():
            if not info.is_required():
                yield f"{name} can do without {field}"
    for member in dir(kind):
        if not member.startswith("_") and not hasattr(BaseModel, member):
            yield f"{name}.{member}"
            method = getattr(kind, member)
            if inspect.isfunction(method) or inspect.ismethod(method):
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


def keys(prefix, annotation):
    """The keys of a scenario's table, and the words that each may be set to."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{prefix}.{name}"
            yield from keys(f"{prefix}.{name}", field.annotation)
    elif typing.get_origin(annotation) is typing.Literal:
        yield from (f"{prefix} may be {word}" for word in typing.get_args(annotation))
    else:
        for part in typing.get_args(annotation):
            yield from keys(prefix, part)


print(*names(), *flags(), *routes(), *keys("scenario", Scenario), sep="\n")
