"""What a release stored opens whole."""

import csv
import json

import numpy as np
import pytest

from d2dcell import simulate
from d2dcell_client import Client, Fleet, Scenario
from tests.processes import run, station
from tests.release.compare import assert_holds

CELL = {"pairs": 8, "samples": 300, "rounds": 2, "policy": "proportional_fair"}
OPTIONS = {"cell": {"place_cus": True, "outer_loop": True}}
# The client is left open, so that the station stops with any lease still held.
THREE_SLOTS = """
import json, sys
from d2dcell_client import Client, Fleet, Scenario

fleet = Fleet(Client(sys.argv[1]), Scenario.of(json.loads(sys.argv[2])))
for _ in range(3):
    fleet.step()
"""

# Both releases finish one seed's drops before they start the next seed's.
SWEEP = {"seed": [1, 2, 3], "subchannels": 4, "pairs": 6, "samples": 200, "drops": 2, "slots": 4}
JOURNALS = {"0.1.0": "d2dcell.lab.journal", "0.2.0": "d2dcell.lab.sweep.play.journal"}
# It stops once the journal has so many drops. Each is credited with 1,000 bps/Hz a slot, which
# tells what was kept from what was simulated again.
INTERRUPTED = """
import contextlib, importlib, json, sys
from d2dcell import simulate

module, settings, drops = sys.argv[1:]
Journal = importlib.import_module(module).Journal
add, added = Journal.add, []

def add_until_enough(journal, results):
    if len(added) >= int(drops):
        raise KeyboardInterrupt
    for result in results:
        result.tally["granted"] = 4000.0
    added.extend(results)
    add(journal, results)

Journal.add = add_until_enough
with contextlib.suppress(KeyboardInterrupt):
    simulate(**json.loads(settings), workers=1)
"""
SCHEDULER = """
def first_fit(problem):
    assignment = [None] * problem.rates.shape[1]
    for subchannel, usable in enumerate(problem.usable):
        free = [pair for pair in usable.nonzero()[0] if assignment[pair] is None]
        if free:
            assignment[free[0]] = subchannel
    return assignment
"""


def test_a_releases_database_opens_whole_and_runs_on(release, database):
    settings = CELL
    paths = ["/cells/default", "/pairs", "/layout", "/slots", "/stats", "/allocation"]
    if release.version != "0.1.0":
        settings = CELL | OPTIONS
        paths += ["/placement", "/problem?context=true"]

    with station(database=database, env=release.env) as running:
        release.python("-c", THREE_SLOTS, running.url, json.dumps(settings))
        then = {path: running.http.get(path).raise_for_status().json() for path in paths}
    del then["/allocation"]["solve_ms"]
    assert len(then["/slots"]["slots"]) == 3
    assert len(then["/layout"]["pairs"]) == 8
    if release.version != "0.1.0":
        assert then["/placement"]["cus"]
        assert any(pair["offset_db"] for pair in then["/pairs"])
        assert any(then["/allocation"]["margins_db"])

    with station(database=database) as running, Client(running.url) as client:
        for path, answer in then.items():
            assert_holds(running.http.get(path).json(), answer, rel=1e-12, where=path)
        fleet = Fleet(client, Scenario.of(settings))
        assert [fleet.step().slot for _ in range(3)] == [4, 5, 6]
        assert client.stats().slots == 6


def interrupt(release, settings, out, drops):
    """Leaves a release's unfinished sweep in `out` and its journal, and returns the rows."""
    arguments = JOURNALS[release.version], json.dumps(settings | {"out": out.name}), drops
    release.python("-c", INTERRUPTED, *arguments, cwd=out.parent)
    assert journal_of(out).exists()
    return rows_in(out)


def journal_of(out):
    return out.with_name(f"{out.name}.partial")


def rows_in(out):
    with out.open(newline="") as file:
        return list(csv.DictReader(file) if out.suffix == ".csv" else map(json.loads, file))


