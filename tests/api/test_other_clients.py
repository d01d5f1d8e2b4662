"""What clients other than ours send and expect."""

import json
import os
import shutil
import socket
import subprocess
import sys
from itertools import islice
from pathlib import Path
from urllib.parse import urljoin

import pytest

from tests.api.helpers import events
from tests.processes import ROOT, environment

JSON = {"Content-Type": "application/json"}
# It pins libraries that we need newer, so it has an environment of its own.
GENERATOR = shutil.which("openapi-python-client", path=Path(sys.prefix, "generator/bin"))
PROGRAM = """
import sys
from generated import Client, models as m
from generated.api.cells import patch_cell
from generated.api.pairs import post_feedback, post_measurements
from generated.api.slots import get_stats, post_outcomes, post_slot

on = {"client": Client(sys.argv[1], httpx_args={"trust_env": False}), "cell": sys.argv[2]}
config = patch_cell.sync(**on, body=m.CellChanges(algorithm="ssa"))
gains = m.MeasurementsD2DGainDb.from_dict({"b": [-120, -120]})
post_measurements.sync(**on, body=m.Measurements(d2d_gain_db=gains))
post_feedback.sync(**on, body=m.Feedback(pair="b", cqi=[3, 0]))
slot = post_slot.sync(**on)
outages = m.OutcomesD2DOutage.from_dict({"a": False, "b": True})
post_outcomes.sync(**on, body=m.Outcomes(slot=slot.slot, d2d_outage=outages))
print(config.subchannels, len(slot.assignments), get_stats.sync(**on).d2d_outage)
whole = m.GrantRequest(feedback=m.FeedbackColumns(pairs=["a", "b"], cqi=[[0, 0], [0, 3]]))
compact = post_slot.sync(**on, body=whole, compact=True)
print(compact.pairs, compact.subchannels)
"""


@pytest.mark.skipif(not GENERATOR, reason="needs openapi-python-client, which `make test` installs")
def test_a_generated_client_comes_with_no_warning_and_runs_a_slot(running, cell, tmp_path):
    flags = "--path", ROOT / "openapi/openapi.json", "--output-path", "generated", "--meta", "none"
    path = {"PATH": os.pathsep.join([str(Path(GENERATOR).parent), os.environ["PATH"]])}  # for ruff
    command = [GENERATOR, "generate", "--fail-on-warning", *flags]
    subprocess.run(command, cwd=tmp_path, env=environment(**path), check=True)
    program = [Path(GENERATOR).with_name("python"), "-c", PROGRAM, running.url, cell]
    assert subprocess.check_output(program, cwd=tmp_path, text=True) == "2 2 0.5\n['b'] [1]\n"


@pytest.mark.parametrize("apart", [False, True])
def test_an_offer_to_upgrade_is_ignored(running, cell, apart):
    body = b'{"pair": "b", "cqi": [1, 1]}'
    head = (
        f"POST /feedback?cell={cell} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n"
        "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"
        f"Content-Length: {len(body)}\r\n\r\n"
    ).encode()
    with socket.create_connection(("127.0.0.1", running.http.base_url.port), 30) as connection:
        for _ in range(2):
            for part in (head, body) if apart else (head + body,):
                connection.sendall(part)
                running.http.get("/cells")  # so that each part arrives alone
            answer = b""
            while not answer.endswith(b"}"):
                answer += connection.recv(1000) or pytest.fail(str(answer))
            assert answer.startswith(b"HTTP/1.1 200")
    assert "pgrade" not in running.stderr


@pytest.mark.parametrize(("cqi", "status"), [("1.0", 200), ("1e0", 200), ("1.5", 422)])
def test_a_whole_number_with_a_point_is_an_integer(http, cqi, status):
    body = f'{{"pair": "a", "cqi": [2.0, {cqi}], "slot": 3.0}}'
    assert http.post("/feedback", content=body, headers=JSON).status_code == status
    assert http.get("/pairs").json()[0]["cqi"] == ([2, 1] if status == 200 else [1, 3])


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be"])
def test_a_utf16_body_is_named_as_such(http, encoding):
    answer = http.post("/feedback", content='{"pair": "a"}'.encode(encoding), headers=JSON)
    assert (answer.status_code, "is UTF-16" in answer.json()["detail"]) == (400, True)


