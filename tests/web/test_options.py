"""The cell's options, the totals and controllers, on the cell that is worked out by hand."""

from math import log2, log10

from playwright.sync_api import expect

from tests.web.cells import CROSSED_DB, build, report, run_slot, send, texts


def test_one_click_places_the_cus_and_each_is_shown_on_its_subchannel(show, station, cell):
    page = show(slots=0, cu_gain_db=CROSSED_DB, cu_min_rate_bps_hz=[1, 8, 1])
    expect(page.locator("#offer")).to_contain_text("100% of subchannels are closed")
    page.get_by_role("button", name="Place the CUs").click()
    expect(page.get_by_role("switch", name="Place CUs")).to_be_checked()
    expect(page.locator("#explanation")).to_contain_text("made for another placement")
    report(station.http, cell)
    expect(page.locator("#explanation")).to_contain_text("on subchannel 0, shared with CU 2")
    expect(page.locator("#offer")).to_be_hidden()
    assert texts(page, "#budgets li") == [
        "0 CU 2 22% of −90.5 dBm 2/2 pairs",
        "1 CU 0 64% of −80.0 dBm 1/2 pairs",
        "2 CU 1 closed: 14.1 dB short",  # its own R_min asks for 24.07 dB, and it has 10
    ]
    assert texts(page, "#report td:nth-child(2)") == ["2", "0", "1"]
    # CU 2 stands 450 m west, in a disc of 500 m that is drawn 190 wide.
    expect(page.locator("#map .cu.hue-0 text")).to_have_attribute("x", "-171")
    name = page.locator("#map .cu-name", has_text="CU 2")
    assert abs(float(name.get_attribute("x")) + 171) < 30


def test_the_outer_loop_shows_offsets_and_margins(show, station, cell):
    page = show(slots=0)
    expect(page.locator("#offset")).to_be_hidden()
    page.get_by_role("switch", name="Outer loop").press("Space")
    expect(page.locator("#offset")).to_contain_text("as reported")
    page.select_option("#pair", "p1")

    # The rows are the grant's, although its outcome has moved the offset since.
    run_slot(station.http, cell, lost=["p1"], cu_outage=[True, False, True])
    expect(page.locator("#explanation")).to_contain_text("It was in outage")
    assert texts(page, "#report tr")[0] == "0 3 6.66 −100.0 11% granted 6.66"

    slot = send(station.http, "POST", "/slots", cell).json()
    offset_db, margin_db = slot["offsets_db"]["p1"], slot["margins_db"][0]
    rate = log2(1 + 10 ** ((20 - offset_db) / 10))  # CQI 3 stands for 20 dB
    budget_dbm = 10 * log10(10 ** ((-90 - margin_db) / 10) - 1e-10)
    margin = f"{margin_db:.1f} dB"
    expect(page.locator("#offset")).to_contain_text(f"takes {offset_db:.1f} dB off")
    expect(page.locator("#explanation")).to_contain_text(f"gets {rate:.2f} bps/Hz")
    expect(page.locator("#explanation")).to_contain_text(
        f"CU 0's budget, which keeps a margin of {margin}"
    )
    assert texts(page, ".budget")[0].endswith(f"−{-budget_dbm:.1f} dBm 2/2 pairs margin {margin}")

    barely_open = {"cu_gain_db": [-100 + margin_db / 2, -80, -106]}
    send(station.http, "POST", "/slots", cell, {"measurements": barely_open})
    expect(page.locator(".budget").first).to_have_text(f"closed by a margin of {margin}")


def test_metrics_are_never_shown_under_other_settings_than_their_own(show, station, cell):
    page = show(slots=2)
    span, throughput = page.locator("#totals-span"), page.locator("#throughput_bps_hz")
    expect(span).to_have_text("2 slots, all with these settings")
    assert {"CUs served 66.7%", "Unprotected 33.3%"} <= set(texts(page, "#metrics div"))

    page.get_by_role("button", name="Pause").click()
    send(station.http, "PATCH", f"/cells/{cell}", cell, {"policy": "proportional_fair"})
    for _ in range(2):
        page.wait_for_event("requestfinished", lambda request: "/slots" in request.url)
    expect(page.get_by_label("Policy")).to_have_value("max_rate")
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_label("Policy")).to_have_value("proportional_fair")
    expect(throughput).to_contain_text("– bps/HzNo slots with these settings")
    expect(span).to_have_text("2 slots, including earlier settings")

    page.get_by_role("button", name="Reset totals").click()
    expect(span).to_contain_text("From slot 3")
    assert set(texts(page, "#metrics dd")) == {"–"}
    run_slot(station.http, cell)
    expect(span).to_have_text("1 slot, all with these settings")
    expect(throughput).to_contain_text("Mean of 1 slot")

    # This changes no CQI's meaning, and neither the algorithm nor the policy.
    send(station.http, "PATCH", f"/cells/{cell}", cell, {"cu_outage": 0.2})
    run_slot(station.http, cell)
    expect(span).to_have_text("2 slots, including earlier settings")
    expect(page.locator("#cu_outage")).to_contain_text("0 of 2 transmissions")


