"""The testbed and the devices, as a user runs them."""

import json
import os
import signal
import socket
import sys

import httpx
import pytest
import typer

from d2dcell import simulate
from d2dcell.cli import app
from d2dcell_protocol.metrics import METRICS
from tests.processes import Process, free_port, run, station, wait_until


def granted(url):
    return httpx.get(f"{url}/stats", trust_env=False).json()["slots"]


def is_free(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_a_seed_gives_simulates_metrics_and_nothing_is_left_behind(tmp_path):
    flags, env = ("--port", 0, "--slots", 30, "--json", "--seed", 1), {"D2DCELL_TOKEN": "a-token"}
    live = json.loads(run("testbed", *flags, cwd=tmp_path, env=env).stdout)
    assert (live["k"], live["bits"], live["feedback_bits_per_slot"]) == (3, 2, 30 * 10 * 2)
    (row,) = simulate(seed=1, slots=30, drops=1, workers=1)
    assert live == pytest.approx(live | {name: row.get(name) for name in METRICS})
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_prints_the_summary_and_stops_everything():
    port = free_port()
    with Process("testbed", "--port", port, "--json", start_new_session=True) as testbed:
        wait_until(lambda: granted(testbed.url) >= 2)
        os.killpg(testbed.popen.pid, signal.SIGINT)
        assert testbed.popen.wait(30) == 0
        assert json.loads(testbed.stdout)["slots"] >= 1
        assert "Traceback" not in testbed.stderr
        assert is_free(port)


def test_a_killed_testbed_leaves_no_station_behind(tmp_path):
    port = free_port()
    with Process("testbed", "--port", port, env={"TMPDIR": str(tmp_path)}) as testbed:
        wait_until(lambda: granted(testbed.url))
        testbed.kill()
        assert wait_until(lambda: is_free(port))


@pytest.mark.parametrize("command", ["testbed", "serve"])
def test_a_port_in_use_gets_a_plain_message(command, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        result = run(command, "--port", holder.getsockname()[1], cwd=tmp_path)
    [message] = [line for line in result.stderr.splitlines() if not line.endswith("...")]
    assert (result.returncode, "already in use" in message) == (2, True)


def test_a_bad_file_is_refused_before_a_dashboard_is_announced(tmp_path):
    (tmp_path / "gains.csv").write_text("nothing to see")
    result = run("testbed", "--port", 0, "--gains", "gains.csv", cwd=tmp_path)
    assert (result.returncode, "Dashboard" in result.stderr) == (2, False)


@pytest.mark.parametrize(
    ("command", "setting"),
    [
        ("testbed", "csi=full"),
        ("testbed", "algorithm=full_csi"),
        ("devices", "link_adaptation=ideal"),
    ],
)
def test_what_cannot_run_live_is_refused_before_a_station_is_needed(command, setting, monkeypatch):
    monkeypatch.setattr("d2dcell.cli.testbed._child_station", None)
    monkeypatch.setattr("d2dcell_client.cli.command.Client", None)
    with pytest.raises(ValueError, match=r"live"):
        app([command, "--set", setting], standalone_mode=False)


def test_devices_wait_and_carry_on_across_a_restart_as_if_nothing_happened(tmp_path):
    port, database = free_port(), f"sqlite:///{tmp_path}/cell.db"
    flags = "--slots", 60, "--json", "--policy", "proportional_fair", "--rounds", 2
    url, module = f"http://127.0.0.1:{port}", [sys.executable, "-m", "d2dcell_client"]
    with Process("--url", url, *flags, "--interval", 0.05, program=module) as devices:
        wait_until(lambda: "waiting for the station" in devices.stderr)
        with station(database=database, port=port) as first:
            wait_until(lambda: granted(url) >= 3)
            first.kill()
        with station(database=database, port=port):
            assert devices.popen.wait(120) == 0
            assert granted(url) == 60
        assert devices.stdout == run("testbed", "--port", 0, *flags).stdout


def test_devices_make_their_cell_again_if_the_station_has_lost_it():
    port = free_port()
    with Process("devices", "--url", f"http://127.0.0.1:{port}", "--cell", "lab", "--k", 2):
        for _ in range(2):
            with station(port=port) as running:
                wait_until(lambda: running.http.get("/stats?cell=lab").json().get("slots", 0) >= 2)
                assert running.http.get("/cells/lab").json()["max_pairs_per_subchannel"] == 2


def test_a_closed_terminal_leaves_no_database_behind(tmp_path):
    def listen():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    env = {"TMPDIR": str(tmp_path)}
    with Process("testbed", "--port", 0, env=env, preexec_fn=listen) as testbed:
        wait_until(lambda: granted(testbed.url))
        testbed.popen.send_signal(signal.SIGHUP)
        assert testbed.popen.wait(30) == 0
    assert list(tmp_path.iterdir()) == []


def test_devices_follow_the_cell_and_outlast_a_setting_that_cannot_work():
    with (
        Process("testbed", "--port", 0, "--interval", 0.02) as testbed,
        httpx.Client(base_url=testbed.url, trust_env=False) as http,
    ):

        def latest():
            return http.get(f"/slots/{granted(testbed.url)}").json()

        wait_until(lambda: granted(testbed.url) >= 2)
        http.patch("/cells/default", json={"d2d_outage": 1e-6})
        wait_until(lambda: "samples are too few" in testbed.stderr)
        http.put("/cells/default", json={"subchannels": 4, "feedback_bits": 4})
        wait_until(lambda: latest()["feedback_bits_total"] == 30 * 4 * 4)
        assert http.get("/cells/default").json()["bs_interference"]["kind"] == "samples"


def test_every_setting_of_the_station_is_also_a_variable():
    options = typer.main.get_command(app).commands["serve"].params
    names = [f"D2DCELL_{option.opts[0][2:].upper().replace('-', '_')}" for option in options]
    # D2DCELL_INTERVAL is the pace of the devices, which may share the station's environment.
    names[names.index("D2DCELL_INTERVAL")] = "D2DCELL_CLOCK_INTERVAL"
    assert [option.envvar for option in options] == names
    with station(env={"D2DCELL_HISTORY_SLOTS": "1", "WEB_CONCURRENCY": "4"}) as running:
        for _ in range(2):
            running.http.post("/slots")
        assert [slot["slot"] for slot in running.http.get("/slots").json()["slots"]] == [2]
