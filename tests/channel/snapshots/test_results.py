"""Results on a channel of arrays, against hand calculation, closed forms and another simulator."""

import numpy as np
import pytest
from scipy.special import exp1

from d2dcell import Channel, Decision, Drop
from d2dcell_channel.arrays import arrays_of, expected_shapes
from d2dcell_channel.factory import open_channel
from d2dcell_channel.statistics import closest_ranks
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig

# Every power is 1 mW, so a gain is an SNR.
UNIT_POWERS = {"cu_power_dbm": 0, "d2d_power_dbm": 0, "noise_dbm": 0}
UNLIMITED = UNIT_POWERS | {"protect_cus": False, "link_adaptation": "ideal"}

BY_HAND = Channel(
    cu_to_station=[100, 50],
    dtx_to_station=[[2, 10, 7], [1, 1, 4]],
    cu_to_drx=[[1, 3, 7], [7, 7, 2]],
    dtx_to_drx=[
        [[60, 20, 7], [4, 400, 7], [7, 7, 7]],
        [[7, 7, 7], [7, 7, 7], [7, 7, 90]],
    ],
)


def rayleigh(rng, slots, subchannels=2, pairs=4, **means):
    shapes = expected_shapes((slots,), subchannels, pairs)
    means = {"cu_to_station": 1000, "dtx_to_drx": 5 + 500 * np.eye(pairs)} | means
    return Channel(
        **{name: means.get(name, 1) * rng.exponential(size=shape) for name, shape in shapes.items()}
    )


def numbered(snapshots):
    """One CU and one pair, whose gains are all the snapshot's number."""
    numbers, shapes = np.arange(snapshots), expected_shapes((snapshots,), 1, 1)
    return Channel(**{name: numbers.reshape(shape) for name, shape in shapes.items()})


@pytest.mark.parametrize("csi", ["reported", "full"])
def test_sinrs_are_those_worked_out_by_hand(csi):
    drop = Drop(channel=BY_HAND, csi=csi, **UNLIMITED)
    slot = drop.step(Decision([0, 0, 1], power_dbm=[0, -10, 0]))
    assert slot.sinr == pytest.approx([60 / (1 + 2 + 1), 40 / (3 + 4 + 1), 90 / (2 + 1)])
    assert slot.cu_sinr == pytest.approx([100 / (2 + 1 + 1), 50 / (4 + 1)])


def test_on_a_constant_channel_a_report_assumes_exactly_the_strongest_other_pairs():
    problem = Drop(channel=BY_HAND, k=2, bits="inf", **UNIT_POWERS).observe()
    sinr = [60 / (1 + 20 + 1), 400 / (3 + 7 + 1), 7 / (7 + 7 + 1)]
    assert problem.rates[0] == pytest.approx(np.log2(1 + np.array(sinr)))
    assert problem.budgets == pytest.approx([99, 49])


def test_pairs_keep_the_arrays_order_beyond_nine():
    gains = rayleigh(np.random.default_rng(0), 1, pairs=12, dtx_to_drx=np.eye(12))
    slot = Drop(channel=gains, k=12, csi="full", **UNLIMITED).step([0] * 12)
    assert slot.problem.pairs[8:10] == ("p09", "p10")
    assert (slot.problem.weights == gains.dtx_to_station[0]).all()
    assert (slot.problem.channel.dtx_to_drx == gains.dtx_to_drx[0]).all()
    own = gains.dtx_to_drx[0, 0].diagonal()
    assert slot.sinr == pytest.approx(own / (gains.cu_to_drx[0, 0] + 1))


def test_outage_and_the_cus_rate_meet_their_closed_forms_under_rayleigh_fading():
    x, y, own, from_cu, threshold, slots = 100, 5, 40, 3, 4, 4000
    means = {"cu_to_station": x, "dtx_to_station": y, "dtx_to_drx": own, "cu_to_drx": from_cu}
    channel = rayleigh(np.random.default_rng(0), slots, subchannels=5, pairs=5, **means)
    drop = Drop(channel=channel, slots=slots, k=1, **UNLIMITED)
    # The pairs send at half their power.
    decision, y, own = Decision(np.arange(5), power_dbm=10 * np.log10(0.5)), y / 2, own / 2
    sinr = np.array([drop.step(decision).sinr for _ in range(slots)])

    def mean_cu_rate(x, y):
        return (
            x
            / ((x - y) * np.log(2))
            * np.dot([1, -1], np.exp([1 / x, 1 / y]) * exp1([1 / x, 1 / y]))
        )

    assert mean_cu_rate(100, 5) == pytest.approx(3.9259, abs=1e-4)
    assert drop.summary().cu_rate_bps_hz / 5 == pytest.approx(mean_cu_rate(x, y), abs=0.04)
    outage = 1 - np.exp(-threshold / own) / (1 + threshold * from_cu / own)
    assert np.mean(sinr < threshold) == pytest.approx(outage, abs=0.012)


