"""What the page shows of a cell whose allocation is known."""

from itertools import combinations

import pytest
from playwright.sync_api import expect

from d2dcell_protocol.metrics import METRICS
from tests import processes
from tests.web.cells import CROSSED_DB, LAYOUT, build, run_slot, send, texts

# The colour of the canvas at shares of its width and of the subchannels' height.
PIXEL = """([across, down]) => {
    const canvas = document.getElementById("heatmap");
    const height = document.getElementById("budgets").clientHeight;
    const pen = canvas.getContext("2d");
    return [...pen.getImageData(across * canvas.width, down * height, 1, 1).data];
}"""


def test_the_summary_budgets_map_and_heat_map_show_the_grant(show):
    page = show()
    expect(page.locator("#summary h2")).to_have_text(
        "Slot 1: 3 of 10 pairs send 17.4 bps/Hz on 2 open subchannels"
    )
    assert ", ".join(texts(page, "#status-counts button:visible")) == (
        "3 sending, 2 not selected, 1 over budget, 1 only closed, 1 too weak, 1 not measured, "
        "1 no report"
    )
    assert texts(page, ".budget") == [
        "22% of −90.5 dBm 2/2 pairs",
        "64% of −80.0 dBm 1/2 pairs",
        "closed: 6.0 dB short",
    ]
    assert page.locator("#map .sending text").all_text_contents() == ["0", "1"]
    assert page.locator("#map .cu.closed text").all_text_contents() == ["2"]

    def pixel(pair, subchannel, down=0.15):
        return page.evaluate(PIXEL, [(pair - 0.5) / 10, (subchannel + down) / 3])

    cqis_0_to_3 = [pixel(6, 0), pixel(3, 0), pixel(2, 0), pixel(1, 0)]
    reds = [red for red, *_ in cqis_0_to_3]
    assert reds == sorted(set(reds), reverse=True)
    assert pixel(7, 1, down=0.5) == [0xE6, 0x9F, 0x00, 255]  # the colour of subchannel 1
    assert pixel(8, 1, down=0.5) == pixel(2, 0)  # not granted
    assert pixel(5, 2)[3] < 100  # closed
    assert pixel(10, 0)[3] == 0  # no report

    page.emulate_media(color_scheme="dark")
    processes.wait_until(lambda: pixel(6, 0)[0] < pixel(1, 0)[0], timeout_s=30)


def test_each_pair_has_the_reason_why_it_was_or_was_not_scheduled(show):
    page = show()
    expect(page.locator("#offer")).to_be_hidden()  # only one subchannel in three is closed
    for pair, why in {
        "p1": "6.66 bps/Hz at 0.0 dBm on subchannel 0, shared with CU 0 and p2. It takes 11%",
        "p3": "the 2 places there went to p1 (6.66) and p2 (4.07)",
        "p4": "nearest on subchannel 0, 3.0 dB over",
        "p5": "only on subchannel 2, which is closed",
        "p6": "an SINR of 4 dB, 90% of the time",
        "p9": "no gains for p9",
        "p10": "no report from p10",
        "p8": "it needs 51% of the budget, and p7 (6.66) left 36%",
    }.items():
        page.select_option("#pair", pair)
        expect(page.locator("#explanation")).to_contain_text(why)
    assert [row.split("\t") for row in page.locator("#report tr").all_inner_texts()] == [
        ["0", "0", "0.00", "−83.0", "557%", "too weak"],
        ["1", "2", "4.07", "−83.0", "51%", "budget spent"],
        ["2", "0", "0.00", "−83.0", "–", "closed"],
    ]
    expect(page.locator("#record")).to_contain_text("100% not selected")


def test_a_stale_report_is_explained(show):
    page = show(slots=0, report_ttl_s=0.001)
    expect(page.locator("#explanation")).to_contain_text("p1 is more than 0.001 s old")


