import itertools

import numpy as np
import pytest

from d2dcell_channel.statistics import closest_ranks
from d2dcell_protocol import to_db

HEADER = "source,destination,channel,gain_db\n"
NODES = ["bs", "cu", "t1", "r1", "t2", "r2"]


def gain_db(source, destination, channel, time):
    """Every link has its own gain, which falls by 1 dB at each time."""
    return -(10 * NODES.index(source) + 20 + time + NODES.index(destination) / 10 + channel / 1000)


EVERY_LINK = [
    (source, destination, channel, time)
    for time in (3, 0, 2, 1)
    for source, destination in itertools.permutations(NODES, 2)
    for channel in (12, 11)
]
FULL = "src,dst,channel,time,dB\n" + "".join(
    f"{','.join(map(str, link))},{gain_db(*link)}\n" for link in EVERY_LINK
)


@pytest.mark.parametrize(("slot", "time"), [(0, 2), (1, 3), (2, 2)])
def test_slots_replay_the_second_half_of_each_link(measured_channel, slot, time):
    def expected(*links):
        return np.array([[gain_db(*link, channel, time) for link in links] for channel in (11, 12)])

    gains = measured_channel(FULL).gains(slot)
    assert to_db(gains.cu_to_station) == pytest.approx(expected(("cu", "bs"))[:, 0])
    assert to_db(gains.dtx_to_station) == pytest.approx(expected(("t1", "bs"), ("t2", "bs")))
    assert to_db(gains.dtx_to_drx) == pytest.approx(expected(("t1", "r1"), ("t2", "r2")))
    assert to_db(gains.cu_to_drx) == pytest.approx(expected(("cu", "r1"), ("cu", "r2")))


def test_a_placed_cu_has_the_gains_of_its_new_channel(measured_channel):
    model = measured_channel(FULL, {"station": "bs", "cus": ["cu", "t2"], "pairs": [["t1", "r1"]]})
    expected = [[gain_db(cu, "bs", channel, 2) for channel in (11, 12)] for cu in ("cu", "t2")]
    assert to_db(model.cu_gains(0)) == pytest.approx(np.array(expected))
    gains, placed = model.gains(0, np.array([1, 0])), [("t2", 11), ("cu", 12)]
    for placed_gains, node in (gains.cu_to_station, "bs"), (gains.cu_to_drx[:, 0], "r1"):
        assert to_db(placed_gains) == pytest.approx([gain_db(cu, node, on, 2) for cu, on in placed])


def test_pairs_interfere_only_when_they_share_a_subchannel(measured_channel):
    model, both = measured_channel(FULL), np.arange(2)
    expected_dbm = [10 + gain_db("t2", "r1", 12, 2), 10 + gain_db("t1", "r2", 12, 2)]
    together = model.inter_d2d_mw(0, np.array([1, 1]), both, np.array([[1], [0]]))
    assert to_db(together) == pytest.approx(expected_dbm)
    assert not model.inter_d2d_mw(0, both, both, np.array([[-1], [-1]])).any()


def test_a_receiver_knows_only_the_first_half_of_gains_and_interference(measured_channel, tmp_path):
    (tmp_path / "noise.txt").write_text("-50\n" * 100 + "-20\n" * 100)
    model, both = (
        measured_channel(FULL, interference={"file": tmp_path / "noise.txt"}),
        np.arange(2),
    )
    known = model.statistics(0)
    assert known.ranked(range(1))[1].tolist() == [[1], [0]]
    (samples_mw,) = known.samples_mw(np.array([1]), np.array([0]), np.array([[1]]))
    expected_mw = [1e-5 + 10 ** (1 + gain_db("t2", "r1", 12, time) / 10) for time in (1, 0)]
    assert np.unique(samples_mw) == pytest.approx(expected_mw)
    assert model.at_drx.draw_mw(0, both, both) == pytest.approx([1e-2, 1e-2])


def test_a_long_recording_keeps_its_quantiles_when_thinned(measured_channel, tmp_path):
    np.savetxt(tmp_path / "noise.txt", np.tile(np.linspace(-100, -50, 5001), 2))
    model = measured_channel(FULL, interference={"file": tmp_path / "noise.txt"}, samples=500)
    quantiles_mw = model.statistics(0).assumed_quantiles_mw(closest_ranks, 1, 0.1, "samples")
    assert -55 <= to_db(quantiles_mw[0, 0]) <= -54.8
