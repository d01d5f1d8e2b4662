"""Files in the shapes that instruments write, through the commands. Advice is followed as typed."""

import json
import math
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from d2dcell.api import server
from d2dcell.cli import app
from tests.processes import run

SIMULATE = "simulate --drops 1 --slots 3 --workers 1 --json"
CLEAN_SAMPLES_THROUGHPUT = 90.926489  # of clean.txt
CLEAN_LINKS_THROUGHPUT = math.log2(1 + 1e-7 / (1e-11 + 10**-11.4))  # of clean-links.toml


@pytest.fixture(autouse=True)
def _among_the_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("cases"), tmp_path / "cases"))


def d2dcell(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


def throughput(flags):
    row = json.loads(d2dcell(f"{SIMULATE} {flags}"))
    return pytest.approx(row["throughput_bps_hz"], abs=1e-6)


def refusal(line):
    with pytest.raises(ValueError, match=r"\w") as caught:
        d2dcell(line)
    return str(caught.value)


def advice(message):
    return re.search(r"pass (--\S+ [^\s;]+)", message)[1]


@pytest.fixture
def served(monkeypatch):
    def served(flags):
        given = []
        monkeypatch.setattr(server, "run", lambda settings, *_: given.append(settings))
        d2dcell(f"serve {flags}")
        return given[0].default_cell["bs_interference"].samples_dbm

    return served


@pytest.mark.parametrize(
    "flags",
    [
        "clean.txt",
        "04-signal-and-noise.csv --interference-column noise_floor",
        "13-no-header.csv --interference-column 4",
        "13-no-header.csv --set interference.column=4",
        "14-sweep-rows.csv --interference-column 7-",
        "16-units-in-header.p2m",
        "18-other-name.csv --interference-column level",
        "21-count-as-sample.dat",
        "23-samples.mat",
        "01-code-127.txt --interference-missing 127,255",
        "01-code-127.txt --set interference.missing=127",
    ],
)
def test_the_same_samples_give_the_same_throughput(flags):
    assert throughput(f"--interference {flags}") == CLEAN_SAMPLES_THROUGHPUT


@pytest.mark.parametrize("name", ["01-code-127.txt", "02-code-zero.txt"])
def test_a_missing_value_code_is_refused_at_its_line_until_it_is_declared(name):
    message = refusal(f"{SIMULATE} --interference {name}")
    assert f"{name}, line 3:" in message
    assert throughput(f"--interference {name} {advice(message)}") == CLEAN_SAMPLES_THROUGHPUT


@pytest.mark.parametrize(
    ("command", "name", "listed"),
    [
        (SIMULATE, "04-signal-and-noise.csv", "3 'rssi', 4 'noise_floor'"),
        ("serve", "18-other-name.csv", "1 'stamp', 2 'Level'"),
        ("testbed --port 0 --slots 1", "13-no-header.csv", "4 '-118'"),
    ],
)
def test_a_doubtful_column_is_asked_for_by_a_flag_of_the_command(command, name, listed):
    message = refusal(f"{command} --interference {name}")
    assert listed in message
    assert "Choose with --interference-column" in message
    assert (
        "--interference-column"
        in CliRunner().invoke(app, [command.split()[0], "--help"], env={"COLUMNS": "200"}).stdout
    )


def test_the_station_takes_the_levels_of_an_analysers_trace(served):
    samples = served("--interference 11-analyser.csv")
    assert (len(samples), sum(samples) / 20) == (20, pytest.approx(-118.15))


@pytest.mark.parametrize("name", ["15-psd.txt", "15-psd-split.txt"])
def test_a_spectral_density_needs_its_unit_and_a_bandwidth(served, name):
    flags = f"--interference {name}"
    for declared in "", "--interference-unit dBm":
        assert re.search("are linear.*-unit mW, W or W/Hz", refusal(f"serve {flags} {declared}"))
    flags += " --interference-unit W/Hz"
    assert "--interference-bandwidth" in refusal(f"serve {flags}")
    samples = served(f"{flags} --interference-bandwidth 180e3")
    assert samples == pytest.approx([-117.447275] * 20)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clean-links", CLEAN_LINKS_THROUGHPUT),
        ("07", 0),
        ("08", CLEAN_LINKS_THROUGHPUT),
        ("27", 4.561832),
    ],
)
def test_links_give_the_throughput_of_their_gains(name, expected):
    assert throughput(f"{name}.toml") == expected


def test_linear_gains_are_refused_whatever_the_transmit_power(caplog):
    message = refusal(f"{SIMULATE} 05.toml")
    assert throughput(f"05.toml {advice(message)}") == CLEAN_LINKS_THROUGHPUT
    assert "measured.tx_power_dbm has no effect" in caplog.text


@pytest.mark.parametrize("name", ["26-one-way.csv", "26-both-ways.csv"])
def test_a_link_listed_one_way_serves_in_choosing_pairs(name):
    line = "simulate --slots 3 --drops 10 --workers 1 --json --subchannels 1 --bits inf"
    row = json.loads(d2dcell(f"{line} --gains {name}"))
    assert row["throughput_bps_hz"] == pytest.approx(25.409575)


def test_a_trace_of_links_to_the_station_alone_is_refused_as_such():
    flags = "--subchannels 1 --pairs 1 --gains 25-no-links-between-users.txt"
    assert "no link joins two free nodes" in refusal(f"{SIMULATE} {flags}")


@pytest.mark.parametrize(
    ("flags", "sum_rate", "warning"),
    [
        ("06-costs-gap.txt", 24, "first matrix of a problem is taken for profits, and maximised"),
        ("10-single-gap.txt", 24, "maximised"),
        ("28-commented-row.csv --k 1", 5, "skipped 1 line commented out, first on line 3"),
        ("29-thousands.csv --k 2", 0, "'1.250' is read as 1.25, not 1250"),
    ],
)
def test_solve_says_what_it_assumes(caplog, flags, sum_rate, warning):
    assert json.loads(d2dcell(f"solve {flags} --algorithm exact --json"))["sum_rate"] == sum_rate
    assert warning in caplog.text


def test_without_its_thousands_points_the_spreadsheet_gives_the_problem_meant():
    Path("fixed.csv").write_text(Path("29-thousands.csv").read_text().replace(".", ""))
    assert json.loads(d2dcell("solve fixed.csv --k 2 --json"))["sum_rate"] == 4


def test_solve_asks_for_a_column_and_takes_it_by_name_or_number():
    Path("p.csv").write_text("subchannel,pair,profit,cost,budget\n0,a,5,1,1\n0,b,7,2,1\n")
    assert "3 'profit', 4 'cost', 5 'budget'. Choose with --column rate=" in refusal("solve p.csv")
    answer = d2dcell("solve p.csv --k 1 --json --column rate=profit --column weight=4")
    assert json.loads(answer)["sum_rate"] == 5


def test_each_file_and_ineffective_setting_is_reported_once_however_many_workers_run():
    sweep = "19-ignored-geometry.toml --interference clean.txt --k 1,2 --drops 2 --slots 2"
    stderr = run("simulate", *sweep.split(), "--workers", 2, cwd=Path.cwd(), check=True).stderr
    samples = "took 20 samples from column 1: least -120, median -118, greatest -116 dBm; skipped 3"
    gains = "took 4 gains from column 4 ('gain'): least -120, median -95, greatest -70 dB"
    warnings = samples, gains, "geometry.radius_m has no effect"
    assert [stderr.count(warning) for warning in warnings] == [1, 1, 1]
