import json
import math
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from tests.processes import wait_until


def test_the_default_cell_exists_with_the_papers_values_and_an_empty_allocation(running):
    config = running.http.get("/cells/default").json()
    expected = {"subchannels": 10, "max_pairs_per_subchannel": 3, "feedback_bits": 2}
    assert config.items() >= expected.items()
    allocation = running.http.get("/allocation").json()
    assert (allocation["assignments"], allocation["sum_rate_bps_hz"]) == ([], 0)
    assert [s["budget_mw"] for s in allocation["subchannels"]] == [None] * 10


def test_the_measured_cell_gives_its_budgets_and_bound(shared, http, cell):
    case = json.loads((shared / "cases/measured-cell.json").read_text())
    http.put(f"/cells/{cell}", json=case["cell"]).raise_for_status()
    http.post("/measurements", json=case["measurements"]).raise_for_status()
    http.post("/feedback", json=case["feedback"]).raise_for_status()
    allocation, expected = http.get("/allocation").json(), case["expect"]
    budgets = [s["budget_mw"] for s in allocation["subchannels"]]
    assert budgets == pytest.approx(expected["budgets_mw"], rel=1e-9, abs=0)
    assert allocation["upper_bound_bps_hz"] == pytest.approx(expected["lp_bound"])
    exact = http.get("/allocation?algorithm=exact").json()
    assert exact["sum_rate_bps_hz"] == pytest.approx(expected["optimum"])


def test_every_listed_algorithm_solves_over_http_but_the_one_that_needs_every_gain(http, cell):
    problem = {"rates": [[3, 0], [0, 4]], "weights": [[1, 1], [1, 1]], "budgets": [1, 1], "k": 1}
    names = {known["name"] for known in http.get("/algorithms").json()}
    assert names >= {"rpa", "fast", "exact", "exhaustive", "ccsaa", "ssa", "random", "greedy"}
    for name in names - {"full_csi"}:
        answer = http.post("/solve", json=problem | {"algorithm": name}).json()
        assert (answer["assignment"], answer["sum_rate"], answer["algorithm"]) == ([0, 1], 7, name)
    refusal = http.patch(f"/cells/{cell}", json={"algorithm": "full_csi"})
    assert (refusal.status_code, "no station can know" in refusal.json()["detail"]) == (422, True)


def test_unquantised_feedback_gives_shannons_rate(http, cell):
    http.patch(f"/cells/{cell}", json={"feedback_bits": None})
    http.post("/feedback", json={"pair": "a", "sinr_db": [30, 7]}).raise_for_status()
    allocation = http.get("/allocation").json()
    assert allocation["sum_rate_bps_hz"] == pytest.approx(math.log2(1001))
    assert allocation["feedback_bits_total"] is None


def test_the_etag_changes_with_the_reports_and_not_with_a_repeat(http):
    held = {"If-None-Match": http.get("/allocation").headers["ETag"]}
    http.post("/feedback", json={"pair": "a", "cqi": [1, 3]})
    assert http.get("/allocation", headers=held).status_code == 304
    assert http.get("/allocation?algorithm=ssa", headers=held).status_code == 200
    http.post("/feedback", json={"pair": "a", "cqi": [3, 1]})
    assert http.get("/allocation", headers=held).json()["assignments"][0]["subchannel"] == 0


def test_a_report_goes_stale_with_no_write_to_invalidate_the_cache(http, cell):
    http.patch(f"/cells/{cell}", json={"report_ttl_s": 1})
    stale = [{"pair": "a", "reason": "stale_feedback"}]
    wait_until(lambda: http.get("/allocation").json()["unassigned"] == stale)
    assert http.get("/pairs").json()[0]["stale"]


def test_a_report_from_an_earlier_slot_is_ignored_and_the_receipt_says_so(http):
    http.post("/feedback", json={"pair": "a", "cqi": [2, 2], "slot": 5})
    receipt = http.post("/feedback", json={"pair": "a", "cqi": [1, 1], "slot": 4}).json()
    assert (receipt["accepted"], receipt["ignored"][0]["pair"]) == (0, "a")
    assert http.get("/pairs").json()[0]["cqi"] == [2, 2]


