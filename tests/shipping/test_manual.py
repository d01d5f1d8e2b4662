"""The manual's examples run as they are written, and what it points at exists."""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from d2dcell.lab.plan import plan
from d2dcell_client import Scenario
from tests.processes import ROOT, environment, station

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, *languages):
    """A `console` block starts a server or installs something, and is not run."""
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def shows_output(page, text):
    """Whether a `text` block comes directly after a block that is run."""
    example = r"^```(?:sh|python)\n(?:(?!```).*\n)*```\n\n```text\n"
    return re.search(example + re.escape(text), page.read_text(), re.M)


def words_by_line(text):
    """Without a solve's time, or a table's rules and padding, which depend on the machine."""
    lines = re.sub(r"[─-╿]|[\d.]+ ms\)", " ", text).splitlines()
    return [" ".join(line.split()) for line in lines]


def name(page):
    return str(page.relative_to(ROOT))


RUNNABLE = [
    page
    for page in PAGES
    if blocks(page, "sh", "python") and "make reference" not in page.read_text()
]


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


@pytest.mark.skipif(
    not (shutil.which("curl") and shutil.which("node")), reason="needs curl and Node"
)
@pytest.mark.parametrize("page", RUNNABLE, ids=name)
def test_a_pages_examples_run_in_order_and_give_any_answer_shown(page, url, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = environment(no_proxy="*", D2DCELL_URL=url, MPLBACKEND="agg")
    env["LOKY_MAX_CPU_COUNT"] = "1"  # starting workers takes longer than most examples do
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    printed = warned = ""
    for language, text in blocks(page, "sh", "python", "json", "text"):
        if language == "text":
            if shows_output(page, text):
                assert set(words_by_line(text)) - {"..."} <= set(words_by_line(warned + printed))
            continue
        if language == "json":
            rounded = {"parse_float": lambda number: round(float(number), 2)}
            answer = json.loads(printed.splitlines()[-1], **rounded)
            assert {field: answer[field] for field in json.loads(text)} == json.loads(text)
            continue
        program = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        script = text.replace("http://127.0.0.1:8000", url)
        done = subprocess.run(
            [*program, script], env=env, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, text + done.stderr
        printed, warned = done.stdout, done.stderr.replace(f"{tmp_path}/", "")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=name)
def test_a_pages_scenarios_are_valid(page, tmp_path):
    for _, text in blocks(page, "toml"):
        settings = tomllib.loads(text)
        if "file = " in text:  # the reader's own, which is not here
            assert Scenario.of(settings)
        elif "project" not in settings:
            assert plan(**settings)


def test_the_reference_is_what_the_source_says():
    for path, text in runpy.run_path(str(ROOT / "docs/reference/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_table_of_equations_names_real_files():
    paths = re.findall(r"`(d2dcell\S+\.py)`", (ROOT / "docs/architecture.md").read_text())
    assert len(paths) > 5
    assert [path for path in paths if not list(ROOT.glob(f"*/{path}"))] == []