def test_a_pair_is_chosen_by_pointer_or_keyboard(show):
    page = show()
    selected, heatmap = page.locator("#pair"), page.locator("#heatmap")
    page.locator("#map .sending text").last.click(force=True)  # the map takes it, not the marker
    expect(selected).to_have_value("p7")
    heatmap.click(position={"x": 0.35 * heatmap.bounding_box()["width"], "y": 20})
    expect(selected).to_have_value("p4")
    for key, pair in ("ArrowRight", "p5"), ("End", "p10"), ("ArrowLeft", "p9"):
        page.keyboard.press(key)
        expect(selected).to_have_value(pair)
    for pair in "p3", "p8":
        page.get_by_role("button", name="not selected").press("Enter")
        expect(selected).to_have_value(pair)
    expect(page.locator("#activity")).to_have_text("Paused")


def test_the_charts_count_as_the_station_does(show, station, cell):
    page = show()
    run_slot(station.http, cell, lost=["p1"], cu_outage=[True, False, True], cu_sinr_db=[0, 0, 0])
    expect(page.locator("#cu_rate_bps_hz .latest")).to_have_text("3.00 bps/Hz")
    expect(page.locator("#d2d_outage")).to_contain_text("16.7 %1 of 6 transmissions")
    expect(page.locator("#cu_outage")).to_contain_text("25.0 %1 of 4 transmissions")
    expect(page.locator("#cu_served")).to_contain_text("50.0 %33% of subchannels closed")
    expect(page.locator("#throughput_bps_hz .latest")).to_have_text(
        "14.06 bps/Hz"
    )  # 17.39 − 6.66 / 2
    expect(page.locator("#sum_rate_bps_hz")).to_contain_text(
        "17.39 bps/Hz100.0% of the upper bound"
    )
    expect(page.locator("#explanation")).to_contain_text("It was in outage")


@pytest.mark.parametrize(
    ("settings", "caption"),
    [
        ({"policy": "proportional_fair"}, "Weighted: 100.0% of bound"),
        ({"algorithm": "ssa"}, "ssa proves no bound"),
    ],
)
def test_no_bound_is_drawn_where_there_is_none_on_the_sum_rate(show, settings, caption):
    page = show(**settings)
    expect(page.locator("#sum_rate_bps_hz .hint")).to_have_text(caption)
    expect(page.locator("#sum_rate_bps_hz .value")).to_have_count(1)
    expect(page.locator("#sum_rate_bps_hz .limit")).to_have_count(0)


def test_a_pair_granted_no_rate_is_silent_until_round_two(show, station, cell):
    page = show(slots=0, feedback_rounds=2)
    expect(page.locator("#summary h2")).to_contain_text("Right now: 2 of 10 pairs would send 3.6")
    expect(page.locator("#explanation")).to_contain_text("p1 gets 1.81 bps/Hz")
    expect(page.locator("#explanation")).to_contain_text(
        "6.66 bps/Hz in round one; the rate follows a back-off"
    )
    page.select_option("#pair", "p2")
    expect(page.locator("#pair-status")).to_have_text("silent")
    send(station.http, "POST", "/slots", cell)
    send(station.http, "POST", "/refinements", cell, {"pair": "p2", "slot": 1, "cqi": 3})
    expect(page.locator("#explanation")).to_contain_text("p2 gets 6.66 bps/Hz")
    expect(page.locator("#explanation")).to_contain_text(
        "It reported 4.07 bps/Hz in round one; the rate follows its report in round two."
    )
    assert texts(page, "#report tr")[0] == "0 2 4.07 −100.0 11% granted 6.66"
    expect(page.locator("#sum_rate_bps_hz")).to_contain_text(
        "10.28 bps/HzRound one: 100.0% of bound"
    )
    # A slot that grants nothing has no round two, and so keeps a bound of 0.
    send(station.http, "POST", "/measurements", cell, {"cu_gain_db": [-110] * 3})
    run_slot(station.http, cell)
    expect(page.locator("#sum_rate_bps_hz .latest")).to_have_text("5.14 bps/Hz")
    expect(page.locator("#sum_rate_bps_hz .limit")).to_have_count(0)


