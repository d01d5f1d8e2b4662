import csv
import json

import pytest

from d2dcell_client import Client, Fleet, Scenario
from d2dcell_client.cli.flags import assignment
from tests.processes import free_port, run, station

# Pair 0 is worth most but fills subchannel 0 alone; 1 and 2 together are worth more there.
PROBLEM = {
    "rates": [[5, 4, 3], [9, 9, 9]],
    "weights": [[2, 1, 1], [1, 1, 1]],
    "budgets": [2, -1],
    "k": 2,
}
TABLE = """Subchannel;Pair;Rate;Weight;Budget
11;[bold]a;5;2;2
11;b;4,5;1;
11;c\x1b[2J;3;1;
"""
SLOTS = 105  # more than a page


@pytest.fixture(scope="module")
def live():
    with station() as process, Client(process.url) as client:
        fleet = Fleet(client, Scenario(scenario="isolated", subchannels=2, pairs=3))
        process.granted = [fleet.step() for _ in range(SLOTS)]
        yield process


def test_solve_prints_what_the_station_answers(live, tmp_path):
    problems = [PROBLEM | {"algorithm": "exact"}, PROBLEM]
    (tmp_path / "p.jsonl").write_text("\n".join(map(json.dumps, problems)))
    lines = run("solve", tmp_path / "p.jsonl", "--json").stdout.splitlines()
    printed = [json.loads(line) | {"solve_ms": 0} for line in lines]
    assert printed == [live.http.post("/solve", json=p).json() | {"solve_ms": 0} for p in problems]
    assert (printed[0]["assignment"], printed[0]["sum_rate"]) == ([None, 0, 0], 7)


def test_solve_shows_a_table_by_its_own_names_as_plain_text(tmp_path):
    (tmp_path / "p.csv").write_text(TABLE)
    printed_table = run("solve", tmp_path / "p.csv", "--k", 2, "--algorithm", "exhaustive").stdout
    assert "Sum rate 7.5, proved optimal" in printed_table
    assert ["11", "b,", r"'c\x1b[2J'", "7.5", "2", "2"] in map(
        str.split, printed_table.splitlines()
    )
    assert "Unassigned: [bold]a" in printed_table


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (tmp_path / "p.csv").write_text(TABLE.replace(";b;", ";é;"), encoding="utf-8")
    printed_table = run("solve", tmp_path / "p.csv", "--k", 2, env={"PYTHONIOENCODING": "ascii"})
    assert r"\xe9" in printed_table.stdout


def test_only_the_flag_may_name_code_to_run(tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w').close()\nfirst = lambda p: [0, -1, -1]")
    (tmp_path / "p.json").write_text(json.dumps(PROBLEM | {"algorithm": "mine:first"}))
    refused = run("solve", "p.json", cwd=tmp_path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "p.json, line 1: unknown algorithm 'mine:first'" in refused.stderr
    assert not (tmp_path / "ran").exists()
    asked = run("solve", "p.json", "--algorithm", "mine:first", "--json", cwd=tmp_path)
    assert json.loads(asked.stdout)["sum_rate"] == 5


def test_export_writes_every_slot_whole_as_json_lines(live, tmp_path):
    run("export", "--url", live.url, "--out", tmp_path / "slots.jsonl", check=True)
    lines = (tmp_path / "slots.jsonl").read_text().splitlines()
    granted = [slot.model_dump(exclude={"sums"}) for slot in live.granted]  # those are derived
    assert list(map(json.loads, lines)) == granted


def test_export_writes_a_csv_row_per_granted_pair_or_unused_subchannel(live):
    rows = list(csv.DictReader(run("export", "--url", live.url).stdout.splitlines()))
    assert len({(row["slot"], row["subchannel"]) for row in rows}) == 2 * SLOTS
    granted = [row for row in rows if row["pair"]]
    assert {(int(r["slot"]), r["pair"]): float(r["rate_bps_hz"]) for r in granted} == {
        (slot.slot, a.pair): a.rate_bps_hz for slot in live.granted for a in slot.assignments
    }
    assert {row["d2d_outage"] for row in granted} <= {"true", "false"}
    assert min(float(row["budget_mw"]) for row in rows) < 0


def test_a_failed_export_leaves_the_earlier_file(tmp_path):
    (tmp_path / "slots.csv").write_text("earlier")
    url = f"http://127.0.0.1:{free_port()}"
    failed = run("export", "--url", url, "--out", tmp_path / "slots.csv")
    assert failed.returncode == 1
    assert "no answer from" in failed.stderr
    assert (tmp_path / "slots.csv").read_text() == "earlier"


@pytest.mark.parametrize("value", ['[["a", 2], ["c.1", "d"]]', "[[a,2], [c.1,d]]"])
def test_names_in_a_list_need_no_quotes(value):
    assert assignment(f"motion.pairs={value}") == ("motion.pairs", [["a", 2], ["c.1", "d"]])
