import io
import logging
import re
import time
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest
from rich.console import Console

from d2dcell import Channel
from d2dcell.engine.engine import Engine
from d2dcell_client import Client, Fleet, Refused, Scenario
from d2dcell_client.cli import display
from d2dcell_client.fleet import layout, lease
from d2dcell_protocol import CellConfig, Feedback, Measurements, PairPosition
from d2dcell_protocol.fields import LEASE_S
from d2dcell_protocol.metrics import METRICS
from tests.processes import shared_station

SMALL = {"samples": 500, "seed": 3}
TRAFFIC = {"arrivals": "poisson", "interval_ms": 4, "deadline_ms": 6}


@pytest.fixture(scope="module")
def url():
    return shared_station().url


@pytest.fixture
def client(url):
    with Client(url, cell=uuid4().hex) as client:
        client.put_config(CellConfig(subchannels=2))
        yield client


@pytest.fixture
def other(url, client):
    with Client(url, cell=client.cell) as other:
        yield other


def assert_same_grants(fleet, engine, slots):
    for _ in range(slots):
        live, simulated = fleet.step(), engine.step(engine.decide())
        by_pair = zip(engine.pairs, simulated.subchannels, simulated.rates, strict=True)
        assert {each.pair: (each.subchannel, each.rate_bps_hz) for each in live.assignments} == {
            pair: (i, pytest.approx(rate)) for pair, i, rate in by_pair if i >= 0
        }


def assert_same_metrics(client, fleet, engine):
    expected = engine.summary().model_dump()
    assert expected["d2d_transmissions"] > 40
    assert fleet.summary().model_dump() == pytest.approx(expected)
    assert client.stats().model_dump() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "slots"),
    [
        ({"algorithm": "random", "circuit_power_mw": 5}, 20),
        ({"place_cus": True, "policy": "proportional_fair", "cell.release_below": 0.05}, 20),
        ({"place_cus": True, "outer_loop": True, "rounds": 2, "bits": 4, "traffic": TRAFFIC}, 20),
        ({"cell.protect_cus": False, "bits": "inf"}, 10),
        # The outer loop's idle offsets take many slots to decay.
        ({"outer_loop": True, "motion": {"speed_kmh": 30, "delay_slots": 5}}, 150),
    ],
    ids=str,
)
def test_a_live_cell_and_the_engine_agree_grant_for_grant(client, settings, slots):
    scenario = Scenario.of(SMALL | {"subchannels": 10} | settings)
    fleet, engine = Fleet(client, scenario), Engine(scenario)
    assert_same_grants(fleet, engine, slots)
    assert_same_metrics(client, fleet, engine)


def test_a_channel_given_as_arrays_runs_live_as_a_drop_of_all_its_snapshots(client):
    rng, slots = np.random.default_rng(0), 20
    channel = Channel(
        cu_to_station=1e-8 * rng.exponential(size=(slots, 2)),
        dtx_to_station=1e-12 * rng.exponential(size=(slots, 2, 6)),
        cu_to_drx=1e-13 * rng.exponential(size=(slots, 2, 6)),
        dtx_to_drx=(1e-12 + 1e-9 * np.eye(6)) * rng.exponential(size=(slots, 2, 6, 6)),
    )
    scenario = Scenario.of({"channel": channel})
    fleet, engine = Fleet(client, scenario), Engine(scenario, slots=slots)
    assert_same_grants(fleet, engine, slots)
    assert_same_metrics(client, fleet, engine)


def test_the_queues_outlast_a_change_of_configuration(client):
    scenario = Scenario.of(SMALL | {"subchannels": 10, "traffic": TRAFFIC})
    fleet, engine = Fleet(client, scenario), Engine(scenario)
    assert_same_grants(fleet, engine, 10)
    client.configure(fairness_window_slots=7)  # which changes no grant under max_rate
    assert_same_grants(fleet, engine, 10)
    assert fleet.since_change.slots == 10
    assert_same_metrics(client, fleet, engine)


def test_a_fleet_creates_its_cell(url):
    with Client(url, cell=uuid4().hex) as client:
        assert Fleet(client, Scenario(pairs=2, k=2, **SMALL)).step().slot == 1
        assert client.config().max_pairs_per_subchannel == 2


