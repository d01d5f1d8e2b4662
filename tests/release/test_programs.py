"""A program written against the release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from d2dcell import simulate
from tests.processes import station

READ_EVERYTHING = """
import sys
import httpx
from d2dcell_client import Client
from d2dcell_protocol import BareProblem, Snapshot

with Client(sys.argv[1]) as client:
    client.health(), client.algorithms(), client.cells(), client.config(), client.layout()
    client.pairs(), client.allocation(), client.slots(), client.slot(1), client.grant()
    client.solve(BareProblem(rates=[[1]], weights=[[1]], budgets=[1], k=1))
    Snapshot.model_validate_json(httpx.get(f"{client.url}/snapshot", trust_env=False).content)
    print(client.stats().slots)
"""


def test_every_name_argument_flag_and_route_is_still_there(released_python):
    script = Path(__file__).with_name("surface.py")
    then = set(released_python(script).splitlines())
    now = set(subprocess.check_output([sys.executable, script], text=True).splitlines())
    assert {"simulate --out", "d2dcell.solve takes k in place 3"} <= then
    assert then - now == set()


def test_the_releases_devices_drive_the_station_and_parse_every_answer(released_python):
    settings = {"bits": "inf", "rounds": 2, "policy": "proportional_fair", "slots": 6}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    with station() as running:
        printed = released_python("-m", "d2dcell_client", "--url", running.url, "--json", *flags)
        assert released_python("-c", READ_EVERYTHING, running.url) == "7\n"
    (row,) = simulate(**settings, drops=1)
    assert json.loads(printed)["throughput_bps_hz"] == pytest.approx(row["throughput_bps_hz"])
