"""Users' schedulers, controllers and devices, beside the emulated fleet."""

import json
import re
import shutil
import sys

import pytest

from d2dcell import simulate
from d2dcell.api.tokens import Device
from d2dcell.cli.devices import OwnController
from d2dcell_client import Client, Fleet, Scenario
from d2dcell_protocol import CellConfig, Feedback, Measurements
from tests.processes import ROOT, Process, run, station, wait_until

NOSY, PATIENT = "tests.runtime.plugins:nosy", "tests.runtime.plugins:Patient"
SETTINGS = {"samples": 500, "seed": 2, "place_cus": True, "rounds": 2, "motion.speed_kmh": 30}
FLAGS = [*(f"--set={name}={value}" for name, value in SETTINGS.items()), "--json", "--slots=12"]
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="needs Node")


@pytest.fixture(scope="module")
def running():
    with station() as running:
        yield running


@pytest.fixture
def client(running):
    with Client(running.url) as client:
        client.delete_cell()
        client.put_config(CellConfig())
        yield client


def assert_as_simulated(printed, **own):
    (row,) = simulate(**SETTINGS, **own, slots=12, drops=1, workers=1)
    live = json.loads(printed)
    assert (live["algorithm"], live["slots"]) == (own["algorithm"], 12)
    for figure in "throughput_bps_hz", "d2d_outage", "cu_outage", "jain_fairness":
        assert live[figure] == pytest.approx(row[figure]), figure


def test_a_function_at_the_station_sees_what_it_sees_in_simulate():
    result = run("testbed", "--port", 0, "--algorithm", NOSY, *FLAGS, cwd=ROOT)
    assert_as_simulated(result.stdout, algorithm=NOSY)


def test_a_class_runs_in_the_testbed_as_in_simulate():
    own = "--algorithm", PATIENT, "--set", "params.gain=0.5"
    result = run("testbed", "--port", 0, *own, *FLAGS, cwd=ROOT)
    assert_as_simulated(result.stdout, algorithm=PATIENT, params={"gain": 0.5})


def test_a_class_is_called_once_a_slot_on_a_used_cell_whoever_watches(running, client):
    def watched():
        shown.add(running.http.get("/snapshot").json()["allocation"]["algorithm"])
        shown.add(client.allocation().algorithm)
        return devices.popen.poll() is not None

    client.grant()
    own, shown = ("--algorithm", PATIENT, "--set", "params.gain=2"), set()
    with Process("devices", "--url", running.url, *own, *FLAGS, cwd=ROOT) as devices:
        wait_until(lambda: client.pairs() or devices.popen.poll() is not None)
        wait_until(watched)
        assert re.findall(r"call (\d+)", devices.stderr) == [str(n + 1) for n in range(12)]
        assert_as_simulated(devices.stdout, algorithm=PATIENT, params={"gain": 2})
    assert shown == {PATIENT}


def test_a_report_that_comes_while_a_class_chooses_costs_no_second_call(
    client, monkeypatch, capsys
):
    def interrupted(**asked):
        monkeypatch.undo()
        client.post_feedback(Feedback(pair="late", cqi=[0] * 10))
        return client.grant(**asked)

    scenario = Scenario(algorithm=PATIENT, params={"gain": 1}, samples=500)
    fleet = Fleet(client, scenario, controller=OwnController(PATIENT, scenario))
    monkeypatch.setattr(client, "grant", interrupted)
    slot = fleet.step()
    assert (slot.slot, bool(slot.assignments), capsys.readouterr().err) == (1, True, "call 1\n")


def test_a_station_refuses_to_run_a_class(tmp_path):
    result = run(
        "serve", "--port", 0, "--algorithm", PATIENT, cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}
    )
    assert (result.returncode, "d2dcell devices" in result.stderr) == (2, True)


def test_an_endless_run_stops_with_its_summary_where_a_trace_ends(running, client, tmp_path):
    places = {"bs": 0, "cu1": 50, "tx1": 200, "rx1": 220}
    rows = [f"{node},{t},{x},{x * t}" for node, x in places.items() for t in (0, 0.005)]
    (tmp_path / "trace.csv").write_text("\n".join(["node,time,x,y", *rows]))
    flags = "--url", running.url, "--set", "motion.file=trace.csv", "--json", "--interval", 0
    result = run("devices", *flags, cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["slots"]) == (0, 6), result.stderr
    assert "motion has ended" in result.stderr


def javascript(url, slots, **options):
    return Process(url, "js", slots, program=["node", ROOT / "examples/device.mjs"], **options)


def measure(client):
    client.post_measurements(Measurements(d2d_gain_db={"js": [-170] * 10}))


@needs_node
def test_the_javascript_device_sends_beside_the_fleet_on_its_own_token_and_leaves():
    token = {"D2DCELL_TOKEN": Device("default", "js").token("secret")}
    with (
        station(env={"D2DCELL_TOKEN": "secret"}) as running,
        Client(running.url, token="secret") as client,
    ):
        fleet = Fleet(client, Scenario(pairs=5, samples=500))
        measure(client)
        with javascript(f"{running.url}/", 3, env=token) as device:
            wait_until(lambda: fleet.step() and device.popen.poll() is not None)
            assert device.popen.returncode == 0, device.stderr
        told = [slot for slot in client.slots(limit=1000).slots if slot.self_reported == ["js"]]
        assert [slot.d2d_outage["js"] for slot in told] == [False] * 3
        assert [info.pair for info in client.pairs()] == list(fleet.pairs)


@needs_node
def test_the_example_controller_clocks_a_fleet_and_a_device_that_follow_the_cus(running, client):
    client.configure(place_cus=True, feedback_rounds=2, feedback_bits=None)
    measure(client)
    flags = "--url", running.url, "--follow", "--slots", 8, "--json", "--pairs", 5
    controller = [sys.executable, ROOT / "examples/controller.py"]
    with javascript(running.url, 100) as device, Process("devices", *flags) as fleet:
        wait_until(lambda: len(client.problem().pairs) == 6)
        with Process(running.url, 8, program=controller) as clock:
            assert (clock.popen.wait(90), fleet.popen.wait(90)) == (0, 0)
        assert json.loads(fleet.stdout)["algorithm"] == "greedy"
        assert "chosen before" not in fleet.stderr
        wait_until(lambda: "slot 8:" in device.stdout)
    slots = client.slots().slots
    assert len({str(slot.placement) for slot in slots}) > 1
    for slot in slots[1:]:
        [ours] = [granted for granted in slot.assignments if granted.pair == "js"]
        cu = slot.placement[ours.subchannel] if slot.placement else ours.subchannel
        sinr_db = 34 - 2 * (cu % 5) - 3 * (len(slot.subchannels[ours.subchannel].pairs) - 1)
        assert 2**ours.rate_bps_hz - 1 == pytest.approx(10 ** (sinr_db / 10))
        assert slot.cu_outage is not None