@pytest.mark.parametrize("assumption", [{"csi": "full"}, {"link_adaptation": "ideal"}], ids=str)
def test_what_no_station_could_do_is_refused_before_anything_changes(url, assumption):
    with Client(url, cell=uuid4().hex) as client:
        with pytest.raises(ValueError, match=r"cannot run live.*d2dcell simulate"):
            Fleet(client, Scenario(**assumption))
        assert client.cell not in client.cells()


def test_a_controller_may_answer_with_subchannels_alone(client):
    class FirstPair:
        name = "first"

        def start(self):
            return lambda problem: {problem.pairs[0]: 1}

    scenario = Scenario.of(SMALL | {"pairs": 2, "bits": "inf", "cell.protect_cus": False})
    [granted] = Fleet(client, scenario, controller=FirstPair()).step().assignments
    assert (granted.pair, granted.subchannel, granted.power_dbm) == ("p1", 1, 0)


def test_a_slot_takes_three_requests(client, monkeypatch):
    fleet, paths, send = Fleet(client, Scenario(**SMALL)), [], client._send
    monkeypatch.setattr(client, "_send", lambda call: paths.append(call.path) or send(call))
    fleet.step()
    assert [path for path in paths if path != "/lease"] == ["/feedback", "/slots", "/outcomes"]


@pytest.mark.parametrize("change", [{"feedback_bits": 4}, {"cu_min_rate_bps_hz": 3.0}], ids=str)
def test_a_slot_that_any_change_overtakes_is_run_again_under_it(client, monkeypatch, change):
    fleet, grant = Fleet(client, Scenario(**SMALL)), client.grant
    monkeypatch.setattr(
        client, "grant", lambda **request: client.configure(**change) and grant(**request)
    )
    assert fleet.step().slot == 1
    assert fleet.config.settings().items() >= change.items()


def test_the_terminal_shows_only_the_metrics_of_the_present_settings(client):
    fleet = Fleet(client, Scenario(pairs=5, **SMALL))
    for bits in 2, 2, 2, 4, 4:
        client.configure(feedback_bits=bits)
        fleet.step()
    shown = display.record(fleet, fleet.since_change)
    assert (shown["bits"], shown["slots"], shown["feedback_bits_per_slot"]) == (4, 2, 5 * 2 * 4)
    assert fleet.summary().slots == 5


@pytest.mark.parametrize("unusual", [{}, {"traffic": TRAFFIC, "cell.protect_cus": False}], ids=str)
def test_the_terminal_shows_every_metric_that_applies_and_any_lack_of_protection(client, unusual):
    fleet = Fleet(client, Scenario.of(SMALL | {"pairs": 5} | unusual))
    fleet.step()
    console = Console(file=io.StringIO(), width=80)
    console.print(display.table(fleet))
    text = console.file.getvalue()
    for metric in METRICS.values():
        assert (metric.label in text) == (bool(unusual) or not metric.needs_traffic)
    assert re.search(r"Feedback +. +20 . bits/slot", text)  # 5 pairs, 2 subchannels, 2 bits
    assert ("protect_cus is off" in text) == bool(unusual)
    assert display.record(fleet, fleet.since_change)["protect_cus"] == (not unusual)


