import numpy as np
import pytest

from d2dcell import Channel, simulate
from d2dcell_channel.warn import warn_once
from d2dcell_client import Scenario
from d2dcell_client.remarks import remark_on
from d2dcell_protocol import CellConfig

RECORDED = {"interference": "noise.txt"}


def flat_channel(gain):
    return Channel(
        cu_to_station=[gain], dtx_to_station=[[gain]], cu_to_drx=[[gain]], dtx_to_drx=[[[gain]]]
    )


@pytest.fixture(autouse=True)
def _no_earlier_warnings():
    warn_once.cache_clear()


def remark_twice(settings):
    scenario = Scenario.of(settings)
    for _ in range(2):
        remark_on(scenario, CellConfig().changed(scenario.cell_changes()))


@pytest.mark.parametrize(
    ("settings", "unused"),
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
        ({"geometry": {"pair_distance_m": 20, "pair_radius_m": 5}}, ["geometry.pair_radius_m"]),
        ({"motion.file": "p.csv", "geometry.pair_distance_m": 20}, ["geometry.pair_distance_m"]),
        ({"channel": flat_channel(1e-9), "geometry.neighbours": 2}, ["geometry.neighbours"]),
        ({"channel": flat_channel(1e-9), "samples": 50}, ["samples"]),
        (RECORDED | {"channel": flat_channel(1e-9), "samples": 50}, []),
        ({"protect_cus": False, "release_below": 0.05}, ["cell.release_below"]),
        ({"slot_ms": 0.5}, ["cell.slot_ms"]),
        ({"slot_ms": 0.5, "traffic": {}}, []),
        ({"scenario": "urban", "motion.carrier_ghz": 6}, []),
    ],
)
def test_a_setting_with_no_effect_is_named_once(caplog, settings, unused):
    remark_twice(settings)
    assert [message.partition(" has no effect")[0] for message in caplog.messages] == unused


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"scenario": "urban", "motion.carrier_ghz": 28}, "outdoor holds up to 6 GHz"),
        ({"channel": flat_channel(1.0)}, "median SNR of 124 dB"),  # 10 dBm over −114 dBm
    ],
)
def test_a_setting_outside_its_models_range_gets_a_warning(caplog, settings, warning):
    remark_twice(settings)
    (message,) = caplog.messages
    assert warning in message


@pytest.mark.parametrize(
    ("settings", "name", "value"),
    [
        ({}, "fairness_window_slots", 2),
        ({}, "slot_ms", 2),
        ({"protect_cus": False}, "release_below", 0.2),
        ({"algorithm": "ssa"}, "k", 2),
        ({"scenario": "isolated"}, "geometry.neighbours", 2),
        ({"geometry.pair_distance_m": 20}, "geometry.pair_radius_m", 5),
        (RECORDED, "geometry.neighbours", 2),
        (RECORDED, "samples", 500),
    ],
)
def test_such_a_setting_changes_no_metric_and_defaults_get_no_remark(
    tmp_path, monkeypatch, caplog, settings, name, value
):
    monkeypatch.chdir(tmp_path)
    np.savetxt("noise.txt", -120 + np.arange(40) % 7)
    small = {"subchannels": 2, "pairs": 5, "drops": 1, "slots": 4, "workers": 1}
    (row,) = simulate(**settings, **small)
    simulate(**row["settings"], workers=1)
    assert "no effect" not in caplog.text
    (changed,) = simulate(**settings, **{name: value}, **small)
    assert f"{name} has no effect" in caplog.text
    for metric in "throughput_bps_hz", "jain_fairness", "d2d_outage":
        assert changed[metric] == row[metric]
