"""The example device and controller, and the manual's recipe for a cell of real devices."""

import json
import re
import shlex
import shutil
import sys
from math import log2
from uuid import uuid4

import numpy as np
import pytest

from d2dcell.api.tokens import Device
from d2dcell_client import Client, Fleet, Scenario
from d2dcell_protocol import CellConfig, Measurements
from tests.processes import ROOT, Process, shared_station, station, wait_until

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="needs Node")


@pytest.fixture
def client():
    with Client(shared_station().url, cell=uuid4().hex) as client:
        client.put_config(CellConfig())
        yield client


def example_device(client, slots, **env):
    program = ["node", ROOT / "examples/device.mjs"]
    env["D2DCELL_CELL"] = client.cell
    return Process(f"{client.url}/", "js", slots, program=program, env=env)


def measure_device(client):
    client.post_measurements(Measurements(d2d_gain_db={"js": [-170] * 10}))


def device_sinr_db(slot, pair):
    """What the example's stand-in for a radio gives a granted pair."""
    [granted] = [each for each in slot.assignments if each.pair == pair]
    cu = slot.placement[granted.subchannel] if slot.placement else granted.subchannel
    return 34 - 2 * (cu % 5) - 3 * (len(slot.subchannels[granted.subchannel].pairs) - 1)


def rate_of(slot, pair):
    return sum(each.rate_bps_hz for each in slot.assignments if each.pair == pair)


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_guides_recipe_gives_real_devices_grants_while_the_cus_move():
    guide = (ROOT / "docs/guides/devices.md").read_text()
    section = guide.partition("## A cell of real devices")[2]
    block = re.search(r"```console\n(.*?)```", section, re.S)[1]
    serve, *commands = re.findall(r"^\$ (.*(?:\n .*)*)", block, re.M)
    assert shlex.split(serve)[:3] == ["d2dcell", "serve", "--interval"]

    def move_cus_until_done():
        """The CUs fade. Whenever the station has granted, it measures another placement."""
        if client.stats().slots > len(measured) and client.config().place_cus:
            measured.append(np.roll(np.eye(3), len(measured), axis=1) * 30 - 115)
            client.post_measurements(Measurements(cu_gain_db=measured[-1].tolist()))
        return recipe.popen.poll() is not None

    measured = []
    with station(*shlex.split(serve)[2:-1]) as running, Client(running.url) as client:
        script = "\n".join([*commands, "wait $!"]).replace("http://127.0.0.1:8000", running.url)
        with Process(script, program=["sh", "-ec"], env={"no_proxy": "*"}, cwd=ROOT) as recipe:
            wait_until(move_cus_until_done)
            assert recipe.popen.returncode == 0, recipe.stderr
        config, slots = client.config(), client.slots(limit=1000).slots
    assert all([config.place_cus, config.outer_loop, config.release_below])
    assert (config.feedback_rounds, config.policy) == (2, "proportional_fair")
    for pair in "ab":
        sent = [slot for slot in slots if pair in slot.d2d_outage]
        assert len(sent) == 5
        assert all(pair in slot.refined and rate_of(slot, pair) > 0 for slot in sent)
        assert len({str(slot.placement) for slot in sent}) > 1


def test_the_device_sends_beside_the_fleet_on_its_own_token_and_leaves():
    token = Device("default", "js").token("secret")
    with (
        station(env={"D2DCELL_TOKEN": "secret"}) as running,
        Client(running.url, token="secret") as client,
    ):
        fleet = Fleet(client, Scenario(pairs=5, samples=500))
        measure_device(client)
        with example_device(client, 3, D2DCELL_TOKEN=token) as device:
            wait_until(lambda: fleet.step() and device.popen.poll() is not None)
            assert device.popen.returncode == 0, device.stderr
        sent = [slot for slot in client.slots(limit=1000).slots if slot.self_reported == ["js"]]
        assert [slot.d2d_outage["js"] for slot in sent] == [False] * 3
        assert [info.pair for info in client.pairs()] == list(fleet.pairs)


def test_the_device_obeys_a_power_cut_and_reports_its_backlog(client):
    client.configure(feedback_bits=None, feedback_rounds=2)
    client.post_measurements(Measurements(cu_gain_db=[-60] * 10))
    measure_device(client)
    with example_device(client, 1, OFFERED_BPS="1e6") as device:
        wait_until(lambda: client.pairs()[0].backlog_bits)
        client.grant(assignments={"js": 0}, power_dbm={"js": -10})
        assert device.popen.wait(60) == 0, device.stderr
        assert "-10 dBm" in device.stdout
    slot = client.slot(1)
    assert rate_of(slot, "js") == pytest.approx(log2(1 + 10 ** ((34 - 10) / 10)))
    assert slot.d2d_outage == {"js": False}


def test_the_controller_clocks_a_fleet_and_is_not_starved_by_the_busy_device(client):
    client.configure(place_cus=True, feedback_rounds=2, feedback_bits=None)
    measure_device(client)
    flags = "--url", client.url, "--cell", client.cell, "--follow", "--slots", 8, "--json"
    # The controller takes longer to choose than the device takes to report again.
    slow_controller = (
        "import sys, time; sys.path.insert(0, 'examples'); import controller;"
        "choose = controller.choose;"
        "controller.choose = lambda problem: time.sleep(0.15) or choose(problem);"
        "controller.main(*sys.argv[1:])"
    )
    program, env = [sys.executable, "-Bc", slow_controller], {"D2DCELL_CELL": client.cell}
    with example_device(client, 100) as device, Process("devices", *flags, "--pairs", 5) as fleet:
        wait_until(lambda: len(client.problem().pairs) == 6)
        with Process(client.url, 8, program=program, env=env, cwd=ROOT) as controller:
            assert (controller.popen.wait(90), fleet.popen.wait(90)) == (0, 0)
        assert json.loads(fleet.stdout)["algorithm"] == "example"
        assert "chosen before" not in fleet.stderr
        wait_until(lambda: "slot 8:" in device.stdout)
    slots = client.slots().slots
    assert len({str(slot.placement) for slot in slots}) > 1
    for slot in slots[1:]:
        assert 2 ** rate_of(slot, "js") - 1 == pytest.approx(
            10 ** (device_sinr_db(slot, "js") / 10)
        )
        assert slot.cu_outage is not None
