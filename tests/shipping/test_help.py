import pytest
import typer
from typer.testing import CliRunner

from d2dcell.cli import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_an_example_and_no_switch_as_taking_a_value(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"]).output
    assert "Example" in shown
    assert "bool>" not in shown


@pytest.mark.parametrize("command", COMMANDS)
def test_no_group_of_flags_is_long(command):
    panels = [parameter.rich_help_panel for parameter in COMMANDS[command].params]
    assert max(map(panels.count, panels)) <= 12
