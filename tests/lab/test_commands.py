import csv
import json
import os
import re
import signal

import psutil
import pytest

from d2dcell.lab import simulate
from tests.lab.small import SMALL, calls
from tests.processes import ROOT, Process, run, wait_until

FLAGS = ["--subchannels", 4, "--pairs", 6, "--drops", 3, "--slots", 4]
ASCII = {"PYTHONIOENCODING": "ascii"}
COUNTED = "tests.lab.small:counted"


def test_json_is_a_line_per_run_and_nothing_else(command):
    sweep = ["--k", "1,2", "--bits", 2, "--bits", "inf", "--algorithm", COUNTED]
    _, stdout, stderr = command("simulate", *FLAGS, *sweep, "--workers", 1, "--json")
    rows = [json.loads(line) for line in stdout.splitlines()]
    found = [(row["k"], row["bits"], row["feedback_bits_per_slot"]) for row in rows]
    assert found == [(1, 2, 48), (1, "inf", None), (2, 2, 48), (2, "inf", None)]
    assert "12/12 drops" in stderr


NOISY = """
import atexit, ctypes, os
print("imported")
atexit.register(print, "leaving")

def noisy(problem, alpha):
    print("from Python")
    os.write(1, b"from a child")
    ctypes.CDLL(None).printf(b"from C, buffered")
    return [None] * len(problem.pairs)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_no_print_of_any_kind_reaches_json(workers, tmp_path):
    (tmp_path / "mine.py").write_text(NOISY)
    sweep = ["--algorithm", "rpa,mine:noisy", "--set", "params.alpha=0,0.5", "--set", "samples=99"]
    done = run("simulate", *FLAGS, *sweep, "--workers", workers, "--json", cwd=tmp_path)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    found = [(row["params.alpha"], row["throughput_ratio"]) for row in rows]
    assert found == [(None, 1), (0, 0), (0.5, 0)]
    assert "from a child" in done.stderr


def test_a_table_survives_an_ascii_stdout_and_names_its_baseline():
    sweep = ["--set", "cell.place_cus=false,true", "--baseline", "place_cus=true", "--workers", 1]
    done = run("simulate", *FLAGS, *sweep, env=ASCII)
    assert done.stdout.count(" +-") >= 5, done.stderr
    assert "to that of cell.place_cus True" in done.stdout
    assert "CU rate" in done.stdout


def test_a_table_shows_each_run_and_a_plot_is_drawn(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('samples = 200\nalgorithm = ["rpa", "ssa"]')
    _, stdout, _ = command("simulate", "s.toml", *FLAGS, "--plot", "p.svg", "--workers", 1)
    for row in simulate(**SMALL, algorithm=["rpa", "ssa"], workers=1):
        (line,) = (line for line in stdout.splitlines() if line.startswith(row["algorithm"]))
        assert f" {row['throughput_bps_hz']:.2f} ±" in line
    assert "CU outage" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["simulate", "--k", "1,x"], "--k has 'x'"),
        (["simulate", "--k", "1,"], "empty value"),
        (["simulate", "paper", "--scenario", "isolated"], "once"),
        (["simulate", "--cluster", "nonsense://"], "--cluster"),
        (["simulate", "--drops", 2, "--set", "drops=3"], "set twice"),
        (["simulate", "--baseline", "rpa"], "NAME=VALUE"),
        (["simulate", "--plot", "p.png", "--plot-y", "speed"], "cannot plot 'speed'"),
        (["simulate", "--columns", "speed"], "--columns has 'speed'"),
        (["simulate", "--metric", "cu_served"], "give module:function"),
        (["simulate", "--compare", "cu_served"], "needs a baseline"),
        (["figures", "fig5"], "choose from fig3"),
        (["figures", "--out", ROOT / "README.md"], "cannot make the folder"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(command, args, cause):
    code, stdout, stderr = command(*args)
    assert (code, stdout) == (2, "")
    assert cause in stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(command, stop, tmp_path):
    (tmp_path / "s.toml").write_text("samples = 200\nsubchannels = 4\npairs = 6\nk = [1, 2, 3]")
    sweep = ["simulate", tmp_path / "s.toml", "--slots", 20, "--algorithm", COUNTED]
    sweep += ["--seed", "0,1", "--drops", 10, "--reuse"]
    out, whole = tmp_path / "out.jsonl", tmp_path / "whole.jsonl"
    with Process(*sweep, "--workers", 2, "--out", out, cwd=ROOT, start_new_session=True) as first:
        wait_until(lambda: out.exists() and out.read_text() and len(workers()) == 2)
        # A terminal sends Ctrl-C to the workers too.
        (os.killpg if stop == signal.SIGINT else os.kill)(first.popen.pid, stop)
        assert first.popen.wait() == (130 if stop == signal.SIGINT else -stop)
        wait_until(lambda: not any(map(is_running, workers())))
        assert stop == signal.SIGKILL or "Traceback" not in first.stderr
    assert "resuming" in command(*sweep, "--workers", 1, "--out", out)[2]
    assert len(calls()) < (3 + 1) * 20 * 20
    command(*sweep, "--workers", 1, "--out", whole)
    assert out.read_bytes() == whole.read_bytes()


def workers():
    return {int(call[0]) for call in calls()}


def is_running(process):
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_short_run_draws_every_figure_and_judges_every_claim(tmp_path):
    done = run("figures", "--out", tmp_path / "new", "--drops", 2, "--slots", 1, env=ASCII)
    assert len(re.findall(r"\| (holds|fails)", done.stdout)) == 11, done.stderr
    assert "eps_d" in done.stdout
    for name, points in {
        "fig3": 90,
        "fig4": 60,
        "two-rounds": 24,
        "speed": 20,
        "options": 10,
        "traffic": 10,
    }.items():
        path = tmp_path / "new" / name
        assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        with path.with_suffix(".csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        assert len(rows) == points
    (repeated,) = simulate(**json.loads(rows[1]["settings"]), workers=1)
    assert float(rows[1]["throughput_bps_hz"]) == repeated["throughput_bps_hz"]


def test_one_figure_can_be_asked_for(command, tmp_path):
    flags = "--out", tmp_path, "--drops", 1, "--slots", 1, "--workers", 1
    assert command("figures", "options", *flags)[0] == 0
    assert {path.stem for path in tmp_path.iterdir()} == {"options"}


def test_a_users_metric_is_compared_and_the_columns_can_be_chosen(command):
    metric = "--metric", "senders=tests.lab.small:senders", "--compare", "senders,cu_served"
    sweep = *FLAGS, "--set", "samples=200", "--algorithm", "rpa,ssa", "--workers", 1, *metric
    _, ssa = map(json.loads, command("simulate", *sweep, "--json")[1].splitlines())
    assert ssa["senders"] == pytest.approx(6 * ssa["access_rate"])
    _, table, _ = command("simulate", *sweep, "--columns", "senders_diff,access_rate")
    assert re.search(r"Δ senders +Access\s*\n", table)
    assert re.search(rf"ssa +{ssa['senders_diff']:.3f}", table)
