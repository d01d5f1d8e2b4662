import io
import resource
import sys

import pytest

from d2dcell.cli.export import export
from tests.processes import run, station


@pytest.fixture(scope="module")
def url():
    with station() as running:
        for _ in range(3):
            running.http.post("/slots", json={"revision": 0, "assignments": {}}).raise_for_status()
        yield running.url


def test_a_full_disk_leaves_the_earlier_export(url, tmp_path):
    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    (out := tmp_path / "slots.csv").write_text("earlier")
    result = run("export", "--url", url, "--out", out, preexec_fn=nearly_full)
    assert (result.returncode, "cannot write" in result.stderr) == (2, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_rows_end_once_on_a_stdout_that_translates_line_ends(url, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252", newline="\r\n"))
    export(url)
    sys.stdout.flush()
    assert (written.getvalue().count(b"\n"), written.getvalue().count(b"\r\r")) == (31, 0)
