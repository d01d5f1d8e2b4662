"""Positions from tables and from SUMO."""

import gzip

import numpy as np
import pytest

from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig

LAYOUT = "node,x,y\nbs,100,100\ncu10,100,0\ncu2,0,100\ntx1,300,100\nrx1,320,100\n"
ROLES = {"cus": ["c"], "pairs": [["a", "b"]], "station_m": [0, 0]}


def steps(times, nodes="abc"):
    rows = (f"{n},{10 * t},{20 * 'abc'.index(n)},{t}\n" for t in times for n in nodes)
    return "".join(rows)


def xml(body):
    return f'<fcd-export>\n<timestep time="0">\n{body}\n</timestep></fcd-export>'


@pytest.fixture
def channel_of(tmp_path):
    def make(text, drop=0, top=(), **motion):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        scenario = Scenario.of({"samples": 20, "motion": {"file": path} | motion, **dict(top)})
        return open_channel(scenario, CellConfig(subchannels=3), drop)

    return make


def test_a_layout_by_hand_takes_its_roles_from_the_names_and_stays_put(channel_of):
    channel = channel_of(LAYOUT)
    positions = channel.positions(5000)
    assert positions.cus_m.tolist() == [-100, -100j, -100]
    assert (positions.dtxs_m.tolist(), positions.drxs_m.tolist()) == ([200], [220])
    assert (channel.gains(0).dtx_to_drx != channel.gains(5000).dtx_to_drx).all()  # it still fades
    frozen = channel_of(LAYOUT, speed_kmh=0)
    assert (frozen.gains(0).dtx_to_drx == frozen.gains(5000).dtx_to_drx).all()


@pytest.mark.parametrize(
    "text",
    [
        "id;X (km);Y (km)\nbs;0,1;0,1\ncu10;0,1;0\ncu2;0;0,1\ntx1;0,3;0,1\nrx1;0,32;0,1\n",
        "# a plan\n" + LAYOUT.replace(",", "\t").replace("\n", "\r\n"),
        LAYOUT.replace("\n", ",7\n").replace("y,7", "y,time"),
        LAYOUT.encode("utf-16"),
        gzip.compress(LAYOUT.encode()),
    ],
)
def test_other_spellings_give_the_same_layout(channel_of, text):
    assert channel_of(text).positions(0).drxs_m == pytest.approx([220])


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", (0, 4, 10)),
        ("Time (ms)", (0, 4000, 10_000)),
        ("time_ms", (0, 4000, 10_000)),
        ("timeMs", (0, 4000, 10_000)),
        ("timestamp", (1_900_000_000_000, 1_900_000_004_000, 1_900_000_010_000)),
        ("Time (milliseconds)", (0, 4000, 10_000)),
        ("time", ("+0ns", "+4e+09ns", "+10s")),
        ("time", ("01.02.2026 10:00:00", "01.02.2026 10:00:04", "01.02.2026 10:00:10")),
        ("time", ("0:23:59:58", "1:00:00:02", "1:00:00:08")),
        ("time", ("2026-01-01 10:00:00", "2026-01-01 10:00:04", "2026-01-01 10:00:10")),
    ],
)
def test_a_node_goes_straight_between_its_waypoints(channel_of, heading, times):
    rows = "a,0,0,{0}\na,100,0,{2}\nb,0,9,{0}\nb,40,9,{1}\nb,40,69,{2}\nc,5,5,\n".format(*times)
    positions = channel_of(f"node,x,y,{heading}\n{rows}", **ROLES).positions(7000)
    assert [*positions.dtxs_m, *positions.drxs_m, positions.cus_m[0]] == pytest.approx(
        [70, 40 + 39j, 5 + 5j]
    )


def test_fading_follows_the_distance_that_a_node_travels(channel_of):
    def gains(end_s, slot):
        rows = "".join(
            f"{n},0,{y},0\n{n},50,{y},{end_s}\n" for n, y in zip("abc", (5, 9, 20), strict=True)
        )
        return channel_of("node,x,y,time\n" + rows, **ROLES).gains(slot).dtx_to_drx

    assert gains(5, 1000) == pytest.approx(gains(10, 2000), rel=1e-3, abs=0)
    assert gains(5, 1000) != pytest.approx(gains(10, 1000), rel=1e-3, abs=0)


