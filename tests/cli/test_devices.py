"""Users' schedulers beside the emulated fleet, and how the `devices` command ends."""

import json
import pickle
import re
import signal
from dataclasses import fields
from uuid import uuid4

import numpy as np
import pytest

from d2dcell import Drop, Problem, simulate
from d2dcell.cli.devices import SchedulerController, controller_for
from d2dcell_client import Client, Fleet, Scenario
from d2dcell_protocol import CellConfig, Feedback, Measurements
from d2dcell_protocol.metrics import METRICS
from tests.cli.schedulers import cutting
from tests.processes import ROOT, Process, run, shared_station, wait_until

CUTTING, PATIENT = "tests.cli.schedulers:cutting", "tests.cli.schedulers:Patient"
SLOTS = 12
SETTINGS = {
    "samples": 500,
    "seed": 2,
    "pairs": 12,
    "rounds": 2,
    "policy": "proportional_fair",
    "place_cus": True,
    "cell.release_below": 0.05,
    "motion.speed_kmh": 30,
    "traffic.interval_ms": 3,
    "traffic.deadline_ms": 4,
}
FLAGS = [
    *(f"--set={name}={value}" for name, value in SETTINGS.items()),
    "--json",
    f"--slots={SLOTS}",
]
POLICY = """
import numpy as np
from d2dcell.env import parallel_env

def policy(observation):
    return np.argmax(observation[:10]) * 2 + 1

env = parallel_env(pairs=6, samples=500, power_levels_dbm=[0, -6])
scheduler = env.unwrapped.as_scheduler(policy)
"""


@pytest.fixture
def client():
    with Client(shared_station().url, cell=uuid4().hex) as client:
        yield client


def devices_command(client, *flags):
    return "devices", "--url", client.url, "--cell", client.cell, *flags


def assert_as_simulated(result, slots=SLOTS, **settings):
    (row,) = simulate(**settings, slots=slots, drops=1, workers=1)
    assert result.stdout, result.stderr
    live = json.loads(result.stdout)
    assert (live["algorithm"], live["slots"]) == (settings["algorithm"], slots)
    assert {name: live[name] for name in METRICS} == pytest.approx(
        {name: row.get(name) for name in METRICS}
    )
    assert live["d2d_power_mw"] < 0.9  # full power is 1 mW


def assert_problems_as_simulated(path):
    drop = Drop(**SETTINGS, slots=SLOTS)
    with path.open("rb") as file:
        recorded = [pickle.load(file) for _ in range(SLOTS)]
    for live in recorded:
        expected = drop.observe()
        for name in {field.name for field in fields(Problem)} - {"time_limit_s"}:
            assert_same(getattr(live, name), getattr(expected, name), name)
        drop.step(cutting(expected))


def assert_same(live, expected, name):
    assert type(live) is type(expected), name
    if isinstance(expected, tuple):
        for live_part, expected_part in zip(live, expected, strict=True):
            assert_same(live_part, expected_part, name)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_allclose(live, expected, rtol=1e-9, strict=True, err_msg=name)
    else:
        assert live == expected, name


def test_a_function_at_the_station_sees_and_does_what_it_does_in_simulate(tmp_path):
    env = {"PROBLEMS_FILE": str(tmp_path / "problems")}
    result = run("testbed", "--port", 0, "--algorithm", CUTTING, *FLAGS, cwd=ROOT, env=env)
    assert_as_simulated(result, **SETTINGS, algorithm=CUTTING)
    assert_problems_as_simulated(tmp_path / "problems")


def test_a_scheduler_beside_the_fleet_sees_what_it_sees_in_simulate(client, tmp_path, monkeypatch):
    monkeypatch.setenv("PROBLEMS_FILE", str(tmp_path / "problems"))
    scenario = Scenario.of(SETTINGS)
    fleet = Fleet(client, scenario, controller=SchedulerController(CUTTING, scenario))
    for _ in range(SLOTS):
        fleet.step()
    monkeypatch.undo()
    assert_problems_as_simulated(tmp_path / "problems")


@pytest.mark.parametrize(
    ("algorithm", "runs_beside_the_fleet"),
    [("rpa", False), (CUTTING, False), ("tests.cli.schedulers:patient", True)],
)
def test_only_a_plain_function_is_left_to_the_station(algorithm, runs_beside_the_fleet):
    controller = controller_for(Scenario(algorithm=algorithm), station_has=lambda name: True)
    assert (controller is not None) == runs_beside_the_fleet


