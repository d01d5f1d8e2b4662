"""Makes every call of whichever client is installed, on a new cell of the station at a URL.

It prints the names of the client's methods that it did not call.
"""

import sys

import httpx

from d2dcell_client import Client, Refused
from d2dcell_protocol import (
    BareProblem,
    CellConfig,
    Feedback,
    Layout,
    Measurements,
    Outcomes,
    Refinement,
    Snapshot,
)

url, cell = sys.argv[1:]
uncalled = {name for name in dir(Client) if name[0] != "_" and callable(getattr(Client, name))}
is_first_release = "lease" not in uncalled


class WatchedClient(Client):
    def __getattribute__(self, name):
        uncalled.discard(name)
        return super().__getattribute__(name)


def report(client, cu_gain_db):
    client.post_measurements(
        Measurements(cu_gain_db=cu_gain_db, d2d_gain_db={"a": [-130, -130], "b": [-130, -130]})
    )
    placed = {} if is_first_release else {"placement_id": client.placement().id}
    reports = [Feedback(pair="a", cqi=[3, 1], **placed), Feedback(pair="b", cqi=[0, 0], **placed)]
    assert client.post_feedback(reports).accepted == 2


def run_a_slot(client):
    slot = client.grant()
    assert [(each.pair, each.subchannel) for each in slot.assignments] == [("a", 0)]
    assert [(each.pair, each.reason) for each in slot.unassigned] == [("b", "zero_rate")]
    assert client.post_refinements(Refinement(pair="a", slot=slot.slot, cqi=2)).refined == ["a"]
    client.post_outcomes(Outcomes(slot=slot.slot, d2d_outage={"a": True}, cu_outage=[True, False]))
    assert client.slot(slot.slot).d2d_outage == {"a": True}
    assert client.slots().slots[-1].slot == client.stats().slots == slot.slot
    assert [each.pair for each in client.pairs()] == ["a", "b"]
    assert client.allocation().cell == client.config().cell == cell
    answer = httpx.get(f"{url}/snapshot", params={"cell": cell}, trust_env=False)
    Snapshot.model_validate_json(answer.content)


def refusal(call, *args):
    try:
        call(*args)
    except Refused as refused:
        return refused.problem
    raise AssertionError(f"{args} was not refused")


with WatchedClient(url, cell=cell) as client:
    assert client.health().status == "ok"
    assert "rpa" in [each.name for each in client.algorithms()]
    assert client.solve(BareProblem(rates=[[1]], weights=[[1]], budgets=[1], k=1)).assignment == [0]
    client.put_config(CellConfig(subchannels=2))
    assert client.configure(feedback_rounds=2).feedback_rounds == 2
    assert cell in client.cells()
    layout = Layout(radius_m=500, pairs={"a": {"dtx_m": [1, 2], "drx_m": [3, 4]}})
    client.put_layout(layout)
    assert client.layout() == layout
    report(client, [-80, -80])
    run_a_slot(client)
    assert refusal(client.slot, 99).status == 404
    assert refusal(client.post_feedback, Feedback(pair="a", cqi=[7, 0])).errors

    if not is_first_release:
        client.configure(place_cus=True, outer_loop=True)
        client.lease("a test")
        report(client, [[-150, -80], [-80, -150]])
        assert list(client.placement().cus) == [1, 0]
        run_a_slot(client)
        report(client, [[-150, -80], [-80, -150]])
        problem = client.problem(context=True)
        assert problem.context.slot == 3
        chosen = client.grant(revision=problem.revision, assignments={"a": 1}, controller="mine")
        assert chosen.chosen_by == "controller"
        assert next(client.events(after=2)).assignments == chosen.assignments
        assert next(client.events(after=0, pair="a")).slot == 1
        client.reset_stats()
        assert client.stats().slots == 0

    client.delete_pair("b")
    client.delete_cell()
    assert cell not in client.cells()

print(*sorted(uncalled))
