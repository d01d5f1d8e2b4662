"""Over many emulated slots, no pair's label disagrees with the rows under it."""

import json
from collections import Counter

from d2dcell_client import Client, Fleet, Scenario
from tests.web.cells import send

SLOTS = 10
SETTINGS = [
    {},
    {"place_cus": True, "feedback_bits": None},
    {"outer_loop": True, "feedback_rounds": 2, "release_below": 0.05},
    {"place_cus": True, "outer_loop": True, "feedback_rounds": 2, "policy": "proportional_fair"},
]
# Draws the panel of every pair in every snapshot, and reads it back.
READ = """async (snapshots) => {
    const { viewOf } = await import("./static/js/data/view.js");
    const { drawInspector } = await import("./static/js/panels/inspector.js");
    const text = (id) => document.getElementById(id).textContent;
    return JSON.stringify(JSON.parse(snapshots).flatMap((snapshot) => {
        const view = viewOf(snapshot, { cus_m: [], pairs: {} });
        return view.pairs.map((pair) => {
            drawInspector(view, pair, { statusesOf: () => [] });
            const rows = [...document.getElementById("report").rows];
            const cells = rows.map((row) => [...row.cells].map((cell) => cell.textContent));
            return [text("pair-status"), text("explanation"), cells];
        });
    }));
}"""


def label_by_hand(rows):
    """What a reader would conclude from the numbers in the rows, without their last column."""
    budgets = [budget for *_, rate, _, budget, _ in rows if rate != "0.00"]
    open_ones = [budget for budget in budgets if budget != "–"]
    if "none" in open_ones or any(b[0] != ">" and int(b.strip("<%")) <= 100 for b in open_ones):
        return "fits"
    return "over budget" if open_ones else "only closed" if budgets else "too weak"


def test_every_label_agrees_with_the_pairs_own_rows(station, cell, visit):
    snapshots = []
    for number, settings in enumerate(SETTINGS):
        name = f"{cell}-{number}"
        send(station.http, "PUT", f"/cells/{name}", name, {})
        with Client(station.url, cell=name) as client:
            fleet = Fleet(client, Scenario(samples=500, seed=number, cell=settings))
            for slot in range(SLOTS):
                fleet.step()
                query = {"cell": name, "granted": slot % 2 == 0}
                snapshots.append(station.http.get("/snapshot", params=query).raise_for_status())

    page = visit(station.url)
    panels = json.loads(page.evaluate(READ, f"[{','.join(each.text for each in snapshots)}]"))
    for label, why, rows in panels:
        fits = label in ("sending", "silent", "not selected")
        results = [result.rstrip(" 0123456789.<") for *_, result in rows]
        assert label_by_hand(rows) == ("fits" if fits else label), (why, rows)
        assert ("granted" in results) == (label in ("sending", "silent")), (why, rows)
        if label in ("over budget", "only closed"):
            assert ("over budget" in results) == (label == "over budget"), (why, rows)
        assert not any(hole in why for hole in ("–", "NaN", "undefined", "null")), why
    seen = Counter(label for label, *_ in panels)
    assert seen.total() == len(SETTINGS) * SLOTS * 30
    assert seen.keys() >= {"sending", "not selected", "over budget", "only closed", "too weak"}
