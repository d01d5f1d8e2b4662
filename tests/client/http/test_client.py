import asyncio
import shutil
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice

import httpx
import numpy as np
import pytest

from d2dcell_client import AsyncClient, Client, Refused, StationError, Unreachable
from d2dcell_client.http.retries import RetryingTransport
from d2dcell_protocol import (
    BareProblem,
    CellConfig,
    Feedback,
    FeedbackColumns,
    Measurements,
    Outcomes,
)
from tests.processes import free_port, shared_station, station


@pytest.fixture(scope="module")
def url():
    return shared_station().url


@pytest.fixture
def client(url):
    with Client(url, cell="mine") as client:
        client.put_config(CellConfig(subchannels=2))
        yield client
        client.delete_cell()


def test_a_slot_from_report_to_totals(client):
    client.post_measurements(Measurements(cu_gain_db=[-80, -80], d2d_gain_db={"a": [-120, -120]}))
    assert client.post_feedback(Feedback(pair="a", cqi=[1, 3])).accepted == 1
    assert client.allocation() is client.allocation()  # the second is a 304
    assert client.grant().assignments[0].subchannel == 1
    client.post_outcomes(Outcomes(slot=1, d2d_outage={"a": True}))
    assert client.slots().slots == [client.slot(1)]
    assert client.stats().d2d_outage == 1
    client.reset_stats()
    assert client.stats().slots == 0
    assert {"default", "mine"} <= set(client.cells())


def test_the_async_client_has_the_same_calls(url):
    async def use():
        async with AsyncClient(url) as client:
            problem = BareProblem(rates=[[1, 2]], weights=[[1, 1]], budgets=[1], k=1)
            return await asyncio.gather(client.solve(problem), client.config())

    solution, config = asyncio.run(use())
    assert (solution.assignment, config.effective_thresholds_db) == ([None, 0], [4, 12, 20])


def test_either_client_makes_a_whole_slot_in_one_request(url, client):
    async def second_slot():
        async with AsyncClient(url, cell="mine") as other:
            return await other.grant_compact(
                outcomes=Outcomes(slot=1, d2d_outage={"a": True}),
                assignments={"a": np.int64(0)},
                power_dbm={"a": np.float32(-3)},
            )

    first = client.grant_compact(
        feedback=FeedbackColumns(pairs=["a"], cqi=[[1, 3]], can_cut_power=True),
        measurements=Measurements(cu_gain_db=[-80, -80], d2d_gain_db={"a": [-120, -120]}),
    )
    second = asyncio.run(second_slot())
    assert (first.subchannels, second.subchannels, second.power_dbm) == ([1], [0], [-3])
    assert client.stats().d2d_outage == 1


def test_a_refusal_carries_the_problem_document(client):
    with pytest.raises(Refused, match="give 2 values") as caught:
        client.post_feedback([Feedback(pair="a", cqi=[1])])
    assert (caught.value.status, caught.value.problem.errors[0].pointer) == (422, "/0/cqi")


def test_a_name_cannot_steer_a_request_to_another_route(client):
    with pytest.raises(ValueError, match="cannot name a pair"):
        client.delete_pair("../cells/default")


def test_no_station_is_reported_plainly():
    with Client(f"http://127.0.0.1:{free_port()}") as client, pytest.raises(Unreachable):
        client.health()


def test_another_kind_of_server_is_reported_plainly():
    transport = httpx.MockTransport(lambda request: httpx.Response(200, text="<html>"))
    with Client(transport=transport) as client, pytest.raises(StationError, match="not a d2dcell"):
        client.config()


def test_events_come_as_slots_to_either_client(url, client):
    async def first():
        async with (
            AsyncClient(url, cell="mine") as other,
            aclosing(other.events(after=1)) as events,
        ):
            return await anext(events)

    granted = [client.grant() for _ in range(2)]
    with closing(client.events(after=0)) as events:
        assert [next(events), next(events), asyncio.run(first())] == [*granted, granted[1]]
    with Client(url, cell="none") as lost, pytest.raises(Refused, match="no cell"):
        next(lost.events())


def test_events_resume_after_the_last_whole_one(client):
    def cut_short(request):
        after = int(request.url.params.get("after", 0))
        text = f"id: {after + 1}\ndata: {slot}\n\nid: {after + 2}\ndata: {slot[:9]}"
        requested.append(after)
        return httpx.Response(200, text=text, headers={"content-type": "text/event-stream"})

    slot, requested = client.grant().model_dump_json(), []
    with Client(transport=httpx.MockTransport(cut_short)) as other:
        assert len(list(islice(other.events(), 3))) == 3
    assert requested == [0, 1, 2]


def test_events_outlast_a_restart_of_the_station_but_not_its_end(tmp_path, monkeypatch):
    where = {"database": f"sqlite:///{tmp_path}/cell.db", "port": free_port()}
    nobody = {"assignments": {}}
    with Client(f"http://127.0.0.1:{where['port']}") as client, ThreadPoolExecutor() as threads:
        with pytest.raises(Unreachable):
            next(client.events())
        events = client.events(after=0)
        with station(**where) as running:
            running.http.post("/slots", json=nobody)
            assert next(events).slot == 1
            running.kill()
        waiting = threads.submit(next, events)
        with station(**where) as running:
            running.http.post("/slots", json=nobody)
            assert waiting.result().slot == 2
        monkeypatch.setattr("d2dcell_client.http.events._RECONNECT_FOR_S", 0.3)
        with pytest.raises(Unreachable):
            next(events)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_labs_own_certificate_is_trusted_through_ssl_cert_file(tmp_path, monkeypatch):
    class Healthy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b'HTTP/1.0 200 OK\r\n\r\n{"version": "lab"}')

    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=lab -keyout key -out cert -addext"
    subprocess.run([*make.split(), "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HTTPServer(("127.0.0.1", 0), Healthy) as server, ThreadPoolExecutor() as threads:
        server.socket, server.timeout = context.wrap_socket(server.socket, server_side=True), 30
        url = f"https://127.0.0.1:{server.server_port}"
        threads.submit(lambda: [server.handle_request() for _ in range(2)])
        retrying = Client(url, transport=RetryingTransport())
        with retrying as client, pytest.raises(Unreachable, match="certificate in SSL_CERT_FILE"):
            client.health()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
        with Client(url) as client:
            assert client.health().version == "lab"
