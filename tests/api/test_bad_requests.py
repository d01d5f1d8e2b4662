"""Every bad request gets a short problem document, and changes nothing."""

import socket
from contextlib import ExitStack

import pytest

from tests.processes import wait_until

JSON = {"Content-Type": "application/json"}
GOOD = '{"pair": "b", "cqi": [1, 1]}'
SOLVE = '{{"rates": [[1, {}]], "weights": [[1, 1]], "budgets": [{}], "k": {}}}'.format
TITLES = {413: "Request Entity Too Large", 422: "Unprocessable Entity"}  # on every Python

# The request, its status, and the field at fault.
CASES = [
    ("POST /feedback", '{"pair": "a", "cqi": [1]}', 422, "/cqi"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, 4]}', 422, "/cqi/1"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, -1]}', 422, "/cqi/1"),
    ("POST /feedback", '{"pair": "a", "cqi": [true, 1]}', 422, "/cqi/0"),
    ("POST /feedback", '{"pair": "a", "cqi": ["3", 1]}', 422, "/cqi/0"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, NaN]}', 422, "/cqi/1"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, ' + "9" * 400 + "]}", 422, "/cqi/1"),
    ("POST /feedback", '{"pair": "a"}', 422, "/cqi"),
    ("POST /feedback", '{"cqi": [1, 1]}', 422, "/pair"),
    ("POST /feedback", '{"pair": "a\\n", "cqi": [1, 1]}', 422, "/pair"),
    ("POST /feedback", '{"pair": "a", "sinr_db": [1, 1]}', 422, "/sinr_db"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, 1], "backoff": 1}', 422, "/backoff"),
    ("POST /feedback", '{"pair": "a", "cqi": [1, 1], "a/b": 1}', 422, "/a~1b"),
    ("POST /feedback", '{"' + "k" * 10**6 + '": 1}', 422, "/pair"),
    ("POST /feedback", f'[{GOOD}, {{"pair": "c", "cqi": [1, 9]}}]', 422, "/1/cqi/1"),
    ("POST /feedback", f'[{GOOD}, {{"pair": "c", "cqi": [1, true]}}]', 422, "/1/cqi/1"),
    ("POST /feedback", "[" + ",".join([GOOD] * 5001) + "]", 422, ""),
    ("POST /feedback", '{"<one>": {"cqi": []}, "pair": "a", "cqi": [true]}', 422, "/cqi/0"),
    ("POST /feedback", "{" + ",".join(f'"k{n}": 1' for n in range(10**5)) + "}", 422, ""),
    (
        "PUT /cells/CELL",
        '{"bs_interference": {"kind": "samples", "samples": [1]}}',
        422,
        "/bs_interference/samples_dbm",
    ),
    ("POST /feedback", "null", 422, ""),
    ("POST /feedback", "7", 422, ""),
    ("POST /feedback", "", 400, None),
    ("POST /feedback", '{"pair": ', 400, None),
    ("POST /feedback", '{"pair": "\\ud800"}', 400, None),
    ("POST /feedback", b"\xff\xfe{}", 400, None),
    ("POST /feedback", "[" * 100_000 + "]" * 100_000, 400, None),
    ("POST /feedback", "[" + "[]," * 2_000_000 + "[]]", 413, None),
    ("POST /feedback", " " * 2**25 + GOOD, 413, None),
    ("POST /feedback?cel=other", GOOD, 422, "cel"),
    ("POST /measurements", '{"cu_gain_db": [-90, NaN]}', 422, "/cu_gain_db/1"),
    ("POST /measurements", '{"cu_gain_db": [-90, 1e999]}', 422, "/cu_gain_db/1"),
    ("POST /measurements", '{"d2d_gain_db": {"a": [4000, 1]}}', 422, "/d2d_gain_db/a/0"),
    (
        "POST /measurements",
        '{"cu_gain_db": [1, 1], "d2d_gain_db": {"a": []}}',
        422,
        "/d2d_gain_db/a",
    ),
    ("POST /measurements", '{"d2d_gain_db": {"<b>": [1, 1]}}', 422, "/d2d_gain_db/<b>"),
    ("PUT /cells/CELL", '{"subchannels": 276}', 422, "/subchannels"),
    ("PUT /cells/CELL", '{"feedback_bits": 3}', 422, "/thresholds_db"),
    ("PUT /cells/CELL", '{"thresholds_db": [1, 1, 2]}', 422, "/thresholds_db"),
    ("PUT /cells/CELL", '{"feedback_rounds": true}', 422, "/feedback_rounds"),
    ("PUT /cells/CELL", '{"cu_min_rate_bps_hz": 0}', 422, "/cu_min_rate_bps_hz"),
    ("PUT /cells/CELL", '{"bs_interference": {"kind": "x"}}', 422, "/bs_interference/kind"),
    (
        "PUT /cells/CELL",
        '{"bs_interference": {"kind": "samples"}}',
        422,
        "/bs_interference/samples_dbm",
    ),
    ("PUT /cells/CELL", '{"algorithm": "os:getcwd"}', 422, "/algorithm"),
    ("PATCH /cells/CELL", '{"cu_min_rate_bps_hz": [1]}', 422, "/cu_min_rate_bps_hz"),
    ("PUT /cells/-x", "{}", 422, "cell"),
    ("POST /solve", SOLVE(-1, 1, 1), 422, "/rates/0/1"),
    ("POST /solve", SOLVE(1, "1, 1", 1), 422, "/budgets"),
    ("POST /solve", SOLVE("1, 1", 1, 1), 422, "/weights/0"),
    ("POST /solve", SOLVE(1, 1, 0), 422, "/k"),
    ("POST /slots", '{"algorithm": "fast"}', 422, "/algorithm"),
    ("POST /outcomes", '{"slot": 2}', 404, None),
    ("POST /outcomes", '{"slot": 1, "d2d_outage": {"b": true}}', 422, "/d2d_outage/b"),
    ("POST /outcomes", '{"slot": 1, "cu_outage": [true]}', 422, "/cu_outage"),
    ("POST /outcomes", '{"slot": 1, "packets": {"due": 1, "dropped": 2}}', 422, "/packets/dropped"),
    ("POST /slots", '{"power_dbm": {"a": -3}}', 422, "/assignments"),
    ("POST /refinements", '{"slot": 1, "pair": "a", "cqi": 1}', 409, None),
    ("GET /slots/" + "9" * 30, "", 422, "slot"),
    ("GET /allocation?algorithm=os:getcwd", "", 422, "algorithm"),
    ("DELETE /pairs/nobody", "", 404, None),
    ("GET /nowhere", "", 404, None),
    ("DELETE /feedback", "", 405, None),
]


