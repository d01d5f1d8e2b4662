"""The units of a positions file, and the checks of the motion that they give."""

import re

import pytest

from d2dcell_client import Scenario
from d2dcell_io import FileError
from tests.files.advice import advised_setting

ABC = {"node_column": 1, "x_column": 2, "y_column": 3, "time_column": 4}


def walk(header="node,x,y,time", step=1, stride=1.5, steps=6):
    """Three nodes, which each go `stride` along x in each `step`."""
    rows = (
        f"{node},{n * stride},{20 * stride * row},{n * step}\n"
        for n in range(steps)
        for row, node in enumerate("abc")
    )
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        ("time (mins)", 60),
        ("Time [hrs]", 3600),
        ("t/ms", 1e-3),
        ("time (µs)", 1e-6),
        ("time_msec", 1e-3),
        ("simtimems", 1e-3),
        ("minutes", 60),
        ("time (days)", 86_400),
        ("time (ms since start)", 1e-3),
        ("time (UTC, ms)", 1e-3),
        ("frame_time_ms", 1e-3),
        ("step (s)", 1),
        ("time_ms_rel", 1e-3),
    ],
)
def test_a_headings_unit_of_time_is_converted(tracks_of, caplog, heading, seconds):
    tracks = tracks_of(walk(f'node,x,y,"{heading}"', step=1 / seconds), **ABC)
    assert tracks.steps_s[-1] == pytest.approx(5)
    assert "assumed that times" not in caplog.text


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("{} (centimetres)", 0.01),
        ("{} [Millimeters]", 1e-3),
        ("{} (in km)", 1000),
        ("{} (in)", 0.0254),
        ("{}km", 1000),
        ("pos{}Feet", 0.3048),
        ("{} (m, UTM 32N)", 1),
        ("{}_cm_est", 0.01),
    ],
)
def test_a_headings_unit_of_length_is_converted(tracks_of, caplog, heading, metres):
    header = f'node,"{heading.format("x")}","{heading.format("y")}",time'
    tracks = tracks_of(walk(header, stride=2 / metres), **ABC)
    assert tracks.positions_m[1] == pytest.approx(2)
    assert "assumed that x" not in caplog.text


@pytest.mark.parametrize(
    "heading",
    ["{}_pos", "pos_{}", "{}_coords", "{}_axis", "{}_gnss", "nodes_{}", "{} [map]", "{}(t)"],
)
def test_a_description_of_a_coordinate_is_not_a_unit(tracks_of, caplog, heading):
    header = f"node,{heading.format('x')},{heading.format('y')},time"
    assert tracks_of(walk(header), **ABC).positions_m[1] == 1.5
    assert "assumed that x and y are in metres" in caplog.text


@pytest.mark.parametrize(
    "heading", ["time", "Time (UTC)", "time_of_day", "timestamp (unix)", "time (simulation)"]
)
def test_a_heading_with_no_unit_is_assumed_to_be_seconds(tracks_of, caplog, heading):
    assert tracks_of(walk(f"node,x,y,{heading}"), **ABC).steps_s[-1] == 5
    assert "assumed that times are in seconds" in caplog.text


@pytest.mark.parametrize(
    "heading",
    [
        *("frame", "Frame_ID", "frameNo", "frameid", "time step", "timestep", "sim_step", "ticks"),
        *("time (frames)", "time (fortnights)", "time (0.1 s)", "time [1/30 s]", "time (m)"),
        *("t/jiffies", "time_ticks", "time_weeks", "t_ps"),
    ],
)
def test_a_count_or_an_unknown_unit_of_time_needs_the_key(tracks_of, heading):
    text = walk(f"node,x,y,{heading}")
    with pytest.raises(FileError, match=f"'{re.escape(heading)}'.*pass --set motion.time_unit="):
        tracks_of(text, **ABC)
    assert tracks_of(text, **ABC, time_unit=0.5).steps_s[-1] == 2.5


@pytest.mark.parametrize(
    "headings",
    [
        *("x (px),y (px)", "x_px,y_px", "x [10 m],y [10 m]", "x (m/s),y (m/s)", "x/au,y/ly"),
        *("x (km),y", "x_leagues,y_leagues", "pos_x_furlongs,pos_y_furlongs", "x_um,y_um"),
    ],
)
def test_an_unknown_or_lone_unit_of_length_needs_the_key(tracks_of, headings):
    text = walk(f"node,{headings},time")
    with pytest.raises(FileError, match=r"pass --set motion\.length_unit="):
        tracks_of(text, **ABC)
    assert tracks_of(text, **ABC, length_unit=2).positions_m[1] == 3


def test_a_row_of_units_gives_the_units(tracks_of):
    tracks = tracks_of(walk("node,x,y,time\n-,cm,cm,min", stride=9000))
    assert (tracks.positions_m[1], tracks.steps_s[1]) == (90, 60)


def test_an_unused_column_of_frames_is_offered_as_the_time(tracks_of):
    text = walk("node,x,y,frame")
    with pytest.raises(FileError, match="no column is taken for time") as caught:
        tracks_of(text)
    assert tracks_of(text, **advised_setting(str(caught.value)), time_unit="s").steps_s[-1] == 5


