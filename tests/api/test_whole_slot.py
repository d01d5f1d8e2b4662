"""A slot in one request, and reports as columns."""

import itertools

import httpx
import numpy as np
import psutil
import pytest

from tests.processes import station, wait_until

PAIRS = [f"p{n}" for n in range(12)]
VARYING = "cell", "config_etag", "config_version", "granted_at_s", "solve_ms", "revision"


def inputs(rng, backoff=None):
    """One slot's reports as columns, and its measurements, on three subchannels."""
    feedback = {"pairs": PAIRS, "cqi": rng.integers(4, size=(12, 3)).tolist(), "backoff": backoff}
    gains_db = dict(zip(PAIRS, rng.normal(-115, 8, (12, 3)).tolist(), strict=True))
    return feedback, {"cu_gain_db": rng.normal(-112, 8, 3).tolist(), "d2d_gain_db": gains_db}


def outcomes_of(slot, rng):
    outages = {each["pair"]: bool(rng.random() < 0.3) for each in slot["assignments"]}
    return {"slot": slot["slot"], "d2d_outage": outages, "cu_outage": [False, True, False]}


def lasting(slot):
    return {name: value for name, value in slot.items() if name not in VARYING}


def test_one_request_gives_the_grants_and_the_state_that_separate_requests_give(running, cell):
    def call(method, path, name, body=None):
        answer = running.http.request(method, path, params={"cell": name}, json=body)
        return answer.raise_for_status().json()

    config = {"subchannels": 3, "feedback_rounds": 2, "outer_loop": True}
    apart, together = cells = f"{cell}-apart", f"{cell}-together"
    for name in cells:
        call("PUT", f"/cells/{name}", name, config | {"policy": "proportional_fair"})
    rng, outcomes = np.random.default_rng(0), None
    for number in range(1, 7):
        feedback, measurements = inputs(rng, backoff=[0, 1] * 6)
        if outcomes:
            call("POST", "/outcomes", apart, outcomes)
        call("POST", "/measurements", apart, measurements)
        for pair, cqi, backoff in zip(*feedback.values(), strict=True):
            call("POST", "/feedback", apart, {"pair": pair, "cqi": cqi, "backoff": backoff})
        slot = call("POST", "/slots", apart)
        whole = {"feedback": feedback, "measurements": measurements, "outcomes": outcomes}
        assert lasting(call("POST", "/slots", together, whole)) == lasting(slot)

        granted = [each["pair"] for each in slot["assignments"]]
        for name in cells:
            refinements = {"slot": number, "pairs": granted, "cqi": [2] * len(granted)}
            call("POST", "/refinements", name, refinements)
        outcomes = outcomes_of(slot, rng)

    stats = call("GET", "/stats", apart)
    assert stats["d2d_transmissions"] > 10
    assert call("GET", "/stats", together) == stats
    histories = [list(map(lasting, call("GET", "/slots", name)["slots"])) for name in cells]
    assert histories[0] == histories[1]


def test_a_compact_answer_has_the_granted_pairs_as_columns_and_a_retry_takes_nothing_twice(http):
    def post(cqi):
        body = {"feedback": {"pairs": ["a", "b"], "cqi": [cqi, [3, 3]]}}
        return http.post("/slots?compact=true", json=body, headers={"Idempotency-Key": "k"})

    first = post([3, 0])
    rate = pytest.approx(np.log2(101))
    columns = {"pairs": ["a"], "subchannels": [0], "rates_bps_hz": [rate], "power_dbm": [0]}
    assert (first.status_code, first.json()) == (201, {"slot": 1} | columns)
    assert post([0, 3]).json() == first.json()
    assert http.get("/pairs").json()[0]["cqi"] == [3, 0]


@pytest.mark.parametrize(
    ("wrong", "status", "pointer", "pair"),
    [
        ({"feedback": {"pairs": ["a", "b"], "cqi": [[1, 1], [1, 4]]}}, 422, "/cqi/1/1", "b"),
        ({"feedback": {"pairs": ["a", "b"], "cqi": [[1, 1], [1, "1"]]}}, 422, "/cqi/1/1", "b"),
        ({"feedback": {"pairs": ["a", "b"], "cqi": [[1], [1, 1]]}}, 422, "/cqi/0", "a"),
        ({"feedback": {"pairs": ["a", "b"], "cqi": [[1, 1]]}}, 422, "/cqi", None),
        ({"feedback": {"pairs": ["a", "a"], "cqi": [[1, 1]] * 2}}, 422, "/pairs/1", "a"),
        ({"feedback": {"pairs": ["a", "<b>"], "cqi": [[1, 1]] * 2}}, 422, "/pairs/1", None),
        ({"feedback": {"pairs": ["a"]}}, 422, "/cqi", None),
        ({"feedback": {"pairs": ["a"], "cqi": [[1, 1]], "ttl_s": [0]}}, 422, "/ttl_s/0", "a"),
        ({"feedback": {"pairs": ["a"], "cqi": [[1, 1]], "backoff": [1]}}, 422, "/backoff/0", "a"),
        ({"feedback": {"pair": "a", "cqi": [1, 1], "placement_id": "x"}}, 409, "/placement_id", ""),
        ({"measurements": {"d2d_gain_db": {"b": [-90]}}}, 422, "/d2d_gain_db/b", None),
        ({"outcomes": {"slot": 1, "d2d_outage": {"b": True}}}, 422, "/d2d_outage/b", None),
        ({"outcomes": {"slot": 1, "cu_sinr_db": [1]}}, 422, "/cu_sinr_db", None),
        ({"assignments": {"b": 5}}, 422, "/b", None),
    ],
)
def test_one_wrong_part_is_named_and_no_part_is_taken(http, wrong, status, pointer, pair):
    def state():
        return [http.get(path).json() for path in ("/pairs", "/slots", "/stats")]

    http.post("/slots")
    before = state()
    body = {
        "feedback": {"pairs": ["a", "b"], "cqi": [[2, 2], [2, 2]]},
        "measurements": {"d2d_gain_db": {"b": [-120, -120]}},
        "outcomes": {"slot": 1, "d2d_outage": {"a": True}},
    }
    refusal = http.post("/slots", json=body | wrong)
    [part], [error, *_] = wrong, refusal.json()["errors"]
    assert (refusal.status_code, error["pointer"]) == (status, f"/{part}{pointer}")
    assert not pair or f"pair {pair}" in error["detail"]
    assert state() == before


def test_fast_gives_the_same_grants_once_the_stations_own_process_runs_it():
    def grant(seed):
        feedback, measurements = inputs(np.random.default_rng(seed))
        body = {"feedback": feedback, "measurements": measurements}
        return running.http.post("/slots?compact=true", json=body).json() | {"slot": None}

    def is_granted_with_no_worker():
        body = {"measurements": {"cu_gain_db": [-100 - next(attempts)] * 3}}  # so that it is solved
        workers = psutil.Process(running.popen.pid).children()
        for worker in workers:
            worker.suspend()
        try:
            return running.http.post("/slots?cell=probe", json=body, timeout=2).is_success
        except httpx.TimeoutException:
            return False
        finally:
            for worker in workers:
                worker.resume()

    attempts = itertools.count()
    with station("--solve-workers", 1) as running:
        for name in "default", "probe":
            running.http.put(f"/cells/{name}", json={"subchannels": 3, "algorithm": "fast"})
        by_worker = [grant(seed) for seed in range(10)]
        wait_until(is_granted_with_no_worker)
        assert [grant(seed) for seed in range(10)] == by_worker
        assert any(each["pairs"] for each in by_worker)
