"""`d2dcell dataset`: problems with their answers, to learn from."""

import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from d2dcell_client.cli.flags import with_scenario_flags
from d2dcell_client.settings import read_settings, respelled

from .simulate import Workers, experiment

_log = logging.getLogger("d2dcell")


@with_scenario_flags(sweeps=True)
def dataset(
    settings: dict[str, Any],
    out: Annotated[Path, Option(metavar="FILE.npz", help="The file to write.")],
    source: Annotated[
        str | None, Argument(metavar="SCENARIO.toml", help="The same as --scenario.")
    ] = None,
    drops: Annotated[int | None, Option(min=1, help="Drops a run; 20 by default.")] = None,
    slots: Annotated[int | None, Option(min=1, help="Slots a drop; 100 by default.")] = None,
    workers: Workers = None,
) -> None:
    """Write a simulated cell's problems, each with an algorithm's answer: by default exact's.

    Example: d2dcell dataset --out cell.npz --bits 4 --drops 50 --slots 20
    """
    from d2dcell.lab.dataset import write_dataset
    from d2dcell.lab.sweep.output import check_writable
    from d2dcell.lab.sweep.plan import plan

    check_writable(out, "--out", [".npz"])
    scenario = settings.pop("scenario", None)
    if source is not None and scenario:
        raise ValueError("give the scenario once: as the argument, or with --scenario")
    scenario = scenario or source
    settings = {"drops": drops, "slots": slots} | respelled(settings)
    with experiment(f"{out} was left as it was."):
        runs = [
            run
            for each in (scenario if isinstance(scenario, list) else [scenario])
            for run in plan(
                each, **{"algorithm": read_settings(each).get("algorithm", "exact")} | settings
            )
        ]
        count, proved = write_dataset(runs, out, workers, label="Solving")
    _log.info(
        "Wrote %s problems to %s; %s answers are proved optimal.", f"{count:,}", out, f"{proved:,}"
    )
