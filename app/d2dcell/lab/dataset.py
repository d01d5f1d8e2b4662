"""A sweep's problems and an algorithm's answers, as stacked arrays in one .npz file."""

import json
import shutil
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from d2dcell.allocation import AlgorithmError, Allocation
from d2dcell.engine.engine import Engine
from d2dcell.files.drafts import replacing
from d2dcell.plugins import located
from d2dcell.station.rates import granted_rates
from d2dcell_channel.factory import open_channel
from d2dcell_protocol import from_db

from .plan.runs import Run
from .run.progress import show_progress
from .run.workers import WorkerPool

_FULL_POWER_ARRAYS = "full_power_rates", "full_power_weights"


class _Array(NamedTuple):
    """An array's type, and its shape for one problem."""

    dtype: type
    shape: tuple[int, ...] = ()


class _Job(NamedTuple):
    run_number: int
    run: Run
    drop: int

    def path(self, folder: Path, array: str) -> Path:
        return folder / f"{self.run_number}-{self.drop}.{array}"


class _Answers(NamedTuple):
    """How many of a drop's answers were proved optimal, and how many cut a pair's power."""

    proved_optimal: int
    with_power_cuts: int


def write_dataset(
    runs: Sequence[Run], out: Path, workers: int | None = None, progress_label: str | None = None
) -> tuple[int, int]:
    """Returns the number of problems, and the number of answers that were proved optimal.

    Each drop is written to files of its own, slot by slot, and those are then copied into the
    arrays. Memory so holds only a few problems at a time.

    `rates` and `weights` hold for the answer's `power_dbm`, so the assignment is always feasible
    for them and gives `sum_rate`. If any answer cuts a pair's power, `full_power_rates` and
    `full_power_weights` hold what the scheduler was given.
    """
    if len({(run.config.subchannels, run.pairs) for run in runs}) > 1:
        raise ValueError("a stack's problems share one shape: sweep neither subchannels nor pairs")
    jobs = [_Job(number, run, drop) for number, run in enumerate(runs) for drop in range(run.drops)]
    problems, arrays = sum(run.drops * run.slots for run in runs), _arrays_of(runs)
    first = runs[0]
    texts = {
        "pairs": sorted(open_channel(first.scenario, first.config, slots=first.slots).pairs),
        "settings": [json.dumps(run.settings) for run in runs],
    }
    with (
        replacing(out, "wb") as file,
        TemporaryDirectory(prefix=f".{out.name}.", dir=out.parent) as temporary,
    ):
        folder, answers = Path(temporary), []
        with (
            show_progress(progress_label, len(jobs)) as advance,
            WorkerPool(workers).start(len(jobs)) as started,
        ):
            for answers_of_drop in started.map(partial(_write_drop, folder, arrays), jobs):
                answers.append(answers_of_drop)
                advance(1)
        if not any(each.with_power_cuts for each in answers):
            arrays = {name: arrays[name] for name in arrays if name not in _FULL_POWER_ARRAYS}
        parts = {name: [job.path(folder, name) for job in jobs] for name in arrays}
        _write_archive(file, arrays, parts, problems, texts)
    return problems, sum(each.proved_optimal for each in answers)


def _arrays_of(runs: Sequence[Run]) -> dict[str, _Array]:
    subchannels, pairs = runs[0].config.subchannels, runs[0].pairs
    matrix = _Array(np.float64, (subchannels, pairs))
    arrays = {
        "rates": matrix,
        "weights": matrix,
        "budgets": _Array(np.float64, (subchannels,)),
        "assignment": _Array(np.int64, (pairs,)),
        "power_dbm": _Array(np.float64, (pairs,)),
        "sum_rate": _Array(np.float64),
        "proved_optimal": _Array(np.bool_),
        **dict.fromkeys(("k", "run", "drop", "slot"), _Array(np.int64)),
    }
    if all(run.scheduler.is_built_in for run in runs):  # These never cut power.
        return arrays
    return arrays | dict.fromkeys(_FULL_POWER_ARRAYS, matrix)


def _write_drop(folder: Path, arrays: Mapping[str, _Array], job: _Job) -> _Answers:
    run, drop = job.run, job.drop
    engine = Engine(run.scenario.model_copy(update={"pairs": run.pairs}), drop, run.slots)
    algorithm = run.scheduler.start(run.scenario.seed, drop)
    proved_optimal = with_power_cuts = 0
    with ExitStack() as stack:
        files = {name: stack.enter_context(job.path(folder, name).open("wb")) for name in arrays}
        for slot in range(1, run.slots + 1):
            try:
                answer = engine.decide(algorithm)
            except AlgorithmError as error:
                raise located(error, f"drop {drop}, slot {slot}") from None
            values = _values_of(engine, answer) | {"run": job.run_number, "drop": drop}
            for name, array in arrays.items():
                files[name].write(np.asarray(values[name], array.dtype).tobytes())
            proved_optimal += values["proved_optimal"]
            with_power_cuts += answer.power_dbm is not None
            engine.step(answer)
    return _Answers(proved_optimal, with_power_cuts)


def _values_of(engine: Engine, answer: Allocation) -> dict[str, Any]:
    """One slot's entry in each array."""
    problem, plan, config = engine.observe(), engine.plan, engine.config
    values = {
        "rates": problem.rates,
        "weights": problem.weights,
        "full_power_rates": problem.rates,
        "full_power_weights": problem.weights,
        "budgets": problem.budgets,
        "k": problem.k,
        "slot": problem.slot,
        "assignment": answer.assignment,
        "power_dbm": np.full(len(answer.assignment), config.d2d_power_dbm),
        "sum_rate": answer.sum_rate,
        "proved_optimal": answer.proved_optimal,
    }
    if answer.power_dbm is None:
        return values

    levels, power_dbm = plan.reports.levels, answer.power_dbm
    rates = granted_rates(config, levels, plan.offsets_db, power_dbm, plan.rate_caps)
    if plan.priorities is not None:
        rates = rates * plan.priorities
    (served,) = (answer.assignment >= 0).nonzero()
    return values | {
        "rates": rates,
        "weights": problem.weights * from_db(power_dbm - config.d2d_power_dbm),
        "power_dbm": power_dbm,
        "sum_rate": rates[answer.assignment[served], served].sum(),
        "proved_optimal": False,  # Any bound is for the problem at full power.
    }


def _write_archive(
    file: BinaryIO,
    arrays: Mapping[str, _Array],
    parts: Mapping[str, Sequence[Path]],
    problems: int,
    texts: Mapping[str, Sequence[str]],
) -> None:
    """Joins each array's parts into an .npz file, and deletes each part once it is copied."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            header = {
                "descr": np.dtype(array.dtype).str,
                "fortran_order": False,
                "shape": (problems, *array.shape),
            }
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)
                for path in parts[name]:
                    with path.open("rb") as part:
                        shutil.copyfileobj(part, member)
                    path.unlink()
        for name, lines in texts.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, np.array(lines))
