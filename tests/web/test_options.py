"""Placing, the outer loop, the totals and controllers, on the cell that is worked out by hand."""

from math import log2, log10

from playwright.sync_api import expect

from tests.web.cells import CROSSED_DB, build, play, report, send, texts


def test_one_click_places_the_cus_and_each_is_shown_on_its_subchannel(show, station, cell):
    page = show(slots=0, cu_gain_db=CROSSED_DB, cu_min_rate_bps_hz=[1, 8, 1])
    expect(page.locator("#offer")).to_contain_text("100% of subchannels are closed")
    page.get_by_role("button", name="Place the CUs").click()
    expect(page.get_by_role("switch", name="Place CUs")).to_be_checked()
    expect(page.locator("#why")).to_contain_text("made for another placement")
    report(station.http, cell)
    expect(page.locator("#why")).to_contain_text("on subchannel 0, which it shares with CU 2")
    expect(page.locator("#offer")).to_be_hidden()
    assert texts(page, "#budgets li") == [
        "0 CU 2 22% of −90.5 dBm 2/2 pairs",
        "1 CU 0 64% of −80.0 dBm 1/2 pairs",
        "2 CU 1 closed: 14.1 dB short",  # its own R_min asks for 24.07 dB, and it has 10
    ]
    assert texts(page, "#report td:nth-child(2)") == ["2", "0", "1"]
    # CU 2 stands 450 m west, in a disc of 500 m that is drawn 190 wide.
    expect(page.locator("#map .cu.hue-0 text")).to_have_attribute("x", "-171")
    expect(page.locator("#map .tag", has_text="CU 2")).to_have_attribute("x", "-171")


def test_the_outer_loop_shows_offsets_and_margins(show, station, cell):
    page = show(slots=0)
    expect(page.locator("#offset")).to_be_hidden()
    page.get_by_role("switch", name="Outer loop").press("Space")
    expect(page.locator("#offset")).to_contain_text("as reported")
    page.select_option("#pair", "p1")

    # The rows are the grant's, although its outcome has moved the offset since.
    play(station.http, cell, lost=["p1"], cu_outage=[True, False, True])
    expect(page.locator("#why")).to_contain_text("It was in outage")
    assert texts(page, "#report tr")[0] == "0 3 6.66 −100.0 11% granted"

    slot = send(station.http, "POST", "/slots", cell).json()
    offset_db, margin_db = slot["offsets_db"]["p1"], slot["margins_db"][0]
    rate = log2(1 + 10 ** ((20 - offset_db) / 10))  # CQI 3 stands for 20 dB
    budget_dbm = 10 * log10(10 ** ((-90 - margin_db) / 10) - 1e-10)
    margin = f"{margin_db:.1f} dB"
    expect(page.locator("#offset")).to_contain_text(f"takes {offset_db:.1f} dB off")
    expect(page.locator("#why")).to_contain_text(f"gets {rate:.2f} bps/Hz")
    expect(page.locator("#why")).to_contain_text(f"CU 0's budget, which keeps a margin of {margin}")
    assert texts(page, ".budget")[0].endswith(f"−{-budget_dbm:.1f} dBm 2/2 pairs margin {margin}")

    barely_open = {"cu_gain_db": [-100 + margin_db / 2, -80, -106]}
    send(station.http, "POST", "/slots", cell, {"measurements": barely_open})
    expect(page.locator(".budget").first).to_have_text(f"closed by a margin of {margin}")


def test_figures_never_stand_under_other_settings_than_their_own(show, station, cell):
    page = show(slots=2)
    span, throughput = page.locator("#totals-span"), page.locator("#throughput")
    expect(span).to_have_text("2 slots, all with these settings")
    assert texts(page, "#figures div")[3:5] == ["CUs served 66.7%", "Closed 33.3%"]

    page.get_by_role("button", name="Pause").click()
    send(station.http, "PATCH", f"/cells/{cell}", cell, {"policy": "proportional_fair"})
    for _ in range(2):
        page.wait_for_event("requestfinished", lambda request: "/slots" in request.url)
    expect(page.get_by_label("Policy")).to_have_value("max_rate")
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_label("Policy")).to_have_value("proportional_fair")
    expect(throughput).to_contain_text("– bps/HzNo slots with these settings")
    expect(span).to_have_text("2 slots, including earlier settings")

    page.get_by_role("button", name="Start again").click()
    expect(span).to_contain_text("From slot 3")
    assert set(texts(page, "#figures dd")) == {"–"}
    play(station.http, cell)
    expect(span).to_have_text("1 slot, all with these settings")
    expect(throughput).to_contain_text("mean of 1 slot")

    # This changes no CQI's meaning, and neither the algorithm nor the policy.
    send(station.http, "PATCH", f"/cells/{cell}", cell, {"cu_outage": 0.2})
    play(station.http, cell)
    expect(span).to_have_text("2 slots, including earlier settings")
    expect(page.locator("#cu-outage")).to_contain_text("0 of 2 while open")


def test_the_page_follows_a_pair_that_sends_until_one_is_picked(station, cell, visit):
    def fall_silent(pair):
        send(station.http, "POST", "/feedback", cell, {"pair": pair, "cqi": [0, 0, 0]})

    build(station.http, cell)
    fall_silent("p1")
    page = visit(f"{station.url}/?cell={cell}")
    expect(page.locator("#pair")).to_have_value("p2")
    fall_silent("p2")
    expect(page.locator("#pair")).to_have_value("p3")
    page.select_option("#pair", "p7")
    fall_silent("p7")
    expect(page.locator("#why")).to_contain_text("p7 reported CQI 0")


def test_a_controller_is_shown_as_the_clock(show, station, cell):
    name = "my <b>own</b>"
    page = show()
    send(station.http, "PUT", "/lease", cell, {"holder": "test", "controller": name})
    expect(page.locator("#headline")).to_have_text(f"nobody sends until {name} grants a slot")
    expect(page.locator("#status")).to_have_text(f"Waiting for {name}")
    expect(page.locator("#why")).to_contain_text("has yet to grant a slot")
    expect(page.get_by_label("Controller")).to_have_value(name)
    expect(page.get_by_label("Controller")).to_be_disabled()
    expect(page.locator("#throughput .figure")).to_have_text("– bps/Hz")  # slot 1 was not its own

    revision = send(station.http, "GET", "/problem", cell).json()["revision"]
    choice = {"revision": revision, "assignments": {"p3": 0}, "controller": name}
    send(station.http, "POST", "/slots", cell, choice)
    expect(page.locator("#why")).to_contain_text("p3 gets 1.81")
    expect(page.locator("#solve-time")).to_contain_text(f"– ms{name} solves elsewhere")
    page.select_option("#pair", "p1")
    expect(page.locator("#why")).to_contain_text(f"{name} left it out although there was room.")

    send(station.http, "PATCH", f"/cells/{cell}", cell, {"outer_loop": True})
    expect(page.locator("#moment")).to_have_text("Slot 2, under earlier settings:")

    def forget(route):
        route.fulfill(json=route.fetch().json() | {"reports_are_newer": True})

    page.route("**/snapshot?*", forget)
    expect(page.locator("#why")).to_contain_text("no longer holds the reports")
    assert texts(page, "#report tr")[0] == "0 – – – –"
    assert "2 over budget or closed out" in texts(page, "#fates button:visible")
    page.unroute_all(behavior="wait")
