"""Power, backlogs, lifted budgets and the outcomes behind the newer metrics."""

import csv
import math

import pytest

MIDDLE, HIGH = (math.log2(1 + 10 ** (db / 10)) for db in (12, 20))


def report(http, **fields):
    http.post("/feedback", json={"pair": "a", "cqi": [1, 3]} | fields).raise_for_status()


def test_a_controllers_cut_reaches_the_grant_the_history_and_the_metrics(http):
    choice = {"assignments": {"a": 1}, "power_dbm": {"a": -8}}
    refusal = http.post("/slots", json=choice).json()
    assert refusal["errors"][0]["pointer"] == "/power_dbm/a"
    assert "can_cut_power" in refusal["detail"]

    report(http, can_cut_power=True)
    assert http.post("/slots", json=choice | {"power_dbm": {"a": 1}}).status_code == 422
    assert http.post("/slots", json=choice | {"power_dbm": {"typo": -8}}).status_code == 422
    slot = http.post("/slots", json=choice).json()
    assert slot["assignments"] == [
        {"pair": "a", "subchannel": 1, "rate_bps_hz": pytest.approx(MIDDLE), "power_dbm": -8}
    ]
    assert (slot["objective"], slot["max_power_dbm"]) == (pytest.approx(MIDDLE), 0)
    rows = csv.DictReader(http.get("/history.csv").text.splitlines())
    assert [row["power_dbm"] for row in rows] == ["", "-8.0"]
    assert http.get("/stats").json()["d2d_power_mw"] == pytest.approx(10**-0.8)


def test_a_cut_lets_a_pair_fit_a_budget_that_it_exceeds_at_full_power(http):
    report(http, can_cut_power=True)
    loud = {"measurements": {"d2d_gain_db": {"a": [-65, -65]}}, "assignments": {"a": 1}}
    assert "over its budget" in http.post("/slots", json=loud).json()["detail"]
    assert http.post("/slots", json=loud | {"power_dbm": {"a": -6}}).status_code == 201


def test_a_backlog_caps_the_rate_and_a_controller_sees_it(http):
    report(http, backlog_bits=360, slots_to_deadline=4)
    http.post("/measurements", json={"d2d_gain_db": {"b": [-120, -120], "c": [-120, -120]}})
    others = {"pairs": ["b", "c"], "cqi": [[0, 3]] * 2, "backlog_bits": [None, 0]}
    http.post("/feedback", json=others).raise_for_status()

    problem = http.get("/problem?context=true").json()
    assert (problem["backlog_bits"], problem["slots_to_deadline"]) == (
        [360, None, 0],
        [4, None, None],
    )
    assert problem["rates"][1] == pytest.approx([2, HIGH, 0])
    assert problem["reported_rates"][1] == pytest.approx([HIGH] * 3)
    assert http.get("/pairs").json()[0]["backlog_bits"] == 360
    grant = http.post("/slots?compact=true", json={"assignments": dict.fromkeys("abc", 1)}).json()
    assert (grant["pairs"], grant["rates_bps_hz"]) == (["a", "b"], pytest.approx([2, HIGH]))


def test_a_lifted_budget_is_shown_as_lifted(http, cell):
    http.patch(f"/cells/{cell}", json={"release_below": 0.05})
    slot = http.post("/slots", json={"measurements": {"cu_gain_db": [-80, -140]}}).json()
    kept, lifted = slot["subchannels"]
    assert (kept["budget_lifted"], kept["cu_protected"]) == (False, True)
    assert lifted.items() >= {"budget_lifted": True, "budget_mw": None, "pairs": ["a"]}.items()
    assert not lifted["cu_protected"]
    assert http.get("/problem?context=true").json()["budget_lifted"] == [False, True]
    rows = list(csv.DictReader(http.get("/history.csv").text.splitlines()))
    assert rows[1]["budget_mw"] == "inf"


def test_cell_wide_outcomes_give_their_metrics_however_often_they_are_sent(http):
    packets = {"due": 4, "dropped": 1, "delays_ms": [2, 5], "delay_counts": [3, 1]}
    outcomes = {"slot": 1, "d2d_outage": {"a": False}, "cu_sinr_db": [0, 20], "packets": packets}
    for slots in 1, 20:  # the second time, the stored totals already include it
        for _ in range(slots):
            http.post("/slots", json={"assignments": {"a": 1}})
        http.post("/outcomes", json=outcomes | {"circuit_power_mw": 9}).raise_for_status()
    expected = {
        "cu_rate_bps_hz": 1 + HIGH,
        "total_rate_bps_hz": 1 + 2 * HIGH,
        "energy_efficiency_bits_per_j": HIGH * 180_000 / 0.01,
        "packet_delivery": 0.75,
        "delay_ms": 2.75,
        "delay_p95_ms": 5,
    }
    stats = http.get("/stats").json()
    assert {name: stats[name] for name in expected} == pytest.approx(expected)

    sums = [slot["sums"] for slot in http.get("/slots?sums=true").json()["slots"]]
    ratios = [each for each in http.get("/stats/metrics").json() if each["numerator"]]
    assert len(ratios) > 10
    for metric in ratios:
        part, whole = (sum(s[metric[key]] for s in sums) for key in ("numerator", "denominator"))
        assert stats[metric["name"]] == (pytest.approx(part / whole) if whole else None)


def test_random_is_the_same_for_a_seed_and_a_slot_and_differs_between_slots(running, cell):
    def subchannels_in_eight_slots(name, seed):
        on_cell = {"params": {"cell": name}}
        running.http.put(f"/cells/{name}", json={"algorithm": "random", "random_seed": seed})
        gains = {"cu_gain_db": [-80] * 10, "d2d_gain_db": {"a": [-120] * 10}}
        running.http.post("/measurements", json=gains, **on_cell)
        running.http.post("/feedback", json={"pair": "a", "cqi": [3] * 10}, **on_cell)
        chosen = []
        for _ in range(8):
            foreseen = running.http.get("/allocation", **on_cell).json()["assignments"]
            assert running.http.post("/slots", **on_cell).json()["assignments"] == foreseen
            chosen.append(foreseen[0]["subchannel"])
        return chosen

    first = subchannels_in_eight_slots(f"{cell}-1", seed=1)
    assert len(set(first)) > 1
    assert subchannels_in_eight_slots(f"{cell}-2", seed=1) == first
    assert subchannels_in_eight_slots(f"{cell}-3", seed=2) != first
