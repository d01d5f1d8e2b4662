import asyncio

import httpx
import pytest

from d2dcell_client import AsyncClient, Client, Fleet, Refused, Scenario, StationError, Unreachable
from d2dcell_protocol import BareProblem, CellConfig, Feedback, Measurements, Outcomes, PairPosition
from tests.processes import free_port, station


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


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
    assert client.cells() == ["default", "mine"]


def test_the_async_client_has_the_same_calls(url):
    async def use():
        async with AsyncClient(url) as client:
            problem = BareProblem(rates=[[1, 2]], weights=[[1, 1]], budgets=[1], k=1)
            return await asyncio.gather(client.solve(problem), client.config())

    solution, config = asyncio.run(use())
    assert (solution.assignment, config.effective_thresholds_db) == ([None, 0], [4, 12, 20])


def test_a_refusal_carries_the_problem_document(client):
    with pytest.raises(Refused, match="give 2 values") as caught:
        client.post_feedback([Feedback(pair="a", cqi=[1])])
    assert (caught.value.status, caught.value.problem.errors[0].pointer) == (422, "/0/cqi")


def test_a_name_cannot_steer_a_request_to_another_route(client):
    with pytest.raises(ValueError, match="cannot name a pair"):
        client.delete_pair("../cells/default")


def test_no_station_is_told_plainly():
    with Client(f"http://127.0.0.1:{free_port()}") as client, pytest.raises(Unreachable):
        client.health()


def test_another_kind_of_server_is_told_plainly():
    transport = httpx.MockTransport(lambda request: httpx.Response(200, text="<html>"))
    with Client(transport=transport) as client, pytest.raises(StationError, match="not a d2dcell"):
        client.config()


def test_a_fleet_replays_a_slot_that_a_new_configuration_overtook(client, monkeypatch):
    fleet = Fleet(client, Scenario(pairs=5))
    report = client.post_feedback

    def meddle(reports):
        client.configure(subchannels=4, feedback_bits=4)
        return report(reports)

    monkeypatch.setattr(client, "post_feedback", meddle)
    slot = fleet.step()
    assert (slot.slot, slot.feedback_bits_total) == (1, 5 * 4 * 4)


def test_a_smaller_fleet_clears_out_the_last_ones_pairs_and_nobody_elses(client):
    Fleet(client, Scenario(pairs=5)).step()
    client.post_feedback(Feedback(pair="real", cqi=[1, 1]))
    place = PairPosition(dtx_m=[0, 0], drx_m=[1, 1])
    client.put_layout(client.layout().model_copy(update={"pairs": {"real": place}}))
    Fleet(client, Scenario(pairs=2)).step()
    assert client.layout().pairs["real"] == place
    assert [info.pair for info in client.pairs()] == ["p1", "p2", "real"]


def test_the_stations_totals_are_the_fleets(client):
    fleet = Fleet(client, Scenario(subchannels=10, rounds=2))
    for _ in range(10):
        fleet.step()
    assert client.stats().model_dump() == pytest.approx(fleet.summary().model_dump())


def test_a_smaller_measured_fleet_clears_out_pairs_too_and_sees_an_edited_file(client, tmp_path):
    def play(nodes):
        links = [f"{s},{d},{c},-60" for s in range(nodes) for d in range(s) for c in range(2)]
        (tmp_path / "gains.csv").write_text("\n".join(["source,destination,channel,db", *links]))
        Fleet(client, Scenario.of({"measured": {"file": tmp_path / "gains.csv"}})).step()
        return len(client.pairs())

    assert (play(nodes=11), play(nodes=7)) == (4, 2)  # less the station and two CUs
