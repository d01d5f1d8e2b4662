"""Whatever looks like data, and is dropped or merged, is counted and named."""

import re

import numpy as np
import pytest

from d2dcell_io import FileError, read_samples
from tests.files.advice import advised_setting

CARS = '<vehicle id="bus" x="{x}" y="0"/><vehicle id="car" x="{x}" y="40"/>'


def fcd(*steps):
    body = (
        f'<timestep time="{t}">{CARS.format(x=10 * t)}{more}</timestep>\n'
        for t, more in enumerate(steps)
    )
    return f"<fcd-export>\n{''.join(body)}</fcd-export>"


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        ("id,x,y,speed,kind\na,0,0,1,car\nb,9,9,1,bus", {}, "2 columns: 'speed', 'kind'"),
        ("a 0 0 3\nb 9 9 33", {"node_column": 1, "x_column": 2, "y_column": 3}, "column: number 4"),
        ("id,x,y,Altitude (ft)\na,0,0,10\nb,9,9,100", {}, "ignored, and spans 3.048 to 30.48 m"),
        ("id,x,y,z\na,0,0,150\nb,900,900,150", {"length_unit": "cm"}, "is always 1.5 m"),
        ("id,x,y,z (floors)\na,0,0,1\nb,9,9,4", {}, "ignored, and spans 1 to 4;"),
        ("id,x,y,z\na,0,2,0\nb,9,2,9", {"y_column": "z"}, "did not use 1 column: 'y'"),
        ("id,x,y,x2,y2\na,0,0,5,5\nb,9,9,7,7", {}, "the columns repeat, as in 'x', 'x2'"),
        ("id,x,y\na,0,0\nid,x,y\nb,9,9", {}, "1 line repeating the header, first on line 3"),
        ("id,x,y\na,0,0\n# run 2\nb,9,9", {}, "'# run 2'. The rows above and below are read as"),
        (fcd('<container id="box" x="3" y="4"/>', ""), {}, "1 container element, of 'box'"),
        (fcd('<person id="p" x="3" y="4" z="9"/>', ""), {}, "height in z is ignored"),
        (
            "timestep_time;vehicle_id;vehicle_x;vehicle_y;container_id\n0;a;0;0;\n0;;;;box",
            {},
            "1 container element, of 'box'",
        ),
    ],
)
def test_what_a_positions_file_holds_beside_positions_is_named(
    tracks_of, caplog, text, keys, warning
):
    tracks_of(text, **keys)
    assert warning in caplog.text


def test_a_position_in_most_rows_is_named(tracks_of, caplog):
    tracks_of("id,x,y\n" + "".join(f"{n},{max(n - 7, 0) * 9},0\n" for n in range(12)))
    assert "8 of the 12 positions are exactly (0, 0)" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        fcd('<person id="p" x="0" y="0"/>', '<person id="p" x="10" y="0"/>'),
        fcd(*['<person id="p" x="1" y="1" vehicle="bus"/>'] * 2),
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge\n"
        + "".join(f"{t};bus;{t};0;e_0;\n{t};p;{t};0;;e\n{t};car;{t};40;e_1;\n" for t in (0, 1)),
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        + "".join(f"{t};bus;{t};0;p;{t};0\n{t};car;{t};40;;;\n" for t in (0, 1)),
    ],
    ids=["by position", "by attribute", "sumo's csv", "xml2csv"],
)
def test_sumos_passengers_are_left_out_and_counted(tracks_of, caplog, text):
    assert tracks_of(text).nodes == ["bus", "car"]
    assert "left out 1 passenger while riding in a vehicle, in 2 rows: 'p'" in caplog.text


def test_a_passenger_is_present_before_boarding_and_after_alighting(tracks_of):
    x_and_y = [(20, 3), (20, 2), (20, 0), (30, 0), (30, 2), (30, 3)]
    tracks = tracks_of(fcd(*(f'<person id="p" x="{x}" y="{y}"/>' for x, y in x_and_y)))
    person = np.array([tracks.nodes.index("p")])
    assert [tracks.at(t, person).present[0] for t in (0.5, 2.5, 4.5)] == [True, False, True]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("time,x1,y1,x2,y2", "the columns repeat for several nodes, as in 'x1', 'x2'"),
        ("time,x,y,x,y", "the columns repeat for several nodes"),
        ("time,UE1 X,UE1 Y,UE2 X,UE2 Y", "the columns repeat for several nodes"),
        ("time,tx_x,tx_y,rx_x,rx_y", "if 'tx_x', 'rx_x' belong to different nodes"),
    ],
)
def test_nodes_side_by_side_are_asked_for_as_rows(tracks_of, header, message):
    with pytest.raises(FileError, match=f"{message}.*a row for each node and time"):
        tracks_of(f"{header}\n0,1,2,30,40\n1,2,2,31,40\n")


def test_coordinates_with_no_names_are_asked_for_a_node_column(tracks_of):
    with pytest.raises(FileError, match="if each row is a different node, add a column `node`"):
        tracks_of("x,y\n1,2\n30,4")
    assert tracks_of("node,x,y\na,1,2\nb,30,4").nodes == ["a", "b"]


def test_velocities_beside_positions_are_not_taken_for_another_node(tracks_of, caplog):
    assert tracks_of("id,pos_x,pos_y,vel_x,vel_y\na,0,0,1,1\nb,9,9,1,1").nodes == ["a", "b"]
    assert "repeat" not in caplog.text


def test_a_layout_whose_rows_have_their_own_times_can_be_read_as_advised(tracks_of):
    text = "node,x,y,timestamp\na,0,0,100\nb,9,9,160\nc,50,9,230"
    with pytest.raises(FileError, match="present only for an instant") as caught:
        tracks_of(text)
    assert not tracks_of(text, **advised_setting(str(caught.value))).has_times


def test_a_word_among_samples_may_be_the_start_of_a_second_table(write):
    with pytest.raises(FileError, match=r"line 4: .*'signal'.* if it starts a second table"):
        read_samples(write("noise\n-118\n-117\nsignal\n-88\n-87\n"))


def test_a_second_variable_of_samples_is_named(tmp_path, caplog):
    np.savez(tmp_path / "run.npz", interference=[-118, -117], signal=[-88, -87])
    assert read_samples(tmp_path / "run.npz").tolist() == [-118, -117]
    assert re.search("did not use 'signal'; --interference-column", caplog.text)