@pytest.mark.parametrize(
    ("request_line", "body", "status", "pointer"), CASES, ids=lambda value: ascii(value)[:40]
)
def test_a_bad_request_is_refused_at_its_field(http, cell, request_line, body, status, pointer):
    http.post("/slots")
    before = http.get("/snapshot").json()
    method, path = request_line.replace("CELL", cell).split()

    response = http.request(method, path, content=body, headers=JSON)

    problem = response.json()
    assert (response.status_code, problem["status"]) == (status, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert len(response.content) < 1000
    assert (problem["errors"][0]["pointer"] if problem["errors"] else None) == pointer
    assert problem["title"] == TITLES.get(status, problem["title"])
    assert http.get("/snapshot").json() == before


def test_a_wrong_cell_name_is_refused(running):
    answer = running.http.post("/feedback?cell=a%00", content=GOOD, headers=JSON)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "cell")


def test_a_form_post_gets_the_curl_flag_to_add(http):
    response = http.post("/feedback", data={"pair": "a"})
    assert response.status_code == 415
    assert "-H 'Content-Type: application/json'" in response.json()["detail"]


def test_a_chunked_body_is_held_to_the_same_limit(http):
    chunks = (b" " * 2**20 for _ in range(40))
    assert http.post("/feedback", content=chunks, headers=JSON).status_code == 413


def test_an_object_of_bad_pairs_is_refused_at_the_first(http):
    gains = {f"bad name {n}": 1 for n in range(50_000)}
    assert len(http.post("/measurements", json={"d2d_gain_db": gains}).json()["errors"]) == 1


def test_headers_have_a_limit_too(running):
    with socket.create_connection(("127.0.0.1", running.http.base_url.port)) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nX-Long: " + b"x" * 2**19)
        assert connection.recv(12) == b"HTTP/1.1 400"


def test_stalled_uploads_cannot_fill_the_memory_or_keep_reports_out(running, http):
    head = b"POST /solve HTTP/1.1\r\nHost: a\r\nContent-Length: 33000000\r\n\r\n"

    def post(padding):
        return http.post("/feedback", content=GOOD + " " * padding, headers=JSON).status_code

    with ExitStack() as stack:
        for _ in range(4):
            stalled = socket.create_connection(("127.0.0.1", running.http.base_url.port))
            stack.enter_context(stalled).sendall(head + b" " * 32_000_000)
        wait_until(lambda: post(8_000_000) == 503)
        assert post(0) == 200
    wait_until(lambda: post(8_000_000) == 200)
