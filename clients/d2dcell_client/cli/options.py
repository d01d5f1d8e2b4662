"""The flags that several commands share."""

from typing import Annotated

from typer import Option

Url = Annotated[str, Option(envvar="D2DCELL_URL", help="The station's address.")]
Cell = Annotated[str, Option(envvar="D2DCELL_CELL", help="The cell's name.")]
Token = Annotated[
    str | None,
    Option(envvar="D2DCELL_TOKEN", help="The operator's token. The variable keeps it out of ps."),
]
Json = Annotated[bool, Option("--json", help="Print only JSON, one line per result.")]

Slots = Annotated[
    int | None, Option(min=1, envvar="D2DCELL_SLOTS", help="Stop after this many slots.")
]
Interval = Annotated[
    float | None,
    Option(
        min=0,
        max=3600,
        envvar="D2DCELL_INTERVAL",
        help="Seconds a slot: 0.25 by default, or 0 with --slots.",
    ),
]
