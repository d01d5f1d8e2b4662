import pytest

from d2dcell import simulate
from d2dcell_client import Scenario, remarks
from d2dcell_protocol import CellConfig

RECORDED = {"interference": "noise.txt"}


@pytest.fixture(autouse=True)
def _nothing_said_yet():
    remarks._say.cache_clear()


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"gains": "g.csv", "geometry.radius_m": 50}, ["geometry.radius_m"]),
        ({"gains": "g.csv", "scenario": "isolated"}, ["scenario"]),
        (RECORDED | {"geometry": {"neighbours": 3, "radius_m": 50}}, ["geometry.neighbours"]),
        (RECORDED | {"samples": 500}, ["samples"]),
        (RECORDED | {"interference.at": "station", "geometry.neighbours": 3, "samples": 500}, []),
        ({"scenario": "isolated", "geometry.neighbour_pairs": 1}, ["geometry.neighbour_pairs"]),
        ({"geometry": {"neighbours": 0, "neighbour_pairs": 1}}, ["geometry.neighbour_pairs"]),
        ({"algorithm": "ssa", "k": 2}, ["k"]),
        ({"fairness_window_slots": 5}, ["cell.fairness_window_slots"]),
        ({"fairness_window_slots": 5, "policy": "proportional_fair", "k": 2}, []),
    ],
)
def test_a_setting_with_no_effect_is_named_once(caplog, settings, idle):
    scenario = Scenario.of(settings)
    for _ in range(2):
        remarks.remark_on(scenario, CellConfig().changed(scenario.cell_changes()))
    assert [message.partition(" has no effect")[0] for message in caplog.messages] == idle


@pytest.mark.parametrize(
    ("settings", "name", "value"),
    [
        ({}, "fairness_window_slots", 2),
        ({"algorithm": "ssa"}, "k", 2),
        ({"scenario": "isolated"}, "geometry.neighbours", 2),
        (RECORDED, "geometry.neighbours", 2),
        (RECORDED, "samples", 500),
    ],
)
def test_what_is_remarked_on_changes_no_figure_and_defaults_get_no_remark(
    write, monkeypatch, caplog, settings, name, value
):
    monkeypatch.chdir(write("".join(f"{-120 + n % 7}\n" for n in range(40)), "noise.txt").parent)
    (row,) = simulate(**settings, subchannels=2, pairs=5, drops=1, slots=4, workers=1)
    simulate(**row["settings"], workers=1)
    assert "no effect" not in caplog.text
    (changed,) = simulate(**settings, **{name: value}, subchannels=2, pairs=5, drops=1, slots=4)
    assert f"{name} has no effect" in caplog.text
    for figure in "throughput_bps_hz", "jain_fairness", "d2d_outage":
        assert changed[figure] == row[figure]
