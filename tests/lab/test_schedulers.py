"""A user's scheduler in a sweep."""

import importlib
import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from d2dcell import AlgorithmError, simulate, solve
from tests.lab.small import PERIODIC_SCHEDULER, SMALL, in_a_notebook, lines_of, main_metrics

ONE_WORKER = SMALL | {"workers": 1}


def weighted(problem, weights=1):
    return solve(problem.rates * weights, problem.weights, problem.budgets, problem.k)


def powered(problem, alpha):
    return solve(problem.rates**alpha, problem.weights, problem.budgets, problem.k)


def from_disk(problem, path):
    return weighted(problem, float(Path(path).read_text()))


def periodic(period):
    return PERIODIC_SCHEDULER.replace("PERIOD", str(period))


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "periodic.py"
    sys.modules.pop("periodic", None)


def test_a_redefined_function_and_an_edited_or_reloaded_module_run_their_new_code(module):
    def throughputs(period):
        module.write_text(periodic(period))
        reloaded = importlib.reload(importlib.import_module("periodic"))
        algorithms = [
            "periodic:Periodic",
            reloaded.Periodic,
            in_a_notebook(periodic(period))["Periodic"],
        ]
        return {row["throughput_bps_hz"] for row in simulate(**ONE_WORKER, algorithm=algorithms)}

    assert throughputs(1) == {0}
    assert throughputs(1000) == {simulate(**ONE_WORKER)[0]["throughput_bps_hz"]}


def test_a_scheduler_with_memory_gives_one_result_with_any_workers(module, tmp_path):
    module.write_text(periodic(3))
    sweep = SMALL | {
        "algorithm": ["periodic:Periodic", in_a_notebook(periodic(3))["Periodic"]],
        "bits": [2, 4],
    }
    rows = simulate(**sweep, workers=1, trace=tmp_path / "trace.jsonl")
    served = {line["slot"] for line in lines_of(tmp_path / "trace.jsonl") if line["rate_bps_hz"]}
    assert served == {1, 2, 4}
    assert main_metrics(rows[0]) == main_metrics(rows[1])
    assert rows == simulate(**sweep, workers=2)


def test_retrained_weights_are_simulated_again_and_the_built_ins_row_is_kept(tmp_path):
    weights, out = tmp_path / "weights", tmp_path / "out.jsonl"
    sweep = ONE_WORKER | {"algorithm": ["rpa", from_disk], "params": {"path": weights}, "out": out}
    weights.write_text("0")
    assert simulate(**sweep)[1]["throughput_ratio"] == 0
    out.write_text(out.read_text().replace('"version": "', '"version": "kept ', 1))
    weights.write_text("1")
    assert simulate(**sweep, reuse=True)[1]["throughput_ratio"] == 0
    rows = simulate(**sweep)
    assert rows[1]["throughput_ratio"] == 1
    assert rows[0]["version"].startswith("kept")
    assert lines_of(out) == rows


def test_code_that_has_plainly_changed_is_never_reused(module, tmp_path):
    files = {"out": tmp_path / "out.csv", "trace": tmp_path / "trace.csv", "reuse": True}
    for period, served in (1, False), (1000, True):
        module.write_text(periodic(period))
        algorithms = ["periodic:Periodic", in_a_notebook(periodic(period))["Periodic"]]
        rows = simulate(**ONE_WORKER, algorithm=algorithms, **files)
        assert [row["throughput_bps_hz"] > 0 for row in rows] == [served] * 2


def test_a_problems_columns_have_the_names_that_the_trace_gives_them(tmp_path):
    def second_pair_only(problem):
        return weighted(problem, np.array(problem.pairs) == "p2")

    trace = tmp_path / "trace.jsonl"
    simulate(**ONE_WORKER | {"pairs": 12, "slots": 20}, algorithm=second_pair_only, trace=trace)
    assert {line["pair"] for line in lines_of(trace) if line["rate_bps_hz"]} == {"p2"}


def test_a_paired_ratio_shows_a_difference_that_separate_intervals_hide():
    rpa, ccsaa = simulate(
        **ONE_WORKER | {"drops": 12, "slots": 20}, k=2, algorithm=["rpa", "ccsaa"]
    )
    assert rpa["throughput_bps_hz_ci95"][0] < ccsaa["throughput_bps_hz"]
    assert ccsaa["throughput_ratio_ci95"][1] < 1
    assert ccsaa["throughput_ratio"] * rpa["throughput_bps_hz"] == pytest.approx(
        ccsaa["throughput_bps_hz"]
    )


