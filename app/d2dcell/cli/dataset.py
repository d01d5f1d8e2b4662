"""`d2dcell dataset`: problems with their answers, to learn from."""

import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from d2dcell_client.cli.flags import with_scenario_flags

from .simulate import Drops, ScenarioArgument, Slots, Workers, experiment, plan_from_flags

_log = logging.getLogger("d2dcell")


@with_scenario_flags(sweeps=True)
def dataset(
    settings: dict[str, Any],
    out: Annotated[Path, Option(metavar="FILE.npz", help="The file to write.")],
    source: ScenarioArgument = None,
    drops: Drops = None,
    slots: Slots = None,
    workers: Workers = None,
) -> None:
    """Write a simulated cell's problems, each with an algorithm's answer: by default exact's.

    Example: d2dcell dataset --out cell.npz --bits 4 --drops 50 --slots 20
    """
    from d2dcell.lab.dataset import write_dataset
    from d2dcell.lab.storage.table_file import check_writable

    check_writable(out, "--out", [".npz"])
    with experiment(f"{out} was left as it was."):
        runs = plan_from_flags(settings, source, drops, slots, default_algorithm="exact")
        problems, proved = write_dataset(runs, out, workers, progress_label="Solving")
    _log.info(
        "Wrote %s problems to %s; %s answers are proved optimal.",
        f"{problems:,}",
        out,
        f"{proved:,}",
    )