def test_the_page_is_whole_on_a_phone_and_without_positions(show):
    phone = {"viewport": {"width": 340, "height": 700}, "has_touch": True}
    page = show(layout={}, page_options=phone)
    expect(page.locator("#map")).to_be_hidden()
    expect(page.locator("#no-positions")).to_be_visible()
    expect(page.locator("#explanation")).to_contain_text("p1 gets 6.66")
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_the_download_is_what_export_writes(show, station, cell):
    page = show(slots=2, place_cus=True, cu_gain_db=CROSSED_DB)
    send(station.http, "DELETE", "/stats", cell)  # which leaves the history
    send(station.http, "POST", "/slots", cell)  # one without outcomes
    with page.expect_download() as download:
        page.get_by_role("button", name="Download history").click()
    exported = processes.run("export", "--url", station.url, "--cell", cell).stdout
    assert len(exported.splitlines()) == 1 + 3 * 4
    assert download.value.path().read_text() == exported


def test_a_name_stays_text_on_the_page(show):
    name = '=1+1;@A1,"<img id=markup src=x>"'

    def rename(route):
        answer = route.fetch()
        quoted = name.replace('"', '\\"')
        route.fulfill(response=answer, body=answer.text().replace('"exact"', f'"{quoted}"'))

    page = show()
    for path in "**/snapshot?*", "**/slots?*":
        page.route(path, rename)
    expect(page.locator("#solve_ms")).to_contain_text(name)
    expect(page.get_by_label("Algorithm")).to_have_value(name)
    assert page.locator("#markup").count() == 0
    page.unroute_all(behavior="wait")


def test_a_new_metric_appears_with_no_change_to_the_page(station, cell, visit):
    def add_metric(route):
        new = {"name": "novel", "label": "Novel", "unit": "W", "decimals": 1, "description": ""}
        route.fulfill(json=[*route.fetch().json(), new])

    def add_value(route):
        route.fulfill(json=route.fetch().json() | {"novel": 1234.56})

    build(station.http, cell)
    routes = [("**/stats/metrics?*", add_metric), ("**/stats?*", add_value)]
    page = visit(f"{station.url}/?cell={cell}", routes=routes)
    expect(page.locator("#metrics div").last).to_have_text("Novel1,234.6 W")
    labels = {metric.label for metric in METRICS.values() if not metric.needs_traffic}
    assert set(texts(page, "#metrics dt")) == labels | {"Novel"}
    page.unroute_all(behavior="wait")


def test_the_page_says_so_while_the_station_compiles_an_algorithm(station, cell, visit):
    def compiling(route):
        known = route.fetch().json()
        route.fulfill(json=[each | {"loading": each["name"] == "fast"} for each in known])

    build(station.http, cell)
    page = visit(f"{station.url}/?cell={cell}", routes=[("**/algorithms?*", compiling)])
    expect(page.locator("#loading")).to_contain_text("The station is compiling fast")
    page.unroute_all(behavior="wait")
    expect(page.locator("#loading")).to_be_hidden()


def test_labels_on_the_map_do_not_overlap_where_everybody_stands_together(show):
    pairs = {f"p{n}": {"dtx_m": [n, 0], "drx_m": [n, 20]} for n in range(1, 11)}
    layout = {"radius_m": 500, "cus_m": [[5, 5], [6, 5], [7, 5]], "pairs": pairs}
    page = show(layout=layout, place_cus=True, cu_gain_db=CROSSED_DB)
    expect(page.locator("#map .selected text")).to_have_text("p1")
    expect(page.locator("#map .cu text")).to_have_count(3)
    assert page.locator("#map .leader").count() >= 4
    assert page.locator("#map .cu-name").count() >= 1
    boxes = page.evaluate(
        """[...document.querySelectorAll("#map text, #map .mast")]
            .map((label) => label.getBoundingClientRect().toJSON())"""
    )
    assert len(boxes) >= 9
    for one, other in combinations(boxes, 2):
        assert any(
            one[axis] + one[size] <= other[axis] or other[axis] + other[size] <= one[axis]
            for axis, size in [("x", "width"), ("y", "height")]
        ), (one, other)


