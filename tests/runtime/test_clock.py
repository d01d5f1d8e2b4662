"""`serve --interval`."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from d2dcell_client import Client
from d2dcell_protocol import CellConfig, Feedback, Measurements
from tests.processes import station, wait_until

CROSSED, STRAIGHT = [[-140, -80], [-80, -140]], [[-80, -140], [-140, -80]]
INTERVAL_S = 2


@pytest.fixture(scope="module")
def url():
    with station("--interval", INTERVAL_S) as running:
        yield running.url


def placed_cell(url, name):
    """Its one pair has reported, and its solver has started."""
    client = Client(url, cell=name)
    client.put_config(CellConfig(subchannels=2, place_cus=True, algorithm="ccsaa"))
    client.post_measurements(Measurements(cu_gain_db=STRAIGHT, d2d_gain_db={"a": [-120, -120]}))
    client.post_feedback(Feedback(pair="a", cqi=[1, 3]))
    client.allocation()
    return client


def move_the_cus_just_before_a_tick(client):
    """Returns when that tick is."""
    tick_s = math.ceil((time.time() + 0.5) / INTERVAL_S) * INTERVAL_S
    time.sleep(tick_s - 0.2 - time.time())
    client.post_measurements(Measurements(cu_gain_db=CROSSED))
    return tick_s


def first_crossed_slot(client):
    return wait_until(lambda: [slot for slot in client.slots().slots if slot.placement])[0]


def test_the_clock_waits_for_a_device_to_report_on_a_new_placement(url):
    with placed_cell(url, "prompt") as client, ThreadPoolExecutor() as threads:
        waiting = threads.submit(client.placement, after=None, wait_s=30)
        tick_s = move_the_cus_just_before_a_tick(client)
        placement = waiting.result()
        time.sleep(max(tick_s + 0.05 - time.time(), 0))
        client.post_feedback(Feedback(pair="a", cqi=[1, 3], placement_id=placement.id))
        assert [each.pair for each in first_crossed_slot(client).assignments] == ["a"]


def test_the_clock_does_not_wait_for_ever_for_a_device_that_has_died(url):
    with placed_cell(url, "dead") as client:
        move_the_cus_just_before_a_tick(client)
        assert first_crossed_slot(client).unassigned[0].reason == "stale_feedback"


def test_replicas_grant_one_slot_an_interval_and_none_where_a_controller_does(tmp_path):
    database = f"sqlite:///{tmp_path}/cell.db"
    with ExitStack() as stack:
        one, other = (
            stack.enter_context(station("--interval", 0.2, database=database)).http
            for _ in range(2)
        )
        one.put("/cells/controlled", json={})
        chosen = one.post("/slots?cell=controlled", json={"assignments": {}}).json()
        wait_until(lambda: other.get("/stats").json()["slots"] >= 3)
        started_s, before = time.time(), other.get("/stats").json()["slots"]
        after = wait_until(lambda: (n := one.get("/stats").json()["slots"]) >= before + 10 and n)
        # Each replica may have had a grant under way, and part of an interval lies at each end.
        assert after - before <= (time.time() - started_s) / 0.2 + 3
        assert one.get("/stats?cell=controlled").json()["last_slot"] == chosen["slot"]
