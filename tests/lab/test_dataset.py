import json
import tracemalloc

import numpy as np
import pytest

from d2dcell import Decision, solve
from d2dcell.lab.dataset import write_dataset
from d2dcell.lab.plan import plan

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


def test_memory_holds_a_small_part_of_the_file(tmp_path, monkeypatch):
    # This cache has a fixed size, which a file small enough for a test would not dwarf.
    monkeypatch.setattr("d2dcell_channel.static._MAX_KEPT_GAINS", 0)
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


def quieter(problem):
    """It cuts every pair by 10 dB, and fills the budgets that this frees."""
    answer = solve(problem.rates, problem.weights / 10, problem.budgets, problem.k)
    return Decision(answer.assignment, power_dbm=problem.max_power_dbm - 10)


def test_an_answer_with_power_cuts_is_stored_with_the_rates_and_weights_at_those_powers(
    command, tmp_path
):
    runs = plan(**SMALL, algorithm=quieter, drops=3, slots=20)
    write_dataset(runs, tmp_path / "d.npz", workers=1)
    with np.load(tmp_path / "d.npz") as file:
        stack = dict(file)
    chosen = stack["assignment"][:, None, :] == np.arange(4)[:, None]
    budgets = np.maximum(stack["budgets"], 0)
    assert ((stack["full_power_weights"] * chosen).sum(axis=2) > budgets).any()
    assert ((stack["weights"] * chosen).sum(axis=2) <= budgets).all()
    expected = np.log2(1 + (2 ** stack["full_power_rates"] - 1) / 10) * chosen
    assert stack["rates"] * chosen == pytest.approx(expected)
    assert stack["sum_rate"] == pytest.approx(expected.sum(axis=(1, 2)))
    assert set(stack["power_dbm"][stack["assignment"] >= 0]) == {-10}
    assert len(command("solve", tmp_path / "d.npz", "--json")[1].splitlines()) == 60
