"""The flags that several commands share."""

from typing import Annotated, Any

from typer import Option


def option(name: str, text: str, panel: str, **more: Any) -> Any:
    """A flag that can also be given as the environment variable D2DCELL_NAME."""
    variable = f"D2DCELL_{name.upper().replace('-', '_')}"
    return Option(f"--{name}", envvar=variable, help=text, rich_help_panel=panel, **more)


Url = Annotated[str, option("url", "The station's address.", "Station", metavar="URL")]
Cell = Annotated[str, option("cell", "The cell's name.", "Station", metavar="NAME")]
Token = Annotated[
    str | None,
    option(
        "token",
        "The operator's token. Prefer the variable, which other users cannot see in ps.",
        "Station",
        metavar="TOKEN",
    ),
]
Json = Annotated[bool, Option("--json", help="Print only JSON, one line per result.")]

Slots = Annotated[
    int | None, option("slots", "Stop after this many slots.", "Pace", metavar="N", min=1)
]
Interval = Annotated[
    float | None,
    option(
        "interval",
        "Seconds between slots: 0.25 by default, or 0 with --slots.",
        "Pace",
        metavar="S",
        min=0,
        max=3600,
    ),
]
Follow = Annotated[
    bool,
    option("follow", "Report, then wait for a controller or the station's clock to grant.", "Pace"),
]
