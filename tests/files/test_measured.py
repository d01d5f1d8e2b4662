import gzip
import itertools

import numpy as np
import pytest

from d2dcell_channel.factory import open_channel
from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.settings import Measured
from d2dcell_client import Scenario
from d2dcell_io import FileError
from d2dcell_protocol import CellConfig, to_db
from tests.channel.test_measured import FULL
from tests.conftest import ROLES
from tests.files.advice import advised_setting

HEADER = "source,destination,channel,gain_db\n"


def test_a_sparse_table_takes_its_roles_from_names_and_counts_unmeasured_links(
    measured_channel, caplog
):
    channel = measured_channel(
        HEADER + "BS,cu1,0,-70\ntx,BS,0,-90\ntx,rx,0,-50\n", {}, subchannels=1
    )
    for gains in channel.gains(0), channel.gains(7):
        assert gains.cu_to_station == pytest.approx([1e-7])
        assert gains.dtx_to_drx.item() == pytest.approx(1e-5)
        assert gains.cu_to_drx.item() == 0
    assert "station BS; CUs cu1; pairs tx>rx" in caplog.text
    assert "the reverse link for 1 unmeasured link" in caplog.text
    assert "no signal for 1 unmeasured link" in caplog.text


def test_by_default_the_station_has_the_best_links_and_each_drop_draws_the_other_roles(
    measured_channel, caplog
):
    links = itertools.permutations(range(8), 2)
    table = HEADER + "".join(f"{a},{b},0,{-10 * abs(b - 5) - a - 20}\n" for a, b in links)
    channels = [measured_channel(table, {}, subchannels=1, drop=drop) for drop in (0, 1, 2, 3, 0)]
    assert "station 5;" in caplog.text
    assert {channel.pairs for channel in channels} == {("p1", "p2", "p3")}
    senders = [
        (channel.gains(0).cu_to_station[0], *channel.gains(0).dtx_to_station[0])
        for channel in channels
    ]
    assert all(len(set(drop)) == 4 for drop in senders)
    assert senders[0] == senders[-1]
    assert len(set(senders)) > 1


def test_a_gzipped_k7_trace_is_put_in_time_order_less_the_transmit_power(tmp_path, caplog):
    k7 = """{"location": "lab", "channels": [11, 12], "node_count": 2}
        datetime,src,dst,channel,mean_rssi,pdr,tx_count
        2017-06-23T13:00:00.0,0,1,11,-57,1.0,100
        2017-06-23 14:30:00+02:00,0,1,11,-47,1.0,100
        2017-06-23 15:00:00,0,1,11,,0.0,100"""
    (tmp_path / "lab.k7.gz").write_bytes(gzip.compress(k7.encode()))
    trace = read_links(Measured(file=tmp_path / "lab.k7.gz", tx_power_dbm=3))
    assert trace.series(0, 1, np.array([0])).of(0) == pytest.approx([1e-5, 1e-6, 0])
    (summary,) = caplog.messages
    assert (
        "took 2 gains from column 5 ('mean_rssi'): least -57, median -52, greatest -47" in summary
    )
    assert "1 dead link taken as no signal" in summary


@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        (HEADER + "a,b,0,85\n", {}, "line 2: 85 makes a gain above 0 dB; for a path loss"),
        (HEADER + "roof,b,0,-5\nb,Roof,0,-5\n", {}, "line 3: .* could be 'roof' mistyped"),
        ("time," + HEADER + "yesterday,a,b,0,-5\n", {}, "line 2: .* with the year first"),
        (FULL, {"subchannels": 3}, "pass --subchannels 2"),
        (FULL, {"pairs": 3}, "there are nodes for 2 pairs"),
        (FULL, {"roles": {"station": 7}}, "no node '7'; choose from 'bs'"),
        (FULL, {"roles": {"channels": [11, 11]}}, "a channel twice"),
        (FULL, {"roles": ROLES | {"cus": ["t1"]}}, "gives node 't1' two roles"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_trace_that_does_not_fit_is_refused(measured_channel, content, changes, message):
    with pytest.raises(FileError, match=message):
        measured_channel(content, **changes)


def test_a_public_trace_gives_the_gains_in_its_rows(shared):
    path = shared / "data" / "strasbourg_3.k7.gz"
    with gzip.open(path, "rt") as file:
        rssi_dbm = [float(line.split(",")[4]) for line in file if line[19:].startswith(",0,17,11,")]
    measured = {"file": path, "station": 17, "cus": [0]}
    channel = open_channel(Scenario.of({"measured": measured}), CellConfig())
    assert [to_db(channel.gains(slot).cu_to_station[0]) for slot in range(4)] == pytest.approx(
        rssi_dbm[4:]
    )


def test_nodes_named_like_pairs_get_the_key_that_pairs_them(measured_channel, caplog):
    table = HEADER + "cu1,bs,0,-70\ntx1,rx2,0,-50\ntx2,rx1,0,-50\ntx1,rx1,0,-60\ntx2,rx2,0,-70\n"
    measured_channel(table, {}, subchannels=1)
    (warning,) = [message for message in caplog.messages if "named like a pair" in message]
    caplog.clear()
    channel = measured_channel(table, advised_setting(warning), subchannels=1)
    assert to_db(channel.gains(0).dtx_to_drx[0]) == pytest.approx([-60, -70])
    assert "named like a pair" not in caplog.text


def test_a_gain_in_most_rows_and_unused_columns_are_named(measured_channel, caplog):
    rows = "".join(f"a,b,{-100 if n % 4 else -70 - n},9\n" for n in range(12))
    measured_channel("tx,rx,rssi,lqi\ncu1,bs,-80,9\n" + rows, {}, subchannels=1)
    assert "9 of the 13 values in column 3 ('rssi') are exactly -100" in caplog.text
    assert "did not use 1 column: 'lqi'" in caplog.text


def falling_gains(drop, **measured):
    """A drop of 2 slots, in which the CU's gain is -70 dB less the number of its snapshot."""
    gains = [("cu1", "bs", -64 - n) for n in range(12)] + [("a", "b", -50)]
    table = dict(zip(("tx", "rx", "gain"), zip(*gains, strict=True), strict=True))
    scenario = Scenario.of({"measured": {"file": table, **measured}})
    return open_channel(scenario, CellConfig(subchannels=1), drop, slots=2)


@pytest.mark.parametrize(("separate", "expected"), [(None, [-70, -71]), (True, [-74, -75])])
def test_each_drop_can_replay_its_own_snapshots(separate, expected):
    channel = falling_gains(drop=2, separate_drops=separate)
    assert [to_db(channel.gains(slot).cu_to_station[0]) for slot in (0, 1)] == pytest.approx(
        expected
    )
    assert to_db(channel.cu_gains(0).item()) == pytest.approx(expected[0])
    assert falling_gains(drop=0, separate_drops=separate).same_in_every_drop == (not separate)


def test_separate_drops_never_repeat_a_snapshot():
    falling_gains(drop=0, separate_drops=True).check_slots(2, drops=3)
    with pytest.raises(FileError, match=r"4 drops of 2 slots would take 8 snapshots.* has 6"):
        falling_gains(drop=0, separate_drops=True).check_slots(2, drops=4)
    with pytest.raises(FileError, match="would take 8 snapshots"):
        falling_gains(drop=3, separate_drops=True).gains(0)


def test_drops_with_random_roles_are_not_the_same(measured_channel):
    assert not measured_channel(FULL, {"station": "bs"}, subchannels=1).same_in_every_drop
    assert measured_channel(FULL).same_in_every_drop
