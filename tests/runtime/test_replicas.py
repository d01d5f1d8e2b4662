"""Several stations on one database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice

import httpx
import pytest

from tests.api.helpers import events, schedulable_pair
from tests.processes import Process


@pytest.fixture
def replicas(database):
    """Three stations, started at once on an empty database."""
    with ExitStack() as stack:
        command = "serve", "--port", 0, "--database", database
        stations = [stack.enter_context(Process(*command)) for _ in range(3)]
        for one in stations:
            client = httpx.Client(base_url=one.url, timeout=60, trust_env=False)
            one.http = stack.enter_context(client)
        yield stations


def test_replicas_act_as_one_station(replicas):
    a, b, c = (one.http for one in replicas)
    a.patch("/cells/default", json={"policy": "proportional_fair", "max_pairs_per_subchannel": 1})
    for number in range(15):
        schedulable_pair((a, b)[number % 2], f"p{number}")
        assert len(c.get("/pairs").json()) == number + 1

    def grant(number):
        """Each key goes to all three stations at about the same time."""
        headers = {"Idempotency-Key": f"key-{number // 3}"}
        return (a, b, c)[number % 3].post("/slots", headers=headers).raise_for_status().json()

    with c.stream("GET", "/events") as stream, ThreadPoolExecutor(9) as threads:
        granted = list(threads.map(grant, range(60)))
        assert list(islice(events(stream), 20)) == list(range(1, 21))
    assert granted[0::3] == granted[1::3] == granted[2::3]
    assert sorted(slot["slot"] for slot in granted[::3]) == list(range(1, 21))
    # No two grants were solved from the same averages.
    assert len({slot["revision"] for slot in granted}) == 20

    held = a.get("/pairs").json()
    assert all(info["average_rate_bps_hz"] for info in held)
    replicas[0].kill()
    assert b.get("/pairs").json() == c.get("/pairs").json() == held
    assert b.post("/slots").json()["slot"] == 21
    with c.stream("GET", "/events", headers={"Last-Event-ID": "18"}) as stream:
        assert list(islice(events(stream), 3)) == [19, 20, 21]
