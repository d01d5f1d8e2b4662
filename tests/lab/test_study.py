import runpy

from tests.processes import ROOT


def test_the_studys_scheduler_cuts_power_and_keeps_every_protected_cu_served(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    rows = runpy.run_path(str(ROOT / "examples/study.py"))["study"](drops=2, slots=2)
    assert len(rows) == 5 * 5
    for row in rows:
        assert (row["d2d_power_mw"] < 1) == (row["algorithm"] == "Graph colouring")
        assert (row["cu_outage"], row["csi"]) == (0, "full")
