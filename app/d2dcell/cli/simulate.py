"""`d2dcell simulate`, and the flags that it shares with `figures`."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Argument, Context, Exit, Option

from d2dcell_client.options import SCENARIO_FLAGS, Json

_log = logging.getLogger("d2dcell")

_NUMBERS = ("subchannels", "pairs", "k", "rounds", "seed")
_FILES = ("scenario", "gains", "interference")

Workers = Annotated[int | None, Option(min=1, help="Processes that play; by default one a core.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Play on this Dask scheduler's workers.")
]
_Values = list[str] | None


def _values(text: str) -> Any:
    panel = "Scenario (a list such as 1,2,3 sweeps)"
    return Option(help=text, metavar="LIST", rich_help_panel=panel)


def _file(text: str) -> Any:
    return Option(help=text, metavar="FILE", rich_help_panel="Files")


def simulate(
    context: Context,
    source: Annotated[
        str | None, Argument(metavar="SCENARIO.toml", help="The same as --scenario.")
    ] = None,
    drops: Annotated[int | None, Option(min=1, help="Drops a run; 20 by default.")] = None,
    slots: Annotated[int | None, Option(min=1, help="Slots a drop; 100 by default.")] = None,
    as_json: Json = False,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None, _file("Results, as .csv or .jsonl. A sweep resumes from it.")
    ] = None,
    plot: Annotated[Path | None, _file("A plot of the sweep, as .png, .pdf or .svg.")] = None,
    trace: Annotated[Path | None, _file("A row per slot and pair, as .csv or .jsonl.")] = None,
    scenario: Annotated[_Values, _values("paper (the default), isolated, or a TOML file.")] = None,
    subchannels: Annotated[_Values, _values("N; 10 by default.")] = None,
    pairs: Annotated[_Values, _values("M; 30 by default.")] = None,
    k: Annotated[_Values, _values("Most pairs on a subchannel; 3 by default.")] = None,
    bits: Annotated[_Values, _values("q: 1, 2, 4 or inf; 2 by default.")] = None,
    algorithm: Annotated[_Values, _values("A name, or module:function; rpa by default.")] = None,
    policy: Annotated[_Values, _values("max_rate (the default) or proportional_fair.")] = None,
    rounds: Annotated[_Values, _values("Rounds of feedback: 1 (the default) or 2.")] = None,
    seed: Annotated[_Values, _values("Fixes every draw; 0 by default.")] = None,
    gains: Annotated[_Values, _values("Measured link gains: a table or a k7 trace.")] = None,
    interference: Annotated[_Values, _values("Measured interference samples, in dBm.")] = None,
) -> None:
    """Run the testbed's cell many times, without HTTP, and sweep its settings."""
    from d2dcell.files.results import write_json_lines
    from d2dcell.lab.planning import plan
    from d2dcell.lab.runs import swept
    from d2dcell.lab.sweep import run_sweep
    from d2dcell.lab.tables import print_sweep

    if source is not None and scenario:
        raise ValueError("give the scenario once: as the argument, or with --scenario")
    flags = {name: _parsed(name, context.params[name]) for name in SCENARIO_FLAGS}
    advice = "The same command resumes it." if out else "With --out FILE, a sweep can resume."
    with experiment(advice) as stdout:

        def print_row(row: dict[str, Any]) -> None:
            if as_json:
                # On a terminal, it goes above the progress bar.
                write_json_lines([row], sys.stdout if _both_seen(stdout) else stdout)
                stdout.flush()

        runs = plan(_parsed("scenario", scenario) or source, drops=drops, slots=slots, **flags)
        rows = run_sweep(runs, out, trace, plot, workers, cluster, progress=True, on_row=print_row)
    if not as_json:
        print_sweep(rows, swept(runs))


@contextmanager
def experiment(advice: str = "") -> Iterator[TextIO]:
    """Gives stdout, which a user's algorithm then cannot print to. A signal ends it cleanly."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    stdout = sys.stdout
    try:
        with redirect_stdout(sys.stderr):
            yield stdout
    except KeyboardInterrupt:
        _log.warning("Interrupted. %s", advice)
        raise Exit(130) from None


def _both_seen(stdout: TextIO) -> bool:
    return stdout.isatty() and sys.stderr.isatty()


def _parsed(name: str, given: _Values) -> list[Any] | None:
    """A flag's values, whether it was repeated or has commas. A file's name may have them too."""
    items: list[str] = []
    for text in given or []:
        items += [text] if name in _FILES and _is_file(text) else map(str.strip, text.split(","))
    if "" in items:
        raise ValueError(f"--{name} has an empty value: write a list as a,b,c with no spaces")
    return [_integer(name, item) if name in _NUMBERS else item for item in items] or None


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # too long for one name
        return False


def _integer(name: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"--{name} has {text!r:.40}: give whole numbers, as in 1,2,3") from None
