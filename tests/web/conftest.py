import shutil
from uuid import uuid4

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import processes
from tests.web.cells import build, run_slot

TIMEOUT_MS = 30_000
# The page looks at its station about once a second, which is all that most tests wait for.
FASTER_TIMERS = """{
    const later = setTimeout;
    window.setTimeout = (action, ms) => later(action, ms <= 1000 ? ms / 4 : ms);
}"""

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="session")
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        pytest.skip("needs chromium on PATH: apt-get install chromium")
    return found


@pytest.fixture(scope="module")
def browser(chromium):
    """One for each module: while Playwright runs, no other test can start an event loop."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def visit(browser):
    """Opens a page, which must not throw, break its security policy or call another host."""
    pages, errors = [], []

    def open_page(url, routes=(), **options):
        page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}} | options)
        page.add_init_script(FASTER_TIMERS)
        for pattern, handler in routes:
            page.route(pattern, handler)
        origin = "/".join(url.split("/")[:3]) + "/"

        def on_request(request):
            if not request.url.startswith((origin, "data:", "blob:")):
                errors.append(request.url)

        def on_console(message):
            if message.type == "error" and "Failed to load resource" not in message.text:
                errors.append(message.text)

        page.on("request", on_request)
        page.on("console", on_console)
        page.on("pageerror", lambda error: errors.append(error.stack))
        pages.append(page)
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


@pytest.fixture(scope="session")
def station(chromium):
    with processes.station() as running:
        yield running


@pytest.fixture
def cell():
    return uuid4().hex[:8]


@pytest.fixture
def show(station, cell, visit):
    def show_cell(slots=1, page_options=None, **settings):
        build(station.http, cell, **settings)
        for _ in range(slots):
            run_slot(station.http, cell)
        page = visit(f"{station.url}/?cell={cell}", **page_options or {})
        expect(page.locator("#panels")).to_be_visible()
        return page

    return show_cell
