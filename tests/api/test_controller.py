"""An outside controller, and a shared lab."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from d2dcell_client import Refused
from examples import controller
from tests.processes import wait_until

LOW, HIGH = (math.log2(1 + 10 ** (db / 10)) for db in (4, 20))


def choose(http, assignments, **more):
    revision = http.get("/problem").json()["revision"]
    return http.post("/slots", json={"revision": revision, "assignments": assignments} | more)


def add_pair(http, pair, gain_db=-120, **report):
    http.post("/measurements", json={"d2d_gain_db": {pair: [gain_db] * 2}}).raise_for_status()
    http.post("/feedback", json={"pair": pair, "cqi": [3, 3]} | report).raise_for_status()


def test_the_problem_is_one_that_solve_takes(http):
    problem = http.get("/problem").json()
    assert (problem.pop("pairs"), problem.pop("revision")) == (["a"], 3)
    assert problem["rates"] == [[pytest.approx(LOW)], [pytest.approx(HIGH)]]
    assert problem["weights"] == [[pytest.approx(1e-12, abs=0)]] * 2
    assert problem["budgets"] == pytest.approx([1e-7 - 10**-11.4] * 2, abs=0)
    assert http.post("/solve", json=problem).json()["assignment"] == [1]


def test_a_choice_is_granted_and_the_slot_says_who_chose(http):
    slot = choose(http, {"a": 0}, controller="mine").json()
    assert slot["assignments"] == [
        {"pair": "a", "subchannel": 0, "rate_bps_hz": pytest.approx(LOW), "power_dbm": 0}
    ]
    assert (slot["chosen_by"], slot["algorithm"]) == ("controller", "mine")
    assert http.get("/slots/1").json() == slot
    assert choose(http, {"a": None}).json()["unassigned"][0]["reason"] == "not_selected"
    assert http.post("/slots").json()["chosen_by"] == "station"


def test_an_outdated_choice_gets_409_unless_it_is_a_retry(http):
    body = {"revision": http.get("/problem").json()["revision"], "assignments": {"a": 1}}
    first = http.post("/slots", json=body, headers={"Idempotency-Key": "k"}).json()
    add_pair(http, "b")
    assert http.post("/slots", json=body).status_code == 409
    assert http.post("/slots", json=body, headers={"Idempotency-Key": "k"}).json() == first


@pytest.mark.parametrize(
    ("assignments", "more", "cause"),
    [
        ({"a": 0, "b": 0}, {}, "has 2 pairs, and k is 1"),
        ({"loud": 0}, {}, "over its budget"),
        ({"a": 1}, {}, "is closed"),
        ({"a": 2}, {}, "0 to 1"),
        ({"nobody": 0}, {}, "not among the problem's pairs"),
        ({"a": 0}, {"controller": "exact"}, "built-in"),
        ({"loud": 0}, {"revision": None}, "over its budget"),
        ({"a": 0}, {"measurements": {}}, "/measurements"),
    ],
)
def test_a_choice_that_breaks_a_rule_grants_nothing(http, cell, assignments, more, cause):
    http.patch(f"/cells/{cell}", json={"max_pairs_per_subchannel": 1})
    http.post("/measurements", json={"cu_gain_db": [-80, -140]})
    for pair, gain_db in ("a", -120), ("b", -120), ("loud", -60):
        add_pair(http, pair, gain_db)
    refusal = choose(http, assignments, **more)
    assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True)
    assert http.get("/stats").json()["last_slot"] == 0


def test_without_a_revision_newer_reports_do_not_starve_a_controller(http):
    http.get("/problem")
    http.post("/feedback", json={"pair": "a", "cqi": [3, 1]})
    slot = http.post("/slots", json={"assignments": {"a": 0}, "controller": "greedy"}).json()
    assert (slot["algorithm"], slot["sum_rate_bps_hz"]) == ("greedy", pytest.approx(HIGH))


def test_without_a_revision_a_choice_that_no_longer_fits_says_to_read_the_problem_again(http):
    add_pair(http, "b")
    http.delete("/pairs/b").raise_for_status()
    http.post("/measurements", json={"d2d_gain_db": {"a": [-60, -60]}}).raise_for_status()
    for pair in "a", "b":
        refusal = http.post("/slots", json={"assignments": {pair: 0}})
        assert refusal.status_code == 422
        assert refusal.json()["detail"].endswith("GET /problem again")
        assert "GET /problem" not in choose(http, {pair: 0}).json()["detail"]


def test_the_example_controller_stops_at_a_choice_that_is_wrong(running, cell, monkeypatch):
    monkeypatch.setenv("D2DCELL_CELL", cell)
    controller.main(running.url, slots=1)
    running.http.post(f"/feedback?cell={cell}", json={"pair": "a", "cqi": [1, 3]})
    monkeypatch.setattr(controller, "choose", lambda problem: {"a": 2})
    with pytest.raises(Refused, match="the subchannels are 0 to 1"):
        controller.main(running.url, slots=1)


def test_a_device_that_dies_stops_taking_a_subchannel(http):
    add_pair(http, "b", ttl_s=0.2)
    wait_until(lambda: http.get("/problem").json()["pairs"] == ["a"])
    assert choose(http, {"b": 0}).status_code == 409
    assert http.post("/slots").json()["unassigned"] == [{"pair": "b", "reason": "stale_feedback"}]


def test_the_dashboard_sees_the_controllers_grant_with_the_reports_that_it_saw(http):
    slot = choose(http, {"a": 0}, controller="mine").json()
    http.post("/feedback", json={"pair": "a", "cqi": [2, 2]})
    snapshot = http.get("/snapshot").json()
    assert http.get("/allocation").json() == snapshot["allocation"] == slot
    assert (snapshot["controller"], snapshot["pairs"][0]["cqi"]) == ("mine", [1, 3])
    assert http.get("/allocation?algorithm=rpa").json()["chosen_by"] == "station"
    http.post("/slots")
    assert http.get("/snapshot").json()["controller"] is None


def test_before_a_fleets_controller_has_chosen_nobody_is_shown_sending(http):
    http.put("/lease", json={"holder": "me", "controller": "mine"}).raise_for_status()
    allocation = http.get("/snapshot").json()["allocation"]
    assert (allocation["algorithm"], allocation["assignments"]) == ("mine", [])


def test_a_controller_can_wait_for_every_pair_to_report(http):
    add_pair(http, "b")
    choose(http, {"a": 1})
    http.post("/outcomes", json={"slot": 1, "d2d_outage": {"a": True}})
    http.put("/layout", json={"pairs": {"b": {"dtx_m": [1, 2], "drx_m": [3, 4]}}})
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(http.get, "/problem?wait_s=30&context=true")
        http.post("/feedback", json={"pair": "a", "cqi": [1, 1]})
        assert http.get("/problem?wait_s=0.05&context=true").json()["context"]["unheard"] == ["b"]
        assert not waiting.done()
        http.post("/feedback", json={"pair": "b", "cqi": [3, 3]})
        context = waiting.result().json()["context"]
    assert (context["slot"], context["unheard"]) == (2, [])
    last = {"subchannel": [1, -1], "rate": [pytest.approx(HIGH), 0], "outage": [True, False]}
    assert (context["last"], context["positions_m"]["dtxs"]) == (last, [[None, None], [1, 2]])


def test_measurements_ride_with_a_grant_or_are_refused_with_it(http, cell):
    body = {"measurements": {"cu_gain_db": [-80, -140]}}
    refusal = http.post("/slots", json=body | {"config_etag": "earlier"})
    assert (refusal.status_code, http.get("/snapshot").json()["cu_gain_db"]) == (409, [-80, -80])
    etag = http.get(f"/cells/{cell}").json()["etag"]
    slot = http.post("/slots", json=body | {"config_etag": etag}).json()
    assert (slot["slot"], slot["assignments"][0]["subchannel"]) == (1, 0)
    assert http.get("/snapshot").json()["cu_gain_db"] == [-80, -140]


def test_a_receipt_counts_each_cell_wide_outcome(http):
    http.post("/slots")
    outcomes = {"slot": 1, "cu_sinr_db": [3, 4], "packets": {"due": 1, "dropped": 0}}
    assert http.post("/outcomes", json=outcomes).json()["accepted"] == 2


def test_totals_start_again_and_a_late_outcome_does_not_touch_them(http):
    def post_outcome(slot, outage):
        outcomes = {"slot": slot, "d2d_outage": {"a": outage}, "cu_outage": [outage] * 2}
        http.post("/outcomes", json=outcomes).raise_for_status()

    for _ in range(2):
        http.post("/slots")
    post_outcome(1, False)
    assert http.delete("/stats").status_code == 204
    blank = http.get("/stats").json()
    assert (blank["slots"], blank["last_slot"], blank["throughput_bps_hz"]) == (0, 2, None)
    post_outcome(1, True)
    post_outcome(2, True)
    assert http.get("/stats").json() == blank
    assert http.get("/slots/2").json()["d2d_outage"] == {"a": True}
    post_outcome(http.post("/slots").json()["slot"], False)
    stats = http.get("/stats").json()
    assert (stats["slots"], stats["d2d_outage"], stats["cu_served"]) == (1, 0, 1)
    assert stats["throughput_bps_hz"] == pytest.approx(HIGH)
