"""Small files in the shapes of public data sets, which were once misread or wrongly refused."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from d2dcell import simulate
from d2dcell_channel.factory import open_channel
from d2dcell_client import Scenario
from d2dcell_io import FileError, read_samples
from d2dcell_protocol import CellConfig
from tests.files.advice import advised_frame, advised_setting
from tests.processes import ROOT

FRAMES = {"node_column": 2, "x_column": 3, "y_column": 4, "time_column": 1}
FIRST_THREE = {"node_column": 1, "x_column": 2, "y_column": 3}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("public_shapes"), tmp_path / "copy"))


def channel(file, pairs=None, **motion):
    scenario = Scenario.of({"samples": 20, "pairs": pairs, "motion": {"file": file, **motion}})
    return open_channel(scenario, CellConfig(subchannels=1))


def refusal(file, **motion):
    with pytest.raises(FileError) as caught:
        channel(file, **motion)
    return str(caught.value)


def throughput(**settings):
    return simulate(drops=1, slots=5, workers=1, **settings)[0]["throughput_bps_hz"]


def test_frames_taken_for_seconds_are_reported_until_their_step_is_declared(caplog):
    channel("frames-no-header/walk.txt", **FRAMES)
    assert "assumed that times are in seconds; if not, pass --set motion.time_unit=" in caplog.text
    assert "median speed 0.05 m/s" in caplog.text
    caplog.clear()
    channel("frames-no-header/walk.txt", **FRAMES, time_unit=0.04)
    assert re.search("from 8 to 9.2 s.*median speed 1.25 m/s", caplog.text)
    assert "assumed that times" not in caplog.text


def test_centimetres_taken_for_metres_are_reported_until_they_are_declared(caplog):
    channel("centimetres-no-header/hall.txt", **FIRST_THREE)
    assert "x and y are in metres; if not, pass --set motion.length_unit=" in caplog.text
    positions = channel(
        "centimetres-no-header/hall.txt", **FIRST_THREE, length_unit="cm"
    ).positions(0)
    assert abs(positions.dtxs_m - positions.drxs_m) == pytest.approx([(0.6**2 + 0.7**2) ** 0.5])
    assert "up to 0.92 m long" in caplog.text


def test_a_height_that_is_ignored_is_reported_with_its_span(caplog):
    channel("height-dropped/floors.csv")
    assert "column 4 ('z') is ignored, and spans 3 to 33 m" in caplog.text


def test_two_octave_variables_are_not_joined():
    path = Path("octave-two-variables/saved.txt")
    with pytest.raises(FileError, match=r"2 tables .*'noise' and 'signal'.*Keep only the lines"):
        read_samples(path)
    path.write_text(path.read_text().partition("# name: signal")[0])
    assert sorted(read_samples(path))[9:11] == [-117, -117]
    assert throughput(interference=path) == pytest.approx(88.58, abs=0.01)


def test_a_gap_is_either_an_absence_or_reported_as_bridged(caplog):
    roles = {"start_s": 5, "cus": ["c"], "pairs": 1}
    assert not channel("gap-in-uneven-trace/even.csv", **roles).gains(0).cu_to_station.any()
    assert "bridged" not in caplog.text
    path = Path("gap-in-uneven-trace/uneven.csv")
    assert channel(path, **roles).gains(0).cu_to_station.all()
    assert "a gap of 6 steps of 1 s was bridged: 'c' has no rows from 2 to 8 s" in caplog.text
    assert "add a row in the gap with empty x and y" in caplog.text
    path.write_text(path.read_text() + "5,c,,\n")
    assert not channel(path, **roles).gains(0).cu_to_station.any()


def test_a_value_in_most_rows_is_named(caplog):
    path = Path("code-in-most-rows/rss.csv")
    read_samples(path, real=[-101])
    assert "are exactly" not in caplog.text
    read_samples(path)
    assert re.search("80 of the 100 .* exactly -101.* --interference-missing -101", caplog.text)
    assert len(read_samples(path, missing=[-101])) == 20


def test_ns2_movements_are_named_and_the_manuals_script_converts_them(tracks_of, monkeypatch):
    message = refusal("ns2-movements/moves.tcl")
    heading, page = re.search(r"an ns-2 movements file.* under '(.*)' in (\S+md)", message).groups()
    section = (ROOT / page).read_text().partition(f"# {heading}\n")[2]
    monkeypatch.chdir("ns2-movements")
    exec(re.search(r"```python\n(.*?)```", section, re.S)[1], scope := {})
    tracks = tracks_of(scope["ns2_positions"]("moves.tcl", end_s=30))
    assert tracks.at(10, np.arange(3)).positions_m == pytest.approx([30 + 20j, 50 + 25j, 140 + 90j])


def test_bonnmotion_is_named_with_a_conversion_that_works(tracks_of, caplog):
    message = refusal("bonnmotion/walk.movements")
    assert "BonnMotion" in message
    tracks_of(advised_frame(message))
    assert "took 3 nodes, from 0 to 20 s" in caplog.text


def test_json_is_named_with_a_conversion_that_works(tracks_of):
    message = refusal("json-layout/list.json")
    assert re.search("it is JSON.* needs the columns node, x, y", message)
    assert tracks_of(advised_frame(message), node_column="uid").positions_m[0] == 1.5 + 2j

    assert re.search("it is JSON.*json.load.*dict of columns", refusal("json-layout/by-name.json"))
    nodes = json.loads(Path("json-layout/by-name.json").read_text())
    x, y = zip(*(node["position"] for node in nodes.values()), strict=True)
    assert channel({"node": list(nodes), "x": x, "y": y}).positions(0).drxs_m == [160 + 91j]


def test_a_matlab_layout_is_named_with_a_conversion_that_works(tracks_of):
    message = refusal("mat-layout/layout.mat")
    assert "it is a MATLAB file" in message
    frame = advised_frame(message, ["x", "y", "z"], then=".rename_axis")
    assert tracks_of(frame).positions_m.tolist() == [0, -90 + 40j, 150 + 80j, 160 + 91j]
    with pytest.raises(FileError, match="it is a MATLAB file"):
        throughput(gains="mat-layout/layout.mat")


@pytest.mark.parametrize("columns", [{}, FIRST_THREE])
def test_nodes_side_by_side_are_refused_as_such(columns):
    message = refusal("nodes-side-by-side/wide.csv", **columns)
    assert re.search("columns repeat for several nodes.*a row for each node and time", message)


def test_metres_under_the_headings_of_degrees_get_two_fixes_that_work(tracks_of):
    path = Path("metres-headed-lon-lat/grid.csv")
    message = refusal(path)
    assert re.search("420 to 510, so these cannot be degrees.*head them x_m and y_m", message)
    declared = tracks_of(path, **advised_setting(message))
    renamed = tracks_of(path.read_text().replace("lon,lat", "x_m,y_m"))
    assert declared.positions_m[0] == renamed.positions_m[0] == 310.5 + 420j


def test_nodes_beyond_the_limit_are_not_said_to_be_too_far_away(caplog):
    nodes = range(2050)
    channel({"node": nodes, "x": [n % 50 for n in nodes], "y": [n // 50 for n in nodes]}, pairs=1)
    assert "left out 50 nodes in the cell, since the limit is 2,000 nodes" in caplog.text
    assert "radius_m" not in caplog.text


def test_too_few_samples_are_counted_as_the_file_holds_them():
    with pytest.raises(ValueError, match="9 samples are too few: give at least 17"):
        throughput(interference="too-few-samples/nine.txt")
    samples = read_samples(Path("too-few-samples/nine.txt")).repeat(2)
    with pytest.raises(ValueError, match="16 samples are too few"):
        throughput(interference=samples[:16])
    assert throughput(interference=samples[:17]) > 0


def test_an_overwritten_trace_can_be_cut_where_the_message_says(tracks_of):
    path = Path("overwritten-trace/fcd.xml")
    assert re.search("line 8: the file is damaged.*keep only the lines above.*close", refusal(path))
    kept = path.read_text().splitlines()[:7]
    assert tracks_of("\n".join([*kept, "</timestep></fcd-export>"])).nodes == ["a", "b", "c"]


def test_sumos_invalid_position_can_be_declared_as_advised(tracks_of, caplog):
    path = Path("sumo-invalid-position/fcd.xml")
    assert (advice := advised_setting(refusal(path))) == {"missing": -1073741824}
    assert abs(tracks_of(path, **advice).positions_m).max() < 100
    assert "1 row with no position, first on line 13" in caplog.text


@pytest.mark.parametrize("columns", [{}, {"node_column": 1}])
def test_one_track_is_named_as_such_and_several_can_be_joined(tracks_of, columns):
    assert "seems to hold one node's track: join" in refusal("one-track/bike.csv", **columns)
    track = pd.read_csv("one-track/bike.csv")
    joined = pd.concat(track.assign(node=name, y=track.y + 9 * n) for n, name in enumerate("abc"))
    assert tracks_of(joined).nodes == ["a", "b", "c"]