@pytest.mark.parametrize("gap", [steps([2, 3], "c"), steps([2, 3], "c") + "a,,,2\n"])
def test_an_absent_pair_is_silent_and_the_user_is_warned(channel_of, caplog, gap):
    channel = channel_of(f"node,x,y,time\n{steps([0, 1, 4, 5])}{gap}", slot_ms=500, **ROLES)
    present = [bool(channel.gains(slot).dtx_to_station.any()) for slot in range(11)]
    assert present == [True] * 3 + [False] * 5 + [True] * 3
    assert not channel.gains(5).dtx_to_drx.any()
    assert channel.positions(5).absent_pairs.tolist() == [True]
    assert "'a' leaves at 1 s" in caplog.text


def test_an_absence_is_announced_before_the_slots_are_run(channel_of, caplog):
    channel = channel_of(f"node,x,y,time\n{steps([0, 1])}{steps([2], 'ac')}", slot_ms=100)
    channel.check_slots(11)
    assert "absent" not in caplog.text
    channel.check_slots(12)
    assert "'b' leaves at 1 s" in caplog.text


def test_an_absent_pair_sends_nothing_and_nor_does_an_absent_cu(tmp_path, caplog):
    (path := tmp_path / "t.csv").write_text(f"node,x,y,time\n{steps([0, 1])}{steps([2, 3], 'b')}")
    motion = {"file": path, "start_s": 2} | ROLES
    drop = Engine(Scenario(motion=motion, bits="inf", samples=20))
    drop.step(drop.decide())
    assert drop.totals["d2d_transmissions"] == drop.totals["cu_transmissions"] == 0
    assert "is absent at the start" in caplog.text


def test_a_trace_that_is_too_short_says_how_many_slots_it_holds(channel_of):
    channel = channel_of(f"node,x,y,time\n{steps([0, 1])}", slot_ms=100, delay_slots=2)
    channel.check_slots(9)
    channel.gains(10)
    for too_far in lambda: channel.check_slots(10), lambda: channel.gains(11):
        with pytest.raises(ValueError, match=r"too short: .* holds 9 slots of 100 ms"):
            too_far()


def test_unnamed_roles_go_to_nodes_in_the_cell_and_differ_by_drop(channel_of, caplog):
    rows = "".join(f"n{n},{30 * n},0\n" for n in range(12)) + "far,9000,0\n"
    seen = set()
    for drop in range(4):
        positions = channel_of("node,x,y\n" + rows, drop, station_m=[0, 0]).positions(0)
        everyone = np.concatenate([positions.cus_m, positions.dtxs_m, positions.drxs_m])
        assert len(set(everyone)) == 3 + 2 * 4
        assert abs(everyone).max() < 500
        seen.add(tuple(everyone))
    assert len(seen) == 4
    assert "left out 1 node" in caplog.text


def test_a_person_and_a_vehicle_may_share_an_id(channel_of):
    texts = [
        xml(
            '<vehicle id="0" x="9" y="0"/><vehicle id="1" x="5" y="0"/><person id="0" x="1" y="7"/>'
        ),
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge\n"
        "0.00;0;9;0;e_0;\n0.00;1;5;0;e_0;\n0.00;0;1;7;;e\n",
    ]
    for text in texts:
        assert channel_of(text, cus=["person:0"], station_m=[0, 0]).positions(0).cus_m[0] == 1 + 7j