def test_a_declared_unit_overrides_a_heading_with_a_warning(tracks_of, caplog):
    assert tracks_of(walk("node,x,y,time_ms"), time_unit="Seconds").steps_s[-1] == 5
    assert "says ms, but the column is read by motion.time_unit = seconds" in caplog.text


def test_a_unit_of_time_that_cannot_apply_is_reported(tracks_of, caplog):
    tracks_of("node,x,y\na,0,0\nb,9,9", time_unit="ms")
    tracks_of("node,x,y,time\na,0,0,10:00:00\na,9,9,10:00:09", time_unit="ms")
    assert caplog.text.count("motion.time_unit has no effect") == 2


def test_unix_times_in_a_finer_unit_are_reported_and_can_be_overridden(tracks_of, caplog):
    text = "node,x,y,time\na,0,0,1900000000000\na,9,9,1900000008000"
    assert tracks_of(text).steps_s.tolist() == [0, 8]
    assert "assumed that times are in milliseconds of Unix time" in caplog.text
    assert tracks_of(text, time_unit=1e-4).steps_s == pytest.approx([0, 0.8], abs=1e-6)


@pytest.mark.parametrize("unit", ["deg", "0", -1, True, float("nan"), [1], "s"])
def test_a_wrong_unit_lists_the_right_ones(unit):
    with pytest.raises(ValueError, match=r"motion\.length_unit: give one of m, km.* of metres"):
        Scenario.of({"motion": {"file": "a.csv", "length_unit": unit}})


def test_a_small_layout_is_not_taken_for_degrees_once_its_unit_is_declared(tracks_of):
    text = "node,x,y\na,0.5,1\nb,2,1\nc,1,2"
    with pytest.raises(FileError, match="as degrees would be") as caught:
        tracks_of(text)
    assert tracks_of(text, **advised_setting(str(caught.value))).positions_m[1] == 2 + 1j


def test_coordinates_that_are_all_out_of_range_get_the_key_of_their_unit(tracks_of):
    text = "node,x,y\na,500000000,5400000000\nb,500020000,5400000000"
    with pytest.raises(FileError, match=r"smaller unit, pass --set motion\.length_unit="):
        tracks_of(text)
    assert tracks_of(text, length_unit="mm").positions_m[1] == 500_020 + 5_400_000j


@pytest.mark.parametrize(
    ("text", "speed", "units"),
    [
        (walk(stride=1500), "1,500 m/s", {"length_unit": "mm"}),
        (walk(step=1 / 3600), "5,400 m/s", {"time_unit": "h"}),
        (walk(step=1000), "0.0015 m/s", {"time_unit": "ms"}),
    ],
    ids=["millimetres", "hours", "milliseconds"],
)
def test_an_impossible_median_speed_names_both_keys(tracks_of, caplog, text, speed, units):
    with pytest.raises(FileError, match=f"median speed is {speed}.*time_unit.*length_unit"):
        tracks_of(text)
    tracks_of(text, **units)
    assert "median speed 1.5 m/s while moving, greatest 1.5 m/s" in caplog.text


def test_the_jitter_of_standing_nodes_is_not_refused_if_somebody_walks(tracks_of, caplog):
    standing = walk("node,x_m,y_m,time", stride=0.002)
    with pytest.raises(FileError, match="too slow"):
        tracks_of(standing)
    tracks_of(standing + "".join(f"walker,{1.2 * t},9,{t}\n" for t in range(6)))
    assert "far below a walk" in caplog.text


def test_declared_units_let_any_speed_through(tracks_of, caplog):
    tracks_of(walk(step=1000), time_unit="s")
    tracks_of(walk(stride=1500), time_unit="s", length_unit="m")
    assert "the median speed is 1,500 m/s, over 1,000 km/h" in caplog.text


@pytest.mark.parametrize(("stride", "doubt"), [(0.05, "below a walk"), (150, "above road traffic")])
def test_an_unlikely_median_speed_gets_a_warning(tracks_of, caplog, stride, doubt):
    tracks_of(walk("node,x_m,y_m,time", stride=stride))
    assert doubt in caplog.text


@pytest.mark.parametrize("stride", [0, 1.5, 35])
def test_a_jump_is_named_with_its_node_and_speed(tracks_of, caplog, stride):
    clean = walk("node,x_m,y_m,time_s", stride=stride)
    tracks_of(clean)
    assert len(caplog.messages) == 1
    tracks_of(clean + f"b,{5 * stride + 800},{20 * stride},6\n")
    assert "'b' jumps 800 m from 5 to 6 s, at 800 m/s (1 jump in all)" in caplog.text


def test_cars_among_people_do_not_jump(tracks_of, caplog):
    tracks_of(walk() + "".join(f"car,{45 * t},0,{t}\n" for t in range(6)))
    assert "greatest 45 m/s" in caplog.text
    assert "jump" not in caplog.text


def test_a_node_with_only_a_first_and_a_last_row_is_reported_if_it_moves(tracks_of, caplog):
    tracks_of(walk() + "bs,0,0,0\nbs,0,0,5\n")
    assert "bridged" not in caplog.text
    tracks_of(walk() + "d,0,0,0\nd,30,0,5\n")
    assert "a gap of 5 steps of 1 s was bridged: 'd' has no rows from 0 to 5 s" in caplog.text
