"""The manual's examples run as they are written, and what it points at exists."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.processes import ROOT, environment, station

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


def block(page, language, holding):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    [found] = [text for text in blocks if holding in text]
    return found


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_curl_walk_through_gives_the_answer_shown(url):
    script = block("README.md", "sh", "curl").replace("http://127.0.0.1:8000", url)
    output = subprocess.check_output(
        ["sh", "-ec", script], env=environment(no_proxy="*"), text=True
    )
    last = output.splitlines()[-1]
    answer = json.loads(last, parse_float=lambda number: round(float(number), 2))
    shown = json.loads(block("README.md", "json", "assignments"))
    assert {field: answer[field] for field in shown} == shown


def test_the_device_example_gets_the_grant_shown(url):
    script = block("docs/api.md", "python", "Drx").replace("http://127.0.0.1:8000", url)
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "subchannel=1, rate_bps_hz=6.658" in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_table_of_equations_names_real_files():
    paths = re.findall(r"`(d2dcell\S+\.py)`", (ROOT / "docs/model.md").read_text())
    assert len(paths) > 5
    assert [path for path in paths if not list(ROOT.glob(f"*/{path}"))] == []