def test_a_report_under_an_outdated_configuration_gets_409(http, cell):
    config = http.get(f"/cells/{cell}").json()
    http.put(f"/cells/{cell}", json=config | {"feedback_bits": 4}).raise_for_status()
    report = {"pair": "a", "cqi": [1, 1], "config_version": config["config_version"]}
    assert http.post("/feedback", json=report).status_code == 409


def test_put_resets_what_it_leaves_out_and_patch_keeps_it(http, cell):
    assert http.patch(f"/cells/{cell}", json={"algorithm": "ssa"}).json()["subchannels"] == 2
    assert http.put(f"/cells/{cell}", json={}).json()["algorithm"] == "rpa"


def test_a_refused_put_creates_no_cell(http):
    assert http.put("/cells/never", json={"algorithm": "os:getcwd"}).status_code == 422
    assert http.get("/cells/never").status_code == 404


def test_a_grant_is_frozen_and_history_comes_in_pages(http):
    first = http.post("/slots").json()
    http.delete("/pairs/a").raise_for_status()
    assert [http.post("/slots").json()["assignments"] for _ in range(2)] == [[], []]
    page = http.get("/slots?limit=2").json()
    assert (page["slots"][0], page["next_after"]) == (first, 2)
    page = http.get("/slots?after=2").json()
    assert ([slot["slot"] for slot in page["slots"]], page["next_after"]) == ([3], None)


def test_a_snapshot_shows_the_grant_until_something_new_is_reported(http):
    http.post("/slots")
    assert http.get("/snapshot").json()["allocation"]["slot"] == 1
    http.post("/feedback", json={"pair": "a", "cqi": [3, 1]})
    snapshot = http.get("/snapshot").json()
    assert "slot" not in snapshot["allocation"]
    assert "bs_interference" not in snapshot["config"]
    assert snapshot["pairs"][0]["cqi"] == [3, 1]
    granted = http.get("/snapshot?granted=true").json()
    assert (granted["allocation"]["slot"], granted["pairs"][0]["cqi"]) == (1, [1, 3])
    assert granted["allocation"]["config_etag"] == granted["config"]["etag"]


def test_a_device_can_wait_for_another_placement(http, cell):
    http.patch(f"/cells/{cell}", json={"place_cus": True})
    assert http.get("/placement?wait_s=0.05").json() == {"cus": None, "id": None}
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(http.get, "/placement?wait_s=30")
        http.post("/measurements", json={"cu_gain_db": [[-140, -80], [-80, -140]]})
        crossed = waiting.result().json()
        waiting = threads.submit(http.get, f"/placement?wait_s=30&after={crossed['id']}")
        http.post("/measurements", json={"cu_gain_db": [[-141, -80], [-80, -140]]})
        assert not wait([waiting], timeout=0.3).done
        http.post("/slots", json={"measurements": {"cu_gain_db": [[-80, -140], [-140, -80]]}})
        assert (crossed["cus"], waiting.result().json()["cus"]) == ([1, 0], None)


def test_positions_never_touch_the_allocation(http):
    before = http.get("/allocation").headers["ETag"]
    http.put("/layout", json={"cus_m": [[1, 2]]}).raise_for_status()
    assert http.get("/layout").json()["cus_m"] == [[1, 2]]
    assert http.get("/allocation").headers["ETag"] == before


def test_a_cell_made_again_starts_from_nothing(http, cell):
    http.post("/slots")
    assert http.delete(f"/cells/{cell}").status_code == 204
    assert http.get("/pairs").status_code == 404
    assert http.put(f"/cells/{cell}", json={}).status_code == 201
    assert (http.get("/pairs").json(), http.get("/slots").json()["slots"]) == ([], [])


def test_metrics_hold_no_label_that_a_request_made_up(http, cell):
    for path in f"/cells/{cell}", f"/{cell}", f"/static/{cell}", f"/allocation?algorithm={cell}":
        http.get(path)
    text = http.get("/metrics").text
    assert 'route="/cells/{cell}"' in text
    assert cell not in text


def test_a_report_for_a_deleted_cell_is_outdated_in_its_successor(http, cell):
    version = http.get(f"/cells/{cell}").json()["config_version"]
    http.delete(f"/cells/{cell}")
    http.put(f"/cells/{cell}", json={"subchannels": 2, "d2d_outage": 0.01})
    report = {"pair": "a", "cqi": [1, 1], "config_version": version}
    assert http.post("/feedback", json=report).status_code == 409
