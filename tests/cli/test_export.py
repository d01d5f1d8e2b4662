import csv
import io
import resource
import sys

import pytest

from d2dcell.cli.export import export
from d2dcell_client import Client, Unreachable
from d2dcell_protocol import CellConfig, Measurements
from tests.processes import free_port, run, shared_station


@pytest.fixture(scope="module")
def url():
    with Client(shared_station().url, cell="export") as client:
        client.put_config(CellConfig(subchannels=2, place_cus=True))
        client.post_measurements(Measurements(cu_gain_db=[[-140, -80], [-80, -140]]))
        for _ in range(15):
            client.grant(revision=client.problem().revision, assignments={})
        yield client.url
        client.delete_cell()


def test_a_full_disk_leaves_the_earlier_export(url, tmp_path):
    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    (out := tmp_path / "slots.csv").write_text("earlier")
    result = run("export", "--url", url, "--cell", "export", "--out", out, preexec_fn=nearly_full)
    assert (result.returncode, "cannot write" in result.stderr) == (2, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_rows_end_once_on_a_stdout_that_translates_line_ends(url, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252", newline="\r\n"))
    export(url, "export")
    sys.stdout.flush()
    assert (written.getvalue().count(b"\n"), written.getvalue().count(b"\r\r")) == (31, 0)


def test_nothing_is_printed_if_there_is_no_station(capsys):
    with pytest.raises(Unreachable):
        export(f"http://127.0.0.1:{free_port()}")
    assert capsys.readouterr().out == ""


def test_the_released_columns_keep_their_places(url, capsys):
    export(url, "export")
    assert capsys.readouterr().out.splitlines()[0] == (
        "cell,slot,granted_at,algorithm,policy,sum_rate_bps_hz,subchannel,budget_mw,"
        "interference_mw,cu_protected,cu_outage,pair,rate_bps_hz,d2d_outage,cu,power_dbm"
    )


def test_a_row_names_the_cu_that_was_on_its_subchannel(url, tmp_path):
    export(url, "export", out=tmp_path / "slots.csv")
    rows = csv.DictReader((tmp_path / "slots.csv").read_text().splitlines())
    assert {(row["subchannel"], row["cu"]) for row in rows} == {("0", "1"), ("1", "0")}
