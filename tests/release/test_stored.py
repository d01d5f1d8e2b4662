"""What the release stored opens whole."""

import csv
import json

import pytest

from d2dcell import simulate
from tests.processes import run, station

SWEEP = {"subchannels": 4, "pairs": 6, "k": [1, 2, 3], "samples": 200, "drops": 2, "slots": 4}
# It stops after three drops: one run has its row, and the next is half played. Each drop is
# credited with 1,000 bps/Hz a slot, which tells what was kept from what was played again.
INTERRUPTED = """
import contextlib, sys
from d2dcell import simulate
from d2dcell.lab.journal import Journal

add, played = Journal.add, []

def add_until_three(journal, results):
    if len(played) == 3:
        raise KeyboardInterrupt
    for result in results:
        result.tally["granted"] = 4000.0
    played.extend(results)
    add(journal, results)

Journal.add = add_until_three
with contextlib.suppress(KeyboardInterrupt):
    simulate(**%r, out=sys.argv[1], workers=1)
"""


def holds(now, then):
    """Whether an answer has all that it had, whatever has been added."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == (pytest.approx(then, rel=1e-12, abs=0) if isinstance(then, float) else then)


def test_the_releases_database_opens_whole_and_plays_on(release, database):
    flags = "--slots", 3, "--rounds", 2, "--policy", "proportional_fair", "--pairs", 8
    paths = "/cells/default", "/pairs", "/layout", "/slots", "/stats"
    with station(database=database, env=release) as running:
        run("devices", "--url", running.url, *flags, env=release, check=True)
        then = [running.http.get(path).json() for path in paths]
    assert len(then[3]["slots"]) == 3
    with station(database=database) as running:
        for path, answer in zip(paths, then, strict=True):
            assert holds(running.http.get(path).json(), answer), path
        run("devices", "--url", running.url, *flags, check=True)
        assert running.http.get("/stats").json()["slots"] == 6


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_the_releases_sweep_resumes_with_its_rows_and_drops(released_python, tmp_path, name):
    def stored():
        with (tmp_path / name).open(newline="") as file:
            return list(csv.DictReader(file) if name.endswith("csv") else map(json.loads, file))

    released_python("-c", INTERRUPTED % SWEEP, tmp_path / name)
    (kept,) = stored()
    first, second, third = simulate(**SWEEP, out=tmp_path / name, workers=1)

    assert (first["sum_rate_bps_hz"], first["version"]) == (1000, "0.1.0")
    assert 500 < second["sum_rate_bps_hz"] < 600
    assert third["sum_rate_bps_hz"] < 100
    assert holds(stored()[0], kept)
    assert [path.name for path in tmp_path.iterdir()] == [name]