def test_another_cell_is_picked_and_an_empty_one_says_how_to_start(station, cell, visit):
    build(station.http, cell)
    page = visit(f"{station.url}/?cell=<b>lost</b>")
    expect(page.locator("#feed-error")).to_contain_text("no cell named “<b>lost</b>”")
    page.route("**/snapshot?cell=default*", lambda _: None)  # the help waits for no solver
    page.get_by_role("combobox", name="Cell").select_option("default")
    expect(page.locator("#empty pre")).to_have_text(f"d2dcell devices --url {station.url}")
    page.get_by_role("combobox", name="Cell").select_option(cell)
    expect(page.locator("#headline")).to_contain_text("3 of 10 pairs")
    expect(page.locator("#empty")).to_be_hidden()
    assert page.url.endswith(f"?cell={cell}")


def test_a_cell_on_show_may_empty_and_fill_again(show, station, cell):
    page = show()
    expect(page.locator("#headline")).to_contain_text("3 of 10 pairs")
    send(station.http, "DELETE", f"/cells/{cell}", cell)
    expect(page.locator("#panels")).to_be_hidden()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    build(station.http, cell)
    expect(page.locator("#panels")).to_be_visible()
    assert page.evaluate(PIXEL, [0.02, 0.1])[3] == 255


def test_changing_q_replaces_the_cells_own_thresholds(show, station, cell):
    page = show(feedback_bits=3, thresholds_db=[1, 2, 3, 4, 5, 6, 7])
    expect(page.get_by_label("Feedback")).to_have_value("3")
    page.get_by_label("Feedback").select_option("1 bit")
    expect(page.locator("#scale-high")).to_have_text("1")
    assert station.http.get(f"/cells/{cell}").json()["effective_thresholds_db"] == [12]


def test_the_map_follows_the_layout_and_leaves_out_who_is_absent(show, station, cell):
    page = show()
    marker = page.locator("#map .sending text").first  # p1, at (300, 300) in a disc of 500 m
    expect(marker).to_have_attribute("x", "114")
    moved = {"p1": {"dtx_m": [250, 300], "drx_m": [270, 300]}}
    send(station.http, "PUT", "/layout", cell, LAYOUT | {"pairs": moved})
    expect(marker).to_have_attribute("x", "95")

    streets = {"cus_m": [[100, 0], [100, 0], [-450, 0]], "pairs": moved, "emulated": ["p1", "p6"]}
    send(station.http, "POST", "/measurements", cell, {"cu_gain_db": [-90, -80, -300]})
    send(station.http, "PUT", "/layout", cell, streets)
    expect(page.locator("#map .cu")).to_have_text(["2 CUs"])
    expect(page.locator("#map rect.background")).to_be_visible()
    expect(page.locator("#map circle.background")).to_have_count(0)
    assert texts(page, ".budget")[2] == "closed: absent"
    page.select_option("#pair", "p6")
    expect(page.locator("#pair-status")).to_have_text("absent")
    assert texts(page, "#report tr")[0] == "0 0 0.00 – – absent"


def test_the_page_works_behind_a_path_prefix(station, cell, visit):
    build(station.http, cell)
    outside = []

    def proxy(route):
        if "/lab/one/" not in route.request.url:
            outside.append(route.request.url)
        route.continue_(url=route.request.url.replace("/lab/one/", "/"))

    page = visit(f"{station.url}/lab/one/?cell={cell}", routes=[("**/*", proxy)])
    expect(page.locator("#panels")).to_be_visible()
    run_slot(station.http, cell)
    expect(page.locator("#activity")).to_have_text("Live")
    page.get_by_role("button", name="Reset totals").click()
    expect(page.locator("#totals-span")).to_contain_text("From slot 2")
    page.get_by_role("combobox", name="Cell").select_option("default")
    expect(page.locator("#empty pre")).to_have_text(f"d2dcell devices --url {station.url}/lab/one")
    page.unroute_all(behavior="ignoreErrors")
    assert outside == []


def test_the_page_is_served_under_a_security_policy(station):
    for path in "/", "/static/js/main.js":
        assert "default-src 'self'" in station.http.get(path).headers["content-security-policy"]


def test_the_api_page_renders_with_nothing_from_another_host(station, visit):
    page = visit(f"{station.url}/docs")
    expect(page.locator(".opblock-summary-path", has_text="/feedback")).to_be_visible()
