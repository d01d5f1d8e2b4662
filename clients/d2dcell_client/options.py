"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Url = Annotated[str, Option(envvar="D2DCELL_URL", help="The station's address.")]
Cell = Annotated[str, Option(envvar="D2DCELL_CELL", help="The cell's name.")]
Token = Annotated[
    str | None,
    Option(envvar="D2DCELL_TOKEN", help="The operator's token. The variable keeps it out of ps."),
]
Json = Annotated[bool, Option("--json", help="Print only JSON, one line per result.")]


def _scenario_option(name: str, text: str, metavar: str | None = None) -> object:
    variable = f"D2DCELL_{name.upper()}"
    return Option(
        f"--{name}", envvar=variable, help=text, metavar=metavar, rich_help_panel="Scenario"
    )


ScenarioSource = Annotated[
    str | None, _scenario_option("scenario", "paper (the default), isolated, or a TOML file.")
]
Subchannels = Annotated[int | None, _scenario_option("subchannels", "N; 10 in a new cell.")]
Pairs = Annotated[int | None, _scenario_option("pairs", "M; 30 by default.")]
K = Annotated[int | None, _scenario_option("k", "Most pairs on a subchannel; 3 in a new cell.")]
Bits = Annotated[str | None, _scenario_option("bits", "q: 1, 2, 4 or inf; 2 in a new cell.", "Q")]
Algorithm = Annotated[
    str | None, _scenario_option("algorithm", "A name, or module:function; rpa in a new cell.")
]
Policy = Annotated[str | None, _scenario_option("policy", "max_rate or proportional_fair.")]
Rounds = Annotated[int | None, _scenario_option("rounds", "Rounds of feedback: 1 or 2.")]
Seed = Annotated[int | None, _scenario_option("seed", "Fixes every draw; 0 by default.")]
GainsFile = Annotated[
    Path | None, _scenario_option("gains", "Measured link gains: a table or a k7 trace.")
]
InterferenceFile = Annotated[
    Path | None, _scenario_option("interference", "Measured interference samples, in dBm.")
]
SCENARIO_FLAGS = (
    *("subchannels", "pairs", "k", "bits", "algorithm", "policy", "rounds", "seed"),
    *("gains", "interference"),
)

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