def test_a_second_fleet_is_turned_away_before_it_changes_anything(client, other, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_S", 0)  # it would otherwise wait to see the lease renewed
    first = Fleet(client, Scenario(**SMALL))
    with (
        first.lease.renewed_in_background(),
        pytest.raises(Refused, match=r"another fleet .*process \d+"),
    ):
        Fleet(other, Scenario(k=1, **SMALL))
    assert client.config().max_pairs_per_subchannel == 3
    client.close()
    assert Fleet(other, Scenario(**SMALL)).step().slot == 1


def test_a_fleet_that_falls_silent_is_replaced_within_seconds_and_is_told(client, other):
    first = Fleet(client, Scenario(**SMALL))
    started = time.monotonic()
    second = Fleet(other, Scenario(**SMALL))
    assert time.monotonic() - started > LEASE_S / 2
    with second.lease.renewed_in_background(), pytest.raises(Refused, match="another fleet"):
        first.step()


def test_a_following_fleet_uses_a_controllers_grants_and_follows_the_cell(client, other, caplog):
    def control():
        problem = other.problem(wait_s=30)
        return other.grant(revision=problem.revision, assignments={})

    fleet = Fleet(client, Scenario(pairs=5, **SMALL), follow=True)
    with ThreadPoolExecutor() as threads, caplog.at_level(logging.WARNING, "d2dcell"):
        for number, bits in enumerate([2, 4, 4], 1):
            stepping = threads.submit(fleet.step)
            other.problem(wait_s=30)
            other.configure(feedback_bits=bits)  # while the fleet waits
            assert control().slot == stepping.result().slot == number
            assert other.slot(number).feedback_bits_total == 5 * 2 * bits
            assert other.slot(number).cu_outage is not None
        assert not caplog.text
        other.grant()
        fleet.step()
        assert "slot 4 was chosen before the devices had reported" in caplog.text


@pytest.mark.parametrize("early_grants", [1, 3])
def test_a_following_fleet_catches_up_after_grants_that_did_not_wait(client, other, early_grants):
    fleet = Fleet(client, Scenario(pairs=5, rounds=2, **SMALL), follow=True)
    for _ in range(early_grants):
        other.grant()
    report = client.post_feedback
    revisions = []

    def report_to_a_controller_that_waits(reports):
        receipt = report(reports)
        revisions.append(other.grant().revision)
        return receipt

    client.post_feedback = report_to_a_controller_that_waits
    slots = [fleet.step() for _ in range(8)]
    assert [slot.slot for slot in slots] == list(range(1, 9))
    assert (slots[-1].revision, len(revisions)) == (revisions[-1], 8 - early_grants)


def test_a_fleets_rates_leave_out_other_peoples_pairs(client):
    fleet = Fleet(client, Scenario(pairs=5, **SMALL))
    client.post_measurements(Measurements(d2d_gain_db={"real": [-200] * 2}))
    client.post_feedback(Feedback(pair="real", cqi=[3] * 2))
    rates = [{a.pair: a.rate_bps_hz for a in fleet.step().assignments} for _ in range(4)]
    assert sum(slot.pop("real", 0) for slot in rates) > 0
    ours = sum(sum(slot.values()) for slot in rates) / 4
    assert fleet.summary().sum_rate_bps_hz == pytest.approx(ours)


@pytest.mark.parametrize(("refresh_s", "maps"), [(0, 3), (1000, 1)])
def test_the_map_follows_moving_devices_at_its_own_pace(client, monkeypatch, refresh_s, maps):
    monkeypatch.setattr(layout, "_DASHBOARD_REFRESH_S", refresh_s)
    fleet = Fleet(client, Scenario.of(SMALL | {"pairs": 3, "motion": {"speed_kmh": 30}}))
    assert len({fleet.step() and client.layout().model_dump_json() for _ in range(3)}) == maps


def test_a_smaller_fleet_clears_out_the_last_ones_pairs_and_nobody_elses(client):
    Fleet(client, Scenario(pairs=5)).step()
    client.post_feedback(Feedback(pair="real", cqi=[1, 1]))
    position = PairPosition(dtx_m=[0, 0], drx_m=[1, 1])
    client.put_layout(client.layout().model_copy(update={"pairs": {"real": position}}))
    Fleet(client, Scenario(pairs=2)).step()
    assert client.layout().pairs["real"] == position
    assert [info.pair for info in client.pairs()] == ["p1", "p2", "real"]


def test_a_smaller_measured_fleet_clears_out_pairs_too_and_sees_an_edited_file(client, tmp_path):
    def pairs_after_a_slot(nodes):
        links = [f"{s},{d},{c},-60" for s in range(nodes) for d in range(s) for c in range(2)]
        (tmp_path / "gains.csv").write_text("\n".join(["source,destination,channel,db", *links]))
        Fleet(client, Scenario.of({"measured": {"file": tmp_path / "gains.csv"}})).step()
        return len(client.pairs())

    assert (pairs_after_a_slot(nodes=11), pairs_after_a_slot(nodes=7)) == (
        4,
        2,
    )  # less the station and two CUs
