"""A sweep's problems and an algorithm's answers, as stacked arrays in one .npz file."""

import json
import shutil
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np

from d2dcell.allocation import AlgorithmError
from d2dcell.engine.engine import Engine
from d2dcell.files.drafts import replacing
from d2dcell.plugins import located
from d2dcell_channel.factory import open_channel

from .sweep.plan.runs import Run
from .sweep.play.player import progress
from .sweep.play.workers import Crew

Arrays = dict[str, tuple[type, tuple[int, ...]]]
"""Each array's type, and its shape for one problem."""


def write_dataset(
    runs: Sequence[Run], out: Path, workers: int | None = None, label: str | None = None
) -> tuple[int, int]:
    """Gives the number of problems, and of answers proved optimal.

    Each drop goes to a file of its own slot by slot, and those are then copied into the arrays,
    so memory holds only a few problems at a time.
    """
    if len({(run.config.subchannels, run.pairs) for run in runs}) > 1:
        raise ValueError("a stack's problems share one shape: sweep neither subchannels nor pairs")
    jobs = [(number, run, drop) for number, run in enumerate(runs) for drop in range(run.drops)]
    count, proved = sum(run.drops * run.slots for run in runs), 0
    with (
        replacing(out, "wb") as file,
        TemporaryDirectory(prefix=f".{out.name}.", dir=out.parent) as folder,
    ):
        with progress(label, len(jobs)) as advance, Crew(workers).hired(len(jobs)) as hired:
            for optimal in hired.map(partial(_play, Path(folder)), jobs):
                proved += optimal
                advance(1)
        parts = [Path(folder, f"{number}-{drop}") for number, _, drop in jobs]
        texts = {"pairs": sorted(open_channel(runs[0].scenario, runs[0].config).pairs)}
        texts["settings"] = [json.dumps(run.settings) for run in runs]
        _pack(file, parts, _arrays(runs[0]), count, texts)
    return count, proved


def _arrays(run: Run) -> Arrays:
    subchannels, pairs = run.config.subchannels, run.pairs
    return {
        "rates": (np.float64, (subchannels, pairs)),
        "weights": (np.float64, (subchannels, pairs)),
        "budgets": (np.float64, (subchannels,)),
        "assignment": (np.int64, (pairs,)),
        "sum_rate": (np.float64, ()),
        "proved_optimal": (np.bool_, ()),
        **dict.fromkeys(("k", "run", "drop", "slot"), (np.int64, ())),
    }


def _play(folder: Path, job: tuple[int, Run, int]) -> int:
    number, run, drop = job
    cell = Engine(run.scenario.model_copy(update={"pairs": run.pairs}), drop, run.slots)
    algorithm, proved = run.scheduler.start(run.scenario.seed, drop), 0
    part, arrays = folder / f"{number}-{drop}", _arrays(run)
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(part.with_suffix(f".{name}").open("wb")) for name in arrays
        }
        for slot in range(1, run.slots + 1):
            try:
                answer = cell.decide(algorithm)
            except AlgorithmError as error:
                raise located(error, f"drop {drop}, slot {slot}") from None
            values = vars(cell.observe()) | vars(answer)
            values |= {"proved_optimal": answer.proved_optimal, "run": number, "drop": drop}
            for name, (kind, _) in arrays.items():
                files[name].write(np.asarray(values[name], kind).tobytes())
            proved += answer.proved_optimal
            cell.step(answer)
    return proved


def _pack(
    file: BinaryIO,
    parts: Sequence[Path],
    arrays: Arrays,
    count: int,
    texts: Mapping[str, Sequence[str]],
) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, (kind, shape) in arrays.items():
            header = {"descr": np.dtype(kind).str, "fortran_order": False, "shape": (count, *shape)}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)
                for path in (part.with_suffix(f".{name}") for part in parts):
                    with path.open("rb") as values:
                        shutil.copyfileobj(values, member)
                    path.unlink()
        for name, lines in texts.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.array(lines))