def test_a_merge_patch_is_refused_since_null_is_a_value_here(http, cell):
    headers = {"Content-Type": "application/merge-patch+json"}
    assert http.patch(f"/cells/{cell}", content="{}", headers=headers).status_code == 415


def test_conditional_writes_are_honoured(http, cell):
    def status(method, header, value, name=cell):
        body = {} if method == "DELETE" else {"json": {"cu_outage": 0.2}}
        return http.request(method, f"/cells/{name}", headers={header: value}, **body).status_code

    etag = http.get(f"/cells/{cell}").headers["ETag"]
    assert status("PUT", "If-None-Match", "*") == 412
    bare = {"If-Match": http.get(f"/cells/{cell}").json()["etag"]}
    assert http.patch(f"/cells/{cell}", headers=bare, json={}).status_code == 200
    assert status("PATCH", "If-Match", etag) == 200
    assert [status(method, "If-Match", etag) for method in ("PATCH", "PUT", "DELETE")] == [412] * 3
    assert status("PUT", "If-Match", "*", f"{cell}-new") == 412
    assert status("PUT", "If-None-Match", "*", f"{cell}-new") == 201
    assert status("DELETE", "If-Match", http.get(f"/cells/{cell}").headers["ETag"]) == 204


@pytest.mark.parametrize("path", ["/pairs", "/healthz", "/events", "/", "/docs"])
def test_head_answers_as_get_does_with_no_body(running, path):
    for _ in range(2):  # the connection is still good
        answer = running.http.head(path)
        assert (answer.status_code, answer.content) == (200, b"")


def test_links_hold_behind_a_path_prefix(running, http, cell):
    location = http.post("/slots").headers["Location"]
    assert urljoin("http://lab/d2d/slots", location) == f"http://lab/d2d/slots/1?cell={cell}"
    page = running.http.get("/docs").text
    for link in "docs.json", "static-offline-docs/swagger-ui-bundle.js":
        assert f"'{link}'" in page or f'"{link}"' in page
        running.http.get(link).raise_for_status()
    assert '="/' not in page
    assert running.http.get("/docs.json").json()["servers"] == [{"url": "."}]


def test_a_device_can_read_the_configuration_without_the_samples(http, cell):
    samples = {"kind": "samples", "samples_dbm": [-110.123456] * 10_000}
    whole = http.patch(f"/cells/{cell}", json={"bs_interference": samples}).json()
    brief = http.get(f"/cells/{cell}?samples=false")
    assert len(brief.content) < 1000
    assert brief.json() | {"bs_interference": samples} == whole


def test_a_stream_gives_an_id_at_once_from_which_nothing_is_missed(http):
    http.post("/slots")
    with http.stream("GET", "/events") as stream:
        assert list(islice(stream.iter_lines(), 3)) == ["retry: 1000", "id: 1", ""]
    http.post("/slots")
    with http.stream("GET", "/events", headers={"Last-Event-ID": "1"}) as stream:
        assert next(events(stream)) == 2


def test_a_stream_for_one_pair_holds_its_part_and_its_partners(http):
    cqis = {"b": [0, 3], "c": [3, 0], "d": [0, 0]}
    http.post("/measurements", json={"d2d_gain_db": dict.fromkeys(cqis, (-120, -120))})
    http.post("/feedback", json=[{"pair": pair, "cqi": cqi} for pair, cqi in cqis.items()])
    http.post("/slots")

    def part(pair):
        with http.stream("GET", f"/events?after=0&pair={pair}") as stream:
            line = next(line for line in stream.iter_lines() if line.startswith("data: "))
        slot = json.loads(line[6:])
        return [[each.get("pair") or each["pairs"] for each in slot[name]] for name in parts]

    parts = "assignments", "unassigned", "subchannels"
    assert (part("a"), part("d")) == ([["a"], [], [["a", "b"]]], [[], ["d"], []])
