import csv
import json
import os

import numpy as np
import pytest

from d2dcell import AlgorithmError, __version__
from d2dcell.lab import simulate
from d2dcell_channel.static import StaticChannelModel
from d2dcell_client import Client
from d2dcell_client.fleet import Fleet
from d2dcell_client.scenario import Scenario
from d2dcell_protocol import CellConfig
from tests.lab.small import SMALL, calls, lines_of
from tests.processes import station


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


@pytest.mark.parametrize(
    "settings",
    [
        {"rounds": 1, "policy": "max_rate", "bits": 2},
        {"rounds": 2, "policy": "proportional_fair", "bits": 4},
        {"rounds": 2, "policy": "max_rate", "bits": "inf"},
    ],
)
def test_one_seed_gives_the_same_grants_over_http_and_in_process(url, settings, tmp_path):
    settings = settings | {"seed": 5, "samples": 500}
    with Client(url, cell=f"q{settings['bits']}") as client:
        client.put_config(CellConfig())
        fleet = Fleet(client, Scenario.of(settings))
        live = {
            (slot.slot, got.pair): (got.subchannel, got.rate_bps_hz, slot.d2d_outage.get(got.pair))
            for slot in (fleet.step() for _ in range(12))
            for got in slot.assignments
        }
    (row,) = simulate(**settings, drops=1, slots=12, trace=tmp_path / "trace.jsonl")
    simulated = {
        (line["slot"], line["pair"]): (line["subchannel"], line["rate_bps_hz"], line["outage"])
        for line in map(json.loads, (tmp_path / "trace.jsonl").read_text().splitlines())
        if line["subchannel"] is not None
    }
    assert len(live) > 30
    assert simulated == live
    assert fleet.summary().model_dump().items() <= row.items()


def test_the_metrics_follow_from_the_trace(tmp_path):
    (row,) = simulate(**SMALL | {"slots": 40}, bits="inf", trace=tmp_path / "t.csv", workers=1)
    with (tmp_path / "t.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    rates = np.array([float(line["rate_bps_hz"]) for line in lines]).reshape(3, 40, 6)
    lost = np.array([line["outage"] == "true" for line in lines]).reshape(3, 40, 6)
    shares = (rates * ~lost).sum(axis=1)
    assert lost.any()
    assert row["sum_rate_bps_hz"] == pytest.approx(rates.sum() / 120)
    assert row["throughput_bps_hz"] == pytest.approx(shares.sum() / 120)
    assert row["d2d_outage"] == lost.sum() / (rates > 0).sum()
    jain = shares.sum(axis=1) ** 2 / (6 * (shares**2).sum(axis=1))
    assert row["jain_fairness"] == pytest.approx(jain.mean())
    assert all(bool(line["reason"]) != bool(line["subchannel"]) for line in lines)


def test_a_trace_gives_the_level_reported_and_the_sinr_that_decided_the_outage(tmp_path):
    simulate(**SMALL | {"slots": 40}, bits=4, rounds=2, trace=tmp_path / "t.jsonl", workers=1)
    lines = lines_of(tmp_path / "t.jsonl")
    sent = [line for line in lines if line["rate_bps_hz"]]
    assert {line["outage"] for line in sent} == {True, False}
    for line in sent:
        threshold_db = 2 * (line["cqi"] - 1)  # Table I
        assert line["rate_bps_hz"] == pytest.approx(np.log2(1 + 10 ** (threshold_db / 10)))
        assert line["outage"] == (line["sinr_db"] < threshold_db)
    assert {line["sinr_db"] for line in lines if not line["rate_bps_hz"]} == {None}


def test_the_cdfs_and_the_rows_per_drop_follow_from_the_trace(tmp_path):
    files = {name: tmp_path / f"{name}.jsonl" for name in ("trace", "cdf", "per_drop")}
    simulate(**SMALL | {"slots": 40}, **files, workers=1)
    trace, cdf, drops = map(lines_of, files.values())
    delivered = [line["rate_bps_hz"] * (not line["outage"]) for line in trace]
    by_pair = np.reshape(delivered, (3, 40, 6)).mean(axis=1)
    assert [drop["throughput_bps_hz"] for drop in drops] == pytest.approx(by_pair.sum(axis=1))
    sinrs_db = sorted(line["sinr_db"] for line in trace if line["rate_bps_hz"])
    lowest, median, highest = cdf[::500]
    assert median["probability"] == 0.5
    assert median["pair_throughput_bps_hz"] == pytest.approx(np.sort(by_pair, axis=None)[8])
    expected = sinrs_db[0], sinrs_db[(len(sinrs_db) - 1) // 2], sinrs_db[-1]
    found = [row["sinr_db"] for row in (lowest, median, highest)]
    assert found == pytest.approx(expected, abs=0.05)


def test_runs_side_by_side_give_what_each_gives_alone():
    sweep = {"rounds": [1, 2], "slots": [3, 7], "cell": {"place_cus": [False, True]}}
    for row in simulate(**SMALL | sweep, motion={"delay_slots": 2}, workers=1):
        assert simulate(**row["settings"], workers=1)[0].items() <= row.items()


def test_a_row_can_be_repeated_from_its_settings():
    rows = simulate(**SMALL, seed=9, rounds=2, geometry={"radius_m": [300, 400]}, workers=1)
    row = json.loads(json.dumps(rows[1]))
    assert row.pop("geometry.radius_m") == 400
    assert row["version"] == __version__
    assert simulate(**row["settings"], workers=1) == [row]


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "urban", "geometry": {"station_model": "paper"}},
        {"scenario": "highway"},
        {"geometry": {"d2d_model": lambda distance_m: 40 + 35 * np.log10(distance_m)}},
    ],
)
def test_a_row_of_another_scenario_can_be_repeated_from_its_settings(settings):
    (row,) = simulate(**SMALL, **settings, workers=1)
    assert simulate(**row["settings"], workers=1) == [row]