def test_a_switch_releases_the_subchannel_whose_cu_cannot_reach_its_rate(show, station, cell):
    page = show(slots=0)
    page.get_by_role("switch", name="Release").click()
    expect(page.locator("#headline")).to_contain_text("on 3 open subchannels, 1 released")
    assert station.http.get(f"/cells/{cell}").json()["release_below"] == 0.05
    assert texts(page, ".budget")[2] == "released 1/2 pairs"
    expect(page.locator("#map .cu.released")).to_have_text("2")
    page.select_option("#pair", "p5")
    expect(page.locator("#explanation")).to_contain_text("released, so no budget applies")
    page.get_by_role("switch", name="Release").click()
    expect(page.locator(".budget").last).to_have_text("closed: 6.0 dB short")

    expect(page.locator("#unprotected")).to_be_hidden()
    send(station.http, "PATCH", f"/cells/{cell}", cell, {"protect_cus": False})
    expect(page.locator("#unprotected")).to_contain_text("The CUs are not protected")
    expect(page.locator(".budget").first).to_have_text("no budget2/2 pairs")


def test_a_power_cut_is_shown_with_the_rate_and_the_budget_that_it_leaves(show, station, cell):
    page = show(slots=0)
    report(station.http, cell, can_cut_power=True)
    choice = {"assignments": {"p4": 0}, "power_dbm": {"p4": -10}, "controller": "mine"}
    send(station.http, "POST", "/slots", cell, choice)
    # CQI 3 stands for 20 dB, and log2(1 + 10) is 3.46. At full power it would take 198%.
    expect(page.locator("#explanation")).to_have_text(
        "p4 gets 3.46 bps/Hz at −10.0 dBm on subchannel 0, shared with CU 0. It reported 6.66 "
        "bps/Hz; the rate follows a power cut of 10.0 dB. It takes 20% of CU 0's budget."
    )
    assert texts(page, "#report tr")[0] == "0 3 6.66 −87.5 20% granted 3.46"


def test_with_traffic_the_page_shows_queues_delivery_and_delay(show, station, cell):
    page = show(slots=0)
    expect(page.locator("#packet_delivery")).to_be_hidden()
    queues = [
        {"pair": "p1", "cqi": [3, 0, 0], "backlog_bits": 360, "slots_to_deadline": 4},
        {"pair": "p2", "cqi": [2, 0, 0], "backlog_bits": 0},
    ]
    send(station.http, "POST", "/feedback", cell, queues)
    packets = {"due": 4, "dropped": 1, "delays_ms": [2, 5], "delay_counts": [2, 1]}
    run_slot(station.http, cell, packets=packets)
    expect(page.locator("#packet_delivery")).to_contain_text("75.0 %3 of 4 packets")
    expect(page.locator("#delay_ms .latest")).to_have_text("3.00 ms")
    expect(page.locator("#metrics")).to_contain_text("Delay p955.0 ms")
    page.select_option("#pair", "p1")  # 360 bits take 2 bps/Hz of 180 kHz for 1 ms
    expect(page.locator("#explanation")).to_contain_text("gets 2.00 bps/Hz")
    expect(page.locator("#explanation")).to_contain_text("reported 6.66 bps/Hz, but has no more")
    expect(page.locator("#queue")).to_have_text(
        "Queue: 45 bytes. The oldest packet has 4 slots left."
    )
    page.get_by_role("button", name="1 nothing to send").click()
    expect(page.locator("#explanation")).to_have_text("p2 has nothing to send: its queue is empty.")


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
    expect(page.locator("#explanation")).to_contain_text("p7 reported CQI 0")


def test_a_controller_is_shown_as_the_clock(show, station, cell):
    name = "my <b>own</b>"
    page = show()
    send(station.http, "PUT", "/lease", cell, {"holder": "test", "controller": name})
    expect(page.locator("#headline")).to_have_text(f"nobody sends until {name} grants a slot")
    expect(page.locator("#activity")).to_have_text(f"Waiting for {name}")
    expect(page.locator("#explanation")).to_contain_text("has yet to grant a slot")
    expect(page.get_by_label("Controller")).to_have_value(name)
    expect(page.get_by_label("Controller")).to_be_disabled()
    expect(page.locator("#throughput_bps_hz .latest")).to_have_text(
        "– bps/Hz"
    )  # slot 1 was not its own

    revision = send(station.http, "GET", "/problem", cell).json()["revision"]
    choice = {"revision": revision, "assignments": {"p3": 0}, "controller": name}
    send(station.http, "POST", "/slots", cell, choice)
    expect(page.locator("#explanation")).to_contain_text("p3 gets 1.81")
    expect(page.locator("#solve_ms")).to_contain_text(f"– ms{name} solves elsewhere")
    page.select_option("#pair", "p1")
    expect(page.locator("#explanation")).to_contain_text(
        f"{name} left it out although there was room."
    )

    send(station.http, "PATCH", f"/cells/{cell}", cell, {"outer_loop": True})
    expect(page.locator("#moment")).to_have_text("Slot 2, under earlier settings:")

    def forget(route):
        route.fulfill(json=route.fetch().json() | {"reports_are_newer": True})

    page.route("**/snapshot?*", forget)
    expect(page.locator("#explanation")).to_contain_text("no longer holds the reports")
    assert texts(page, "#report tr")[0] == "0 – – – –"
    assert "2 over budget or only closed" in texts(page, "#status-counts button:visible")
    page.unroute_all(behavior="wait")
