"""A program written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from d2dcell import simulate
from d2dcell_client import Scenario
from tests.processes import station
from tests.release.compare import assert_holds
from tests.release.seeds import METRICS

SURFACE = Path(__file__).with_name("surface.py")
EVERY_CALL = Path(__file__).with_name("every_call.py")

READ_THE_CELL = """
import sys
import httpx
from d2dcell_client import Client
from d2dcell_protocol import Snapshot

url, cell = sys.argv[1:]
with Client(url, cell=cell) as client:
    client.config(), client.layout(), client.pairs(), client.allocation(), client.slots()
    client.slot(1), client.grant()
    answer = httpx.get(f"{url}/snapshot", params={"cell": cell}, trust_env=False)
    Snapshot.model_validate_json(answer.content)
    print(client.stats().slots)
"""
FAIR = {"bits": "inf", "rounds": 2, "policy": "proportional_fair"}
OPTIONS = {"cell.place_cus": True, "cell.outer_loop": True}


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


@pytest.fixture(scope="module")
def surface():
    return set(subprocess.check_output([sys.executable, SURFACE], text=True).splitlines())


def test_every_name_argument_flag_variable_route_and_key_is_still_there(release, surface):
    then = set(release.python(SURFACE).splitlines())
    assert {
        "d2dcell.solve takes k in place 3",
        "simulate --out",
        "serve reads D2DCELL_PORT",
        "get /slots after",
        "scenario.geometry.radius_m",
        "scenario.scenario may be isolated",
        "d2dcell_protocol.CellConfig.noise_dbm",
    } <= then
    if release.version != "0.1.0":
        assert {"d2dcell.env.CellEnv.split", "scenario.motion.delay_slots"} <= then
    assert then - surface == set()


def test_a_scenarios_keys_keep_their_other_spellings():
    spelled = {"max_pairs_per_subchannel": 5, "feedback_bits": 4, "feedback_rounds": 2}
    scenario = Scenario.of(spelled | {"noise_dbm": -100})
    assert (scenario.k, scenario.bits, scenario.rounds) == (5, 4, 2)
    assert scenario.cell == {"noise_dbm": -100}


def test_a_releases_client_makes_every_call_and_parses_every_answer(release, url):
    uncalled = release.python(EVERY_CALL, url, f"calls-{release.version}")
    assert uncalled.split() == []


@pytest.mark.parametrize(
    ("release", "cell", "settings"),
    [
        pytest.param("0.1.0", "first", FAIR, id="0.1.0"),
        pytest.param("0.2.0", "plain", {}, id="0.2.0"),
        pytest.param("0.2.0", "options", FAIR | OPTIONS, id="0.2.0, placing and the outer loop"),
    ],
    indirect=["release"],
)
def test_a_releases_devices_drive_the_station_as_a_simulation_does(
    release, url, cell, settings, tmp_path
):
    settings = settings | {"samples": 500}
    scenario = tmp_path / "scenario.toml"
    scenario.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
    flags = "--url", url, "--cell", cell, "--scenario", scenario, "--slots", 6, "--json"
    summary = json.loads(release.python("-m", "d2dcell_client", *flags))
    (row,) = simulate(scenario, drops=1, slots=6, workers=1)

    assert summary["d2d_transmissions"] > 0
    assert_holds(row, {name: summary[name] for name in METRICS if name in summary})
    assert release.python("-c", READ_THE_CELL, url, cell) == "7\n"