def test_a_measured_row_can_be_repeated_from_its_settings(tmp_path):
    rng, nodes = np.random.default_rng(0), ["bs", "cu1", "a", "b", "c", "d"]
    links = [(s, d, c) for s in nodes for d in nodes for c in (0, 1) if s != d] * 4
    lines = [f"{s},{d},{c},{rng.normal(-90, 8):.1f}" for s, d, c in links]
    (tmp_path / "g.csv").write_text("\n".join(["source,destination,channel,gain_db", *lines]))
    (row,) = simulate(gains=tmp_path / "g.csv", subchannels=2, drops=2, slots=4, workers=1)
    assert (row["scenario"], row["pairs"], list(row["sha256"])) == ("measured", 2, ["measured"])
    assert simulate(**row["settings"], workers=1) == [row]


def test_workers_change_no_result_and_each_has_one_thread():
    settings = SMALL | {"k": [1, 3], "rounds": [1, 2], "algorithm": "tests.lab.small:counted"}
    shared = simulate(**settings, workers=2)
    assert {threads for _, threads in calls()} == {"1"}
    assert str(os.getpid()) not in {process for process, _ in calls()}
    assert shared == simulate(**settings, workers=1)


def test_runs_see_the_same_draws():
    rows = simulate(**SMALL, k=1, algorithm=["exhaustive", "ssa", "exact"], bits="inf", workers=1)
    # With K = 1 all three find the one best matching.
    assert [row["throughput_bps_hz"] for row in rows] == [rows[0]["throughput_bps_hz"]] * 3


def test_runs_that_share_a_channel_make_it_once_a_drop(monkeypatch):
    made, make = [], StaticChannelModel.__init__

    def counting(self, cell, *rest):
        made.append((cell.streams.drop, cell.radio.max_pairs_per_subchannel))
        make(self, cell, *rest)

    monkeypatch.setattr(StaticChannelModel, "__init__", counting)
    simulate(**SMALL, k=[1, 2], bits=[1, 2], algorithm=["rpa", "ssa"], rounds=[1, 2], workers=1)
    # Drop 0 is also opened to check the settings.
    assert [(drop, k) for drop, k in made if drop] == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_ssa_is_flat_and_keeps_the_k_asked_for():
    rows = simulate(**SMALL, algorithm="ssa", k=[1, 4], workers=1)
    assert [row["k"] for row in rows] == [1, 4]
    assert rows[0]["throughput_bps_hz"] == rows[1]["throughput_bps_hz"]


def test_a_cell_where_nothing_is_sent_has_null_shares_and_a_plot(tmp_path):
    silent = {"cell": {"cu_min_rate_bps_hz": 100}, "plot": tmp_path / "p.png"}
    (row,) = simulate(**SMALL, **silent, workers=1)
    assert (row["throughput_bps_hz"], row["cu_unprotected"]) == (0, 1)
    assert row["d2d_outage"] is row["d2d_outage_ci95"] is row["jain_fairness"] is None
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_an_infeasible_answer_stops_the_sweep():
    with pytest.raises(AlgorithmError, match="infeasible"):
        simulate(**SMALL, algorithm="tests.lab.small:crowding", workers=1)
