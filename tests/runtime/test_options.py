"""`place_cus` and `outer_loop`, on live stations."""

from contextlib import ExitStack

import pytest

from d2dcell_client import Client, Refused
from d2dcell_protocol import CellConfig, Feedback, Measurements, Outcomes
from tests.processes import shared_station, station

CROSSED, STRAIGHT = [[-140, -80], [-80, -140]], [[-80, -140], [-140, -80]]


@pytest.fixture
def client():
    with Client(shared_station().url, cell="options") as client:
        yield client
        client.delete_cell()


def prepare(client, cu_gain_db=(-80, -80), **options):
    client.put_config(CellConfig(subchannels=2, **options))
    client.post_measurements(
        Measurements(cu_gain_db=list(cu_gain_db), d2d_gain_db={"a": [-120, -120]})
    )
    client.post_feedback(Feedback(pair="a", cqi=[1, 3], placement_id=client.placement().id))


def post_outcome(client, slot, outage):
    client.post_outcomes(Outcomes(slot=slot, d2d_outage={"a": outage}, cu_outage=[outage, False]))


def offset_db(client):
    return client.pairs()[0].offset_db


def test_a_report_for_another_placement_is_never_scheduled(client):
    prepare(client, CROSSED, place_cus=True)
    crossed = client.placement()
    assert (crossed.cus, len(client.grant().assignments)) == ([1, 0], 1)

    slot = client.grant(measurements=Measurements(cu_gain_db=STRAIGHT))
    assert (slot.placement, slot.unassigned[0].reason) == (None, "stale_feedback")
    assert client.problem().pairs == []
    with pytest.raises(Refused, match="stale"):
        client.grant(revision=client.problem().revision, assignments={"a": 1})
    with pytest.raises(Refused, match="placed otherwise"):
        client.post_feedback(Feedback(pair="a", cqi=[1, 3], placement_id=crossed.id))
    client.post_feedback(Feedback(pair="a", cqi=[1, 3]))
    assert len(client.grant().assignments) == 1


@pytest.mark.parametrize(
    ("reported", "as_if"),
    [
        pytest.param([(1, True), (3, False)], [True, None, False], id="missing"),
        pytest.param([(3, True), (2, True), (1, True)], [True] * 3, id="late"),
        pytest.param([(1, True)] * 3 + [(2, False)] * 2, [True, False, None], id="repeated"),
        pytest.param([(1, True), (2, True), (2, False)], [True, False, None], id="corrected"),
    ],
)
def test_each_transmission_is_counted_once_by_its_last_outcome(client, reported, as_if):
    def learnt(outcomes):
        client.put_config(CellConfig())
        client.delete_cell()
        prepare(client, outer_loop=True)
        for _ in range(3):
            client.grant()
        for slot, outage in outcomes:
            post_outcome(client, slot, outage)
        return [offset_db(client), *client.allocation().margins_db]

    expected = learnt((slot, outage) for slot, outage in enumerate(as_if, 1) if outage is not None)
    assert min(expected[:2]) > 0
    assert learnt([(1, True)]) != pytest.approx(expected)
    assert learnt(reported) == pytest.approx(expected)
    stats, count = client.stats(), 3 - as_if.count(None)
    assert (stats.d2d_transmissions, stats.cu_transmissions) == (count, 2 * count)
    assert stats.d2d_outage == pytest.approx(as_if.count(True) / count)


def test_offsets_agree_across_replicas_and_survive_a_restart(client, database):
    def run_slots(one, other):
        prepare(one, CROSSED, place_cus=True, outer_loop=True)
        for number, outage in enumerate([True, True, False, True], 1):
            one.grant()
            post_outcome(other, number, outage)
            one, other = other, one

    def learnt(client):
        allocation = client.allocation()
        return offset_db(client), allocation.margins_db, allocation.assignments

    run_slots(client, client)
    assert offset_db(client) > 0
    with ExitStack() as stack:
        replicas = [stack.enter_context(station(database=database)) for _ in range(2)]
        clients = [stack.enter_context(Client(replica.url)) for replica in replicas]
        run_slots(*clients)
        assert learnt(clients[0]) == learnt(clients[1]) == learnt(client)
        for replica in replicas:
            replica.kill()
    with station(database=database) as restarted, Client(restarted.url) as again:
        assert learnt(again) == learnt(client)
