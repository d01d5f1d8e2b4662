import json

import pytest

from d2dcell.api.app import spec
from d2dcell.api.tokens import Device
from tests.api.helpers import schedulable_pair
from tests.processes import run, station

SECRET = "operator-s3cret"
ENV = {"D2DCELL_TOKEN": SECRET}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def guarded():
    with station(env=ENV) as running:
        operator = bearer(SECRET)
        running.http.put("/cells/other", json={}, headers=operator)
        running.http.patch("/cells/default", json={"feedback_rounds": 2}, headers=operator)
        for pair in "ab":
            schedulable_pair(running.http, pair, headers=operator)
        running.http.post("/slots", headers=operator).raise_for_status()
        yield running


@pytest.fixture(scope="module")
def device_token():
    return run("token", "a", env=ENV).stdout.strip()


def statuses(http, headers):
    """Every route of the spec, and its answer to a request with no body."""
    found = {}
    for path, operations in spec()["paths"].items():
        for method in operations:
            url = path.format(cell="default", pair="gone", slot=1)
            with http.stream(method, url, headers=headers) as response:
                found[f"{method.upper()} {path}"] = response.status_code
    return found


@pytest.mark.parametrize(
    "headers", [{}, bearer("wrong"), bearer("default~a~"), bearer("é".encode())]
)
def test_without_a_right_token_only_health_and_pages_answer(guarded, headers):
    answered = {route for route, status in statuses(guarded.http, headers).items() if status != 401}
    assert answered == {"GET /healthz"}
    assert [guarded.http.get(page).status_code for page in ("/", "/docs")] == [200, 200]


def test_a_device_reads_its_configuration_and_grants_and_posts_its_reports(guarded):
    found = statuses(guarded.http, bearer(Device("default", "gone").token(SECRET)))
    assert {route for route, status in found.items() if status != 403} == {
        *("GET /healthz", "GET /cells/{cell}", "GET /slots", "GET /slots/{slot}", "GET /events"),
        *("POST /feedback", "POST /refinements", "POST /outcomes"),
        *("GET /placement", "GET /history.csv", "DELETE /pairs/{pair}"),
    }
    assert 401 not in found.values()


def test_a_device_speaks_for_its_own_pair_in_its_own_cell(guarded, device_token):
    def post(path, body, token=device_token):
        return guarded.http.post(path, json=body, headers=bearer(token)).status_code

    mine, theirs = ({"pair": pair, "cqi": [3] * 10} for pair in "ab")
    assert post("/feedback", mine) == 200
    assert post("/refinements", {"pair": "a", "slot": 1, "cqi": 3}) == 200
    assert post("/outcomes", {"slot": 1, "d2d_outage": {"a": False}}) == 200
    assert post("/feedback", [mine, theirs]) == 403
    assert post("/feedback", {"pairs": ["a"], "cqi": [[3] * 10]}) == 200
    assert post("/feedback", {"pairs": ["a", "b"], "cqi": [[3] * 10] * 2}) == 403
    assert post("/slots", {"feedback": mine}) == 403
    assert post("/refinements", {"pairs": ["b"], "slot": 1, "cqi": [3]}) == 403
    assert post("/refinements?pair=b", {"pair": "a", "slot": 1, "cqi": 3}) == 403
    assert post("/outcomes", {"slot": 1, "cu_sinr_db": [0] * 10}) == 403
    assert post("/outcomes", {"slot": 1, "circuit_power_mw": 0}) == 403
    assert post("/outcomes", {"slot": 1, "packets": {"due": 0, "dropped": 0}}) == 403
    assert post("/feedback?cell=other", mine) == 403
    assert post("/feedback?cell=default&cell=other", mine) == 403
    assert post("/refinements", {"pair": "b", "slot": 1, "cqi": 3}) == 403
    assert post("/outcomes", {"slot": 1, "d2d_outage": {"b": True}}) == 403
    assert post("/outcomes", {"slot": 1, "cu_outage": [True] * 10}) == 403
    assert post("/feedback", theirs, device_token.replace("~a~", "~b~")) == 401
    mine = {"headers": bearer(device_token)}
    assert guarded.http.get("/events?pair=b", **mine).status_code == 403
    assert guarded.http.head("/events?pair=a", **mine).status_code == 200
    assert guarded.http.delete("/pairs/b", **mine).status_code == 403
    other = guarded.http.get("/cells/other?cell=default", headers=bearer(device_token))
    assert other.status_code == 403


def test_a_device_can_ask_for_its_own_part_of_a_refined_slot(guarded, device_token):
    slot = guarded.http.post("/slots", headers=bearer(SECRET)).json()
    refinement = {"pair": "a", "slot": slot["slot"], "cqi": 1}
    part = guarded.http.post("/refinements?pair=a", json=refinement, headers=bearer(device_token))
    assert [each["pair"] for each in slot["assignments"]] == ["a", "b"]
    assert [each["pair"] for each in part.json()["assignments"]] == ["a"]


def test_the_operators_verdict_stands_and_a_devices_gives_way(guarded, device_token):
    def post_outcome(token, outage):
        outcomes = {"slot": slot, "d2d_outage": {"a": outage}}
        receipt = guarded.http.post("/outcomes", json=outcomes, headers=bearer(token)).json()
        held = guarded.http.get(f"/slots/{slot}", headers=bearer(token)).json()
        return len(receipt["ignored"]), held["d2d_outage"]["a"], held["self_reported"]

    slot = guarded.http.post("/slots", headers=bearer(SECRET)).json()["slot"]
    assert post_outcome(device_token, True) == (0, True, ["a"])
    assert post_outcome(device_token, False) == (0, False, ["a"])
    assert post_outcome(SECRET, True) == (0, True, [])
    assert post_outcome(device_token, False) == (1, True, [])


def test_devices_work_with_the_token_and_no_log_holds_it(guarded):
    flags = "devices", "--url", guarded.url, "--cell", "fleet", "--slots", 2, "--json"
    good, bad = run(*flags, env=ENV), run(*flags, env={"D2DCELL_TOKEN": SECRET + "x"})
    assert json.loads(good.stdout)["slots"] == 2
    assert (bad.returncode, "wrong token" in bad.stderr) == (2, True)
    guarded.http.get(f"/pairs?token={SECRET}")
    assert SECRET not in good.stderr + bad.stderr + guarded.stderr + guarded.stdout


def test_beyond_loopback_a_station_needs_a_token_or_a_flag(tmp_path):
    result = run("serve", "--host", "0.0.0.0", "--port", 0, cwd=tmp_path)
    assert (result.returncode, "D2DCELL_TOKEN" in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_page_from_another_origin_changes_nothing_even_with_no_token():
    with station("--allowed-host", "lab.example") as running:

        def grant(**headers):
            return running.http.post("/slots", headers=headers).status_code

        assert grant(Origin="http://elsewhere.example") == 403
        assert grant(Origin="null") == 403
        assert grant(Origin="http://127.0.0.1:1") == 403
        assert grant(**{"Sec-Fetch-Site": "cross-site"}) == 403
        assert grant(Origin="http://rebound.example", Host="rebound.example") == 403
        assert running.http.get("/stats").json()["slots"] == 0
        assert grant(Origin=running.url) == 201
        assert grant(Origin="http://lab.example:80", Host="lab.example:80") == 201
