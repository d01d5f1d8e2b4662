import json
import tracemalloc

import numpy as np
import pytest

from d2dcell import solve
from d2dcell.lab.dataset import write_dataset
from d2dcell.lab.sweep.plan import plan

SMALL = {"subchannels": 4, "pairs": 6, "samples": 200, "scenario": "isolated"}


def test_the_answers_are_optimal_and_solve_reads_the_stack(command, tmp_path):
    flags = [f"--set={name}={value}" for name, value in SMALL.items()]
    effort = "--drops", 2, "--slots", 3, "--k", "1,2", "--workers", 2
    assert command("dataset", "--out", tmp_path / "d.npz", *flags, *effort)[0] == 0
    with np.load(tmp_path / "d.npz") as file:
        stack = dict(file)
    assert (stack["rates"].shape, stack["k"].tolist()) == ((12, 4, 6), [1] * 6 + [2] * 6)
    assert stack["drop"].tolist() == [0, 0, 0, 1, 1, 1] * 2
    assert [json.loads(text)["k"] for text in stack["settings"]] == [1, 2]
    problems = zip(*(stack[name] for name in ("rates", "weights", "budgets", "k")), strict=True)
    optima = [solve(*problem, "exhaustive").sum_rate for problem in problems]
    granted = np.take_along_axis(stack["rates"], stack["assignment"][:, None], 1)[:, 0]
    assert (granted * (stack["assignment"] >= 0)).sum(axis=1) == pytest.approx(optima)
    assert stack["sum_rate"] == pytest.approx(optima)
    _, solved, _ = command("solve", tmp_path / "d.npz", "--algorithm", "exact", "--json")
    assert [json.loads(line)["sum_rate"] for line in solved.splitlines()] == pytest.approx(optima)
    assert [path.name for path in tmp_path.iterdir()] == ["d.npz"]


def test_memory_holds_a_small_part_of_the_file(tmp_path):
    runs = plan(
        "isolated", subchannels=20, pairs=100, samples=50, algorithm="ssa", drops=1, slots=600
    )
    write_dataset(plan(**SMALL, algorithm="ssa", drops=1, slots=1), tmp_path / "d.npz")  # imports
    tracemalloc.start()
    write_dataset(runs, tmp_path / "d.npz", workers=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (tmp_path / "d.npz").stat().st_size / 4


def test_problems_of_two_shapes_are_refused(tmp_path):
    with pytest.raises(ValueError, match="one shape"):
        write_dataset(plan(**SMALL | {"pairs": [5, 6]}), tmp_path / "d.npz")