def drops_kept(row):
    """Of a run's two: a credited drop adds 500 bps/Hz to the mean, and a real one under 100."""
    return round(row["sum_rate_bps_hz"] / 500)


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_releases_sweep_resumes_with_its_rows_and_drops(release, tmp_path, name):
    out = tmp_path / name
    (kept,) = interrupt(release, SWEEP, out, drops=3)
    rows = simulate(**SWEEP, out=out, workers=1)

    assert [drops_kept(row) for row in rows] == [2, 1, 0]
    assert (rows[0]["sum_rate_bps_hz"], rows[0]["version"]) == (1000, release.version)
    assert_holds(rows_in(out)[0], kept, rel=1e-12)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_releases_sweep_of_a_users_scheduler_and_a_baseline_resumes(
    release, tmp_path, monkeypatch, name
):
    # A module's name stays registered in this process, so each case has its own.
    module = f"mine_{release.version}_{name}".replace(".", "_")
    (tmp_path / f"{module}.py").write_text(SCHEDULER)
    monkeypatch.chdir(tmp_path)
    out = tmp_path / name
    settings = SWEEP | {"algorithm": ["rpa", f"{module}:first_fit"]}
    if release.version != "0.1.0":  # which had no baselines: today's default is the same one
        settings |= {"baseline": {"algorithm": "rpa"}}
    kept = interrupt(release, settings, out, drops=6)
    rows = simulate(**settings, out=out, reuse=True, workers=1)

    found = {(row["seed"], row["algorithm"] == "rpa"): drops_kept(row) for row in rows}
    assert found == {(seed, is_rpa): 3 - seed for seed in (1, 2, 3) for is_rpa in (True, False)}
    assert [int(row["seed"]) for row in kept] == [1, 1]
    stored = {(row["seed"], row["algorithm"]): row for row in rows_in(out)}
    for row in kept:
        if release.version == "0.1.0" and row["algorithm"] != "rpa":
            del row["run"]  # It depended on the user's code, and is renamed on resuming.
        assert_holds(stored[row["seed"], row["algorithm"]], row, rel=1e-12)
    throughputs = {
        row["seed"]: row["throughput_bps_hz"] for row in rows if row["algorithm"] == "rpa"
    }
    # A finished row of 0.1.0 is kept as it was, without a ratio.
    compared = (2, 3) if release.version == "0.1.0" else (1, 2, 3)
    for row in rows:
        if row["algorithm"] != "rpa" and row["seed"] in compared:
            ratio = row["throughput_bps_hz"] / throughputs[row["seed"]]
            assert row["throughput_ratio"] == pytest.approx(ratio)
    assert not journal_of(out).exists()


@pytest.mark.parametrize("release", ["0.2.0"], indirect=True)
def test_a_releases_dataset_is_solved_and_written_the_same(release, tmp_path):
    old, new = tmp_path / "old.npz", tmp_path / "new.npz"
    flags = ["--subchannels=4", "--pairs=6", "--k=1,2", "--bits=inf", "--scenario=isolated"]
    flags += ["--drops=2", "--slots=3", "--set=samples=200", "--workers=1"]
    run("dataset", "--out", old, *flags, env=release.env, check=True)
    run("dataset", "--out", new, *flags, check=True)
    solved = run("solve", old, "--algorithm=exact", "--json", check=True).stdout.splitlines()

    with np.load(old) as then, np.load(new) as now:
        assert then["sum_rate"].shape == (12,)
        assert then["sum_rate"].all()
        assert_holds([json.loads(line)["sum_rate"] for line in solved], then["sum_rate"].tolist())
        for name in set(then) - {"settings"}:
            assert now[name].dtype == then[name].dtype, name
            assert_holds(now[name].tolist(), then[name].tolist(), where=name)
        assert_holds(
            list(map(json.loads, now["settings"])), list(map(json.loads, then["settings"]))
        )