def test_on_a_v2x_simulators_gains_and_actions_we_give_its_rates_and_deliveries(shared):
    run = np.load(shared / "data/v2x/run.npz")
    settings = {
        "channel": shared / "data/v2x/channel.npz",
        "k": 4,
        "link_adaptation": "ideal",
        "traffic": {"arrivals": "synchronous", "packet_bytes": 2120},
        "cell": {"cu_power_dbm": 23, "d2d_power_dbm": 23, "bandwidth_hz": 1e6},
        "protect_cus": False,
    }
    subchannels, power_dbm, cu_rates = (
        run[name].reshape(8, 100, 4) for name in ("subchannels", "power_dbm", "cu_rate_bps_hz")
    )
    assert 0 < run["delivered"].mean() < 1
    for episode in range(8):
        drop, bits = Drop(drop=episode, slots=100, **settings), np.zeros(4)
        for number in range(100):
            slot = drop.step(Decision(subchannels[episode, number], power_dbm[episode, number]))
            assert np.log2(1 + slot.cu_sinr) == pytest.approx(cu_rates[episode, number], abs=1e-6)
            bits += 1000 * slot.rates
        assert np.isclose(bits, 8 * 2120).tolist() == run["delivered"][episode].tolist()
        assert drop.summary().packet_delivery == run["delivered"][episode].mean()


def test_a_drop_starts_at_its_own_snapshot_and_ends_with_the_arrays():
    drop = Drop(channel=numbered(10), drop=2, slots=3, **UNIT_POWERS)
    assert [drop.step([-1]).cu_sinr[0] for _ in range(4)] == [6, 7, 8, 9]
    with pytest.raises(ValueError, match="10 snapshots, too few for slot 5 of drop 2"):
        drop.observe()


def test_too_few_snapshots_for_all_the_drops_are_found_beforehand():
    channel = open_channel(Scenario(channel=numbered(10)), CellConfig(subchannels=1), slots=5)
    channel.check_slots(5, drops=2)
    with pytest.raises(ValueError, match=r"10 snapshots, .* needs 15.* drops × slots within 10"):
        channel.check_slots(5, drops=3)


def test_a_live_cell_repeats_the_snapshots_and_says_so(caplog):
    channel = open_channel(Scenario(channel=numbered(7)), CellConfig(subchannels=1))
    assert [channel.gains(slot).cu_to_station[0] for slot in (6, 7, 15)] == [6, 0, 1]
    assert caplog.text.count("7 snapshots are used up") == 1


def test_a_function_gets_a_stream_of_its_own_for_each_seed_and_drop():
    def weights(**settings):
        return Drop(channel=rayleigh, **UNIT_POWERS, **settings).observe().weights.tobytes()

    assert weights(k=1) == weights(k=2, bits=4)
    assert len({weights(), weights(drop=1), weights(seed=1)}) == 3


def d2d_outage(drops, slots, **settings):
    """With every pair sending at the highest rate that it reports, and two others beside it."""
    outages = []
    for number in range(drops):
        drop = Drop(drop=number, slots=slots, bits="inf", protect_cus=False, **settings)
        outages += [drop.step([0, 0, 0, -1]).outage[:3] for _ in range(slots)]
    return np.mean(outages)


@pytest.mark.parametrize("rounds", [1, 2])
@pytest.mark.parametrize("slots", [1, 3, 8])
def test_with_too_few_snapshots_for_a_quantile_there_is_no_outage(slots, rounds):
    assert d2d_outage(10, slots, channel=rayleigh, rounds=rounds, **UNIT_POWERS) == 0


def test_a_drop_too_short_for_its_outage_limit_gets_a_warning(caplog):
    Drop(channel=rayleigh, slots=50, d2d_outage=0.01, **UNIT_POWERS)
    assert "50 snapshots of channel are too few for an outage of 0.01" in caplog.text
    assert "at least 99 slots" in caplog.text


@pytest.mark.parametrize("slots", [9, 100])
def test_with_enough_snapshots_outage_keeps_its_limit(slots):
    assert 0 < d2d_outage(300 // slots, slots, channel=rayleigh, **UNIT_POWERS) <= 0.1


def test_two_rounds_use_the_whole_outage_limit():
    # The 91st smallest of 100 values is exceeded by nine.
    assert d2d_outage(1, 100, channel=rayleigh, rounds=2, **UNIT_POWERS) == pytest.approx(0.09)


def test_a_steady_interferer_is_not_hidden_by_one_with_rare_bursts():
    gains = np.zeros((100, 1, 3, 3))
    gains[:, 0, 0, 1], gains[:2, 0, 0, 2] = 5, 1000
    others = {name: np.ones(shape) for name, shape in expected_shapes((100,), 1, 3).items()}
    scenario = Scenario(channel=Channel(**others | {"dtx_to_drx": gains}))
    statistics = open_channel(scenario, CellConfig(subchannels=1)).statistics(0)
    assert statistics.assumed_quantiles_mw(closest_ranks, 2, 0.1, "samples")[0, 0] == 5


@pytest.mark.parametrize("is_constant", [False, True])
def test_recorded_interference_is_added_and_outage_still_meets_its_limit(tmp_path, is_constant):
    channel = rayleigh(np.random.default_rng(0), 500)
    if is_constant:
        channel = Channel(**{name: gains[0] for name, gains in arrays_of(channel).items()})
    np.savetxt(tmp_path / "i.txt", np.random.default_rng(0).normal(-40, 5, 4000))
    powers = dict.fromkeys(UNIT_POWERS, -50)
    settings = {"channel": channel, "interference": tmp_path / "i.txt", "rounds": 2}
    assert d2d_outage(1, 500, **settings, **powers) == pytest.approx(0.1, abs=0.025)