def test_a_learned_policy_runs_in_the_testbed_as_in_simulate(tmp_path, monkeypatch):
    (tmp_path / "trained.py").write_text(POLICY)
    monkeypatch.chdir(tmp_path)
    settings = {"algorithm": "trained:scheduler", "pairs": 6, "samples": 500}
    flags = [f"--set={name}={value}" for name, value in settings.items()]
    result = run("testbed", "--port", 0, "--slots", 20, "--json", *flags)
    assert_as_simulated(result, slots=20, **settings)


def test_a_class_is_called_once_a_slot_on_a_used_cell_whoever_watches(client):
    def watch_until_done():
        snapshot = shared_station().http.get("/snapshot", params={"cell": client.cell}).json()
        shown.update([snapshot["allocation"]["algorithm"], client.allocation().algorithm])
        return devices.popen.poll() is not None

    client.put_config(CellConfig())
    client.grant()
    flags, shown = ("--algorithm", PATIENT, "--set", "params.gain=2", *FLAGS), set()
    with Process(*devices_command(client, *flags), cwd=ROOT) as devices:
        wait_until(lambda: client.pairs() or devices.popen.poll() is not None)
        wait_until(watch_until_done)
        assert re.findall(r"call (\d+)", devices.stderr) == [str(n + 1) for n in range(SLOTS)]
        assert_as_simulated(devices, **SETTINGS, algorithm=PATIENT, params={"gain": 2})
    assert shown == {PATIENT}


def patient_fleet(client):
    scenario = Scenario(algorithm=PATIENT, params={"gain": 1}, samples=500)
    return Fleet(client, scenario, controller=SchedulerController(PATIENT, scenario))


def test_a_device_that_reports_before_every_grant_does_not_starve_a_scheduler(
    client, monkeypatch, capsys
):
    def grant_after_a_report(**request):
        client.post_feedback(Feedback(pair="busy", cqi=[0] * 10))
        return grant(**request)

    fleet, grant = patient_fleet(client), client.grant
    monkeypatch.setattr(client, "grant", grant_after_a_report)
    slot = fleet.step()
    assert (slot.slot, bool(slot.assignments), capsys.readouterr().err) == (1, True, "call 1\n")


def test_a_choice_that_no_longer_fits_loses_its_subchannel_and_costs_no_second_call(
    client, monkeypatch, capsys
):
    def grant_after_a_pair_has_come_closer(**request):
        monkeypatch.undo()
        first_choice.update(request["assignments"])
        client.post_measurements(Measurements(d2d_gain_db={"real": [-20] * 10}))
        return client.grant(**request)

    fleet, first_choice = patient_fleet(client), {}
    client.post_measurements(Measurements(d2d_gain_db={"real": [-200] * 10}))
    client.post_feedback(Feedback(pair="real", cqi=[3] * 10, can_cut_power=True))
    monkeypatch.setattr(client, "grant", grant_after_a_pair_has_come_closer)
    granted = {each.pair: each.subchannel for each in fleet.step().assignments}
    assert granted == {pair: i for pair, i in first_choice.items() if i != first_choice["real"]}
    assert granted
    assert capsys.readouterr().err == "call 1\n"


def test_a_station_refuses_to_run_a_class(tmp_path):
    result = run(
        "serve", "--port", 0, "--algorithm", PATIENT, cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}
    )
    assert (result.returncode, "d2dcell devices" in result.stderr) == (2, True)


def test_an_endless_run_stops_with_its_summary_where_a_trace_ends(client, tmp_path):
    starts_m = {"bs": 0, "cu1": 50, "tx1": 200, "rx1": 220}
    rows = [f"{node},{t},{x},{x * t / 10}" for node, x in starts_m.items() for t in (0, 0.005)]
    (tmp_path / "trace.csv").write_text("\n".join(["node,time,x,y", *rows]))
    flags = "--set", "motion.file=trace.csv", "--json", "--interval", 0
    result = run(*devices_command(client, *flags), cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["slots"]) == (0, 6), result.stderr
    assert "motion has ended" in result.stderr


def test_a_frozen_fleet_that_has_lost_its_cell_still_prints_its_summary(client):
    client.put_config(CellConfig())
    flags = "--pairs", 3, "--json", "--interval", 0.02
    with Process(*devices_command(client, *flags)) as frozen:
        wait_until(lambda: client.stats().slots > 1)
        frozen.popen.send_signal(signal.SIGSTOP)
        try:
            successor = Fleet(client, Scenario(pairs=3, samples=500))
        finally:
            frozen.popen.send_signal(signal.SIGCONT)
        with successor.lease.renewed_in_background():
            assert frozen.popen.wait(60) == 2
        assert "another fleet" in frozen.stderr
        assert json.loads(frozen.stdout)["slots"] >= 1
