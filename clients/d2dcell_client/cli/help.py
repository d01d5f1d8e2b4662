"""How every command's help looks."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption


class _Command(TyperCommand):
    """By default, Typer shows a switch as if it took a `<bool>`."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)
        for parameter in parameters:
            if isinstance(parameter, TyperOption) and parameter.is_flag:
                parameter.metavar = ""
        return parameters


class _Group(TyperGroup, _Command):
    pass


class App(typer.Typer):
    """A Typer application with no shell completion and with ordinary tracebacks."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            cls=_Group, add_completion=False, pretty_exceptions_enable=False, **options
        )

    def command(self, *name: Any, **options: Any) -> Any:
        return super().command(*name, cls=_Command, **options)