def test_sumos_three_forms_give_one_result(shared):
    results = []
    for form in "fcd.xml", "fcd.csv", "xml2csv.csv":
        motion = {"file": shared / f"data/sumo/grid.{form}", "slot_ms": 500, "station_m": [0, 0]}
        roles = {"cus": ["walker0"], "pairs": [["car0", "car1"]]}
        scenario = Scenario(scenario="highway", motion=motion | roles, samples=50)
        drop = Engine(scenario)
        assert drop.observe().positions_m.dtxs.tolist() == [[38.99, -1.6]]  # at 3 s
        results.append([drop.step(drop.decide()).sinr for _ in range(70)])
    assert np.isfinite(results[0]).any()
    assert np.array_equal(results[0], results[1], equal_nan=True)
    assert np.array_equal(results[0], results[2], equal_nan=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,lon,lat\na,7,48\nb,17,48\nc,7,58", "is in degrees"),
        ("node,x,y\na,7.751,48.58\nb,7.752,48.581\nc,7.75,48.58", "as degrees would be"),
        (xml('<vehicle id="a" x="7.751" y="48.5"/><vehicle id="b" x="7.75" y="48.5"/>'), "degrees"),
        (xml('<vehicle id="a" x="1" y="2"/>')[:-20], "line 4: the XML is broken or cut short"),
        ("node,x,y\na,7.751,48.58\nb,7.752,48.581\nc,0,0", "as degrees would be"),
        ("node,x,y\na,5e5,54e5\nb,500020,54e5\nc,0,0", "line 4: 0 stands far"),
        ("node,x,y,time\na,0,0,23:59:59\na,9,0,00:00:00", "pass midnight"),
        (xml('<vehicle id="a" x="1"/>'), "line 3: a vehicle has no 'y'"),
        (xml('<vehicle id="a" x="east" y="1"/>'), "line 3: x 'east' is not a number"),
        (xml(""), "no positions"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + xml("&b;"), "DOCTYPE"),
        ("<routes/>", "not SUMO's fcd-export"),
        ("node,x,y\na,1,\nb,50,2\nc,3,4", "line 2: y '' is missing"),
        ("node,x,y\na,1,1e300\nb,50,2\nc,3,4", "out of range"),
        ("node,x,y\na,1,2\nb,50,2\na,3,4", "line 4: the same node as on line 2"),
        (f"node,x,y,time\n{steps([0, 1, 1])}", "the same node and time"),
        (f"node,x,y,slot\n{steps([0, 1])}", "motion.time_unit"),
        ("node,x,y\na,1,2\nb,50,2", "a CU and a pair take three"),
        (LAYOUT + "Total,820,400", "line 7: 'Total' looks like a sheet's summary"),
        (LAYOUT + "gnb,0,0", "could both be the station"),
    ],
)
def test_a_wrong_file_gets_its_cause(channel_of, text, message):
    with pytest.raises(ValueError, match=message):
        channel_of(text)


@pytest.mark.parametrize(
    ("motion", "message"),
    [
        ({"cus": ["nobody"]}, "no node 'nobody'"),
        ({"cus": ["a"], "pairs": [["a", "b"]]}, r"\[motion\] gives node 'a' two roles"),
        ({"station": "a", "cus": ["a"]}, "is the station"),
        ({"start_s": 9}, "choose from 0 to 1 s"),
        ({"top": {"pairs": 2}}, "pass --pairs 1"),
    ],
)
def test_wrong_roles_get_their_fix(channel_of, motion, message):
    with pytest.raises(ValueError, match=message):
        channel_of(f"node,x,y,time\n{steps([0, 1])}", **motion)


def test_a_nodes_name_never_acts_on_the_terminal(channel_of, caplog):
    channel_of(LAYOUT.replace("x1", "x\x1b[2J"))
    assert "[2J" in caplog.text
    assert "\x1b[2J" not in caplog.text


def test_a_node_with_nobody_near_becomes_the_cu(channel_of, caplog):
    text = "node,x,y\na,0,0\nb,30,0\nc,0,200\n"
    assert {
        channel_of(text, drop, station_m=[0, 0]).positions(0).cus_m[0] for drop in range(8)
    } == {200j}
    assert "may carry little" not in caplog.text
    channel_of(text, pairs=[["a", "c"]])
    assert "may carry little; name nearer nodes" in caplog.text


def test_a_missing_value_code_among_positions_is_refused_until_it_is_declared(channel_of, caplog):
    text = LAYOUT + "tx2,-999,-999\nrx2,0,0\n"
    with pytest.raises(ValueError, match=r"line 7: -999 stands far.*--set motion.missing=-999"):
        channel_of(text)
    assert channel_of(text, real=-999).positions(0).dtxs_m.tolist() == [200, -1099 - 1099j]
    assert channel_of(text, missing=-999).positions(0).dtxs_m.tolist() == [200]
    assert "1 row with no position, first on line 7" in caplog.text
    assert "'rx2' is in no pair" in caplog.text


@pytest.mark.parametrize(
    ("heading", "metres"), [("{}_cm", 0.01), ("{} (miles)", 1609.344), ("{} [kilometers]", 1000)]
)
def test_a_headings_unit_of_length_is_converted(channel_of, heading, metres):
    text = LAYOUT.replace("x,y", ",".join(map(heading.format, "xy")))
    assert channel_of(text).positions(0).drxs_m == pytest.approx([220 * metres])


def test_a_column_chosen_in_sumos_output_gets_a_warning(channel_of, caplog):
    channel_of(xml("".join(f'<vehicle id="{x}" x="{x}" y="0"/>' for x in (1, 9, 20))), x_column=3)
    assert "motion.x_column has no effect" in caplog.text