def test_each_algorithm_runs_once_for_each_choice_of_the_params_that_it_takes():
    rows = simulate(**ONE_WORKER, algorithm=["rpa", powered, weighted], params={"alpha": [3, 1]})
    found = [(row["algorithm"], row["params.alpha"]) for row in rows]
    assert found == [("rpa", None), ("powered", 3), ("powered", 1), ("weighted", None)]
    assert main_metrics(rows[0]) == main_metrics(rows[2]) == main_metrics(rows[3])


def test_schedulers_of_one_name_are_told_apart():
    def rpa(problem):
        return weighted(problem, 0)

    same = [
        rpa,
        "rpa",
        rpa,
        lambda p: weighted(p),
        lambda p: weighted(p, 0),
        partial(powered, alpha=2),
    ]
    rows = simulate(**ONE_WORKER, algorithm=same, baseline={"algorithm": "rpa"})
    names = ["rpa #2", "rpa", "lambda", "lambda #2", "powered(alpha=2)"]
    assert [row["algorithm"] for row in rows] == names
    assert [row["throughput_ratio"] for row in rows[:4]] == [0, 1, 1, 0]


def test_a_label_is_only_a_label():
    rows = simulate(**ONE_WORKER, algorithm={"Paper": "rpa", "ssa": weighted, "rpa": "ssa"})
    assert [row["algorithm"] for row in rows] == ["Paper", "ssa", "rpa"]
    assert main_metrics(rows[0]) == main_metrics(rows[1]) != main_metrics(rows[2])
    assert main_metrics(rows[2]) == main_metrics(simulate(**ONE_WORKER, algorithm="ssa")[0])


@pytest.mark.parametrize(
    "values", [np.arange(6), [np.ones(6), np.zeros(6)], [[0, 1] * 3], (1,) * 6]
)
def test_an_array_is_one_value_and_its_row_remakes_itself(values):
    rows = simulate(**ONE_WORKER, algorithm=weighted, params={"weights": values})
    listed = values if isinstance(values, list) else [values]
    for row, weights in zip(rows, listed, strict=True):
        (expected,) = simulate(**ONE_WORKER, algorithm=partial(weighted, weights=weights))
        (remade,) = simulate(**row["settings"], workers=1)
        assert main_metrics(row) == main_metrics(expected)
        assert remade.items() <= row.items()


def test_a_row_read_from_a_file_asks_for_the_object_that_it_describes():
    (row,) = json.loads(json.dumps(simulate(**ONE_WORKER, algorithm={"ssa": weighted})))
    with pytest.raises(ValueError, match="<Python weighted>' only describes an object"):
        simulate(**row["settings"])


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_shows_the_users_traceback_with_the_drop_and_the_slot(workers):
    def fragile(problem, alpha):
        return weighted(problem, 1 / (problem.slot - alpha) ** 2)

    message = r"(?s)in drop \d, slot 3, with params.alpha = 3, .*ZeroDivision.*problem.slot - alpha"
    with pytest.raises(AlgorithmError, match=message):
        simulate(**SMALL, algorithm=fragile, params={"alpha": [9, 3]}, workers=workers)


def test_a_partial_keeps_the_argument_that_its_label_shows():
    rows = simulate(
        **ONE_WORKER, algorithm=[partial(weighted, weights=0), weighted], params={"weights": 1}
    )
    found = [(row["algorithm"], row["throughput_bps_hz"] > 0) for row in rows]
    assert found == [("weighted(weights=0)", False), ("weighted", True)]


def test_a_variable_set_in_a_module_that_runs_from_its_file_draws_a_warning(module, caplog):
    module.write_text(PERIODIC_SCHEDULER + "PERIOD = 2\nHOOKS = [lambda: 0]")
    imported = importlib.import_module("periodic")
    simulate(**ONE_WORKER, algorithm="periodic:Periodic")
    assert "PERIOD" not in caplog.text
    imported.PERIOD = 3
    simulate(**ONE_WORKER, algorithm="periodic:Periodic")
    assert "give periodic.PERIOD another value" in caplog.text


def test_a_param_that_json_lacks_is_not_written_as_null(tmp_path):
    out = tmp_path / "out.jsonl"
    simulate(
        **ONE_WORKER, algorithm=lambda p, cap: weighted(p), params={"cap": [1, np.inf]}, out=out
    )
    assert [row["params.cap"] for row in lines_of(out)] == [1, "<Python inf>"]
