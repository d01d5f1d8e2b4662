"""The page against running devices, and a station that is locked or goes away."""

import httpx
import pytest
from playwright.sync_api import expect

from d2dcell_client import Client, Fleet, Scenario
from tests import processes
from tests.web.cells import build, run_slot, send

pytestmark = pytest.mark.usefixtures("chromium")


def test_the_devices_follow_the_controls_and_the_view_pauses(visit):
    with processes.Process("testbed", "--port", 0, "--interval", 0.1) as testbed:
        page = visit(testbed.url)
        expect(page.locator("#activity")).to_have_text("Live")
        expect(page.locator("#map .cu")).to_have_count(10)
        expect(page.locator(".chart:visible .value")).to_have_count(8)

        def station(path):
            return httpx.get(testbed.url + path, trust_env=False).json()

        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#activity")).to_have_text("Paused")
        paused_at, frozen = station("/stats")["slots"], page.locator("#panels").inner_html()
        processes.wait_until(lambda: station("/stats")["slots"] > paused_at + 10)
        assert page.locator("#panels").inner_html() == frozen
        page.get_by_role("button", name="Resume").click()
        processes.wait_until(lambda: page.locator("#panels").inner_html() != frozen)

        page.get_by_label("Sharing").fill("2")
        page.get_by_label("Sharing").press("Enter")
        expect(page.locator("#throughput_bps_hz svg")).to_contain_text("K = 2")
        page.get_by_label("Feedback").select_option("Unquantised")
        page.get_by_label("Algorithm").select_option("ccsaa")
        page.get_by_label("Policy").select_option("Proportional fair")
        page.get_by_label("Rounds").select_option("2")
        page.get_by_role("button", name="Place the CUs").click()
        page.get_by_role("switch", name="Outer loop").click()
        expect(page.locator("#offset")).to_contain_text("Offset")
        expect(page.locator("#map .cu-name").first).to_be_visible()
        expect(page.locator("#explanation")).not_to_contain_text("no report")
        expect(page.locator("#level-title")).to_have_text("SINR, dB")

        def refined_slot():
            slot = station("/snapshot?granted=true")["allocation"]
            return slot.get("refined") and slot

        slot = processes.wait_until(refined_slot)
        assert (slot["algorithm"], slot["policy"]) == ("ccsaa", "proportional_fair")
        assert slot["feedback_bits_total"] is None
        assert max(len(each["pairs"]) for each in slot["subchannels"]) <= 2
        expect(page.locator("#solve_ms")).to_contain_text("ccsaa")


def test_a_large_cell_is_drawn_and_outlasts_an_algorithm_that_refuses_it(station, cell, visit):
    send(station.http, "PUT", f"/cells/{cell}", cell, {})
    settings = {"subchannels": 27, "max_pairs_per_subchannel": 8, "feedback_bits": 4}
    with Client(station.url, cell=cell) as client:
        Fleet(client, Scenario(pairs=400, samples=200, cell=settings)).step()
    page = visit(f"{station.url}/?cell={cell}")
    expect(page.locator("#pair option")).to_have_count(400)
    expect(page.locator("#budgets li")).to_have_count(27)
    expect(page.locator("#pair-status")).to_have_text("sending")
    assert page.locator("#heatmap").bounding_box()["width"] > 2 * 400
    offered = page.get_by_label("Algorithm").locator("option")
    expect(offered).to_have_text(["rpa", "fast", "ccsaa", "ssa", "random", "greedy"])

    send(station.http, "PATCH", f"/cells/{cell}", cell, {"algorithm": "exhaustive"})
    expect(page.locator("#feed-error")).to_contain_text("cannot schedule this cell: ")
    page.reload()
    expect(page.locator("#feed-error")).to_contain_text("exhaustive")
    page.get_by_label("Algorithm").select_option("rpa")
    expect(page.locator("#feed-error")).to_be_hidden()
    expect(page.locator("#headline")).to_contain_text("of 400 pairs")


def test_the_page_asks_for_the_token_and_reconnects_to_a_new_station(visit):
    token = "open-sesame"
    options = {"port": processes.free_port(), "env": {"D2DCELL_TOKEN": token}}
    with processes.station(**options) as station:
        station.http.headers["Authorization"] = f"Bearer {token}"
        build(station.http, "default")
        page, addresses = visit(station.url), []
        page.on("request", lambda request: addresses.append(request.url))
        field = page.get_by_label("Token")
        expect(field).to_be_focused()
        field.fill("wrong")
        field.press("Enter")
        expect(page.locator("#token-error")).to_contain_text("refused")
        field.fill(token)
        field.press("Enter")
        expect(page.locator("#activity")).to_have_text("Waiting for slots")
        page.reload()
        expect(page.locator("#panels")).to_be_visible()
        for _ in range(3):
            run_slot(station.http, "default")
        expect(page.locator("#activity")).to_have_text("Live")
        expect(page.locator("#d2d_outage")).to_contain_text("0 of 9 transmissions")

    expect(page.locator("#activity")).to_have_text("Station gone")
    page.get_by_label("Rounds").select_option("2")
    expect(page.locator("#action-error")).to_contain_text("not answering")
    expect(page.get_by_label("Rounds")).to_have_value("1")

    with processes.station(**options) as station:
        station.http.headers["Authorization"] = f"Bearer {token}"
        build(station.http, "default")
        run_slot(station.http, "default")
        expect(page.locator("#d2d_outage")).to_contain_text("0 of 3 transmissions")
        expect(page.locator(".notice:visible")).to_have_count(0)
    assert not any(token in address for address in [*addresses, page.url])
