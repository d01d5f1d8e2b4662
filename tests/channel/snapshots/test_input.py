"""What `Channel` and the key `channel` take, and what they refuse."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
from scipy.io import savemat

from d2dcell import Channel, Drop
from d2dcell_channel.arrays import arrays_of, expected_shapes
from d2dcell_channel.snapshots.files import read_channel
from d2dcell_client import Scenario


def arrays(subchannels=2, pairs=3, snapshots=(), seed=0):
    rng = np.random.default_rng(seed)
    shapes = expected_shapes(snapshots, subchannels, pairs)
    return {name: 1e-9 * rng.exponential(size=shape) for name, shape in shapes.items()}


def rayleigh(rng, slots, blocked_from=None):
    gains = arrays(snapshots=(slots,), seed=rng)
    if blocked_from:
        gains["dtx_to_drx"][blocked_from:] = 0
    return Channel(**gains)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("dtx_to_station", np.ones((3, 2)), r"shaped \(3, 2\).* give \(N, M\) = \(2, 3\)"),
        ("dtx_to_drx", np.ones((2, 3)), r"shaped \(2, 3\).* give \(N, M, M\) = \(2, 3, 3\)"),
        ("dtx_to_drx", np.ones((3, 3, 2)), r"N = 2 subchannels and M = 3 pairs"),
        ("cu_to_station", np.ones((5, 2)), "all four arrays have an axis of snapshots, or none"),
        ("cu_to_station", 1e-9, r"shaped \(\).* = \(2,\)"),
        (
            "cu_to_station",
            [-80, -90],
            r"\[0\] is -80.* decibels, give 10 \*\* \(cu_to_station / 10",
        ),
        ("cu_to_drx", [[0, 0, 0], [0, 0, np.nan]], r"\[1, 2\] is nan.* 0 for no signal"),
        ("cu_to_station", [1, np.inf], r"\[1\] is inf: give finite gains"),
        ("cu_to_station", [1j, 1], r"complex amplitudes.* abs\(cu_to_station\) \*\* 2"),
        ("cu_to_station", ["1", "2"], "give an array of real numbers"),
        ("cu_to_station", np.ma.array([1, 2], mask=[0, 1]), r"filled\(0\)"),
        ("cu_to_drx", [[1, 2, 3], [1]], "unequal lengths"),
        ("cu_to_station", [], "is empty"),
    ],
)
def test_a_wrong_array_is_named_with_its_fix(field, value, message):
    with pytest.raises(ValueError, match=f"^{field}.*{message}"):
        Channel(**arrays() | {field: value})


def test_losses_in_decibels_are_refused_unless_the_noise_says_that_gains_are_normalised():
    channel = Channel(**arrays() | {"cu_to_station": [95, 110]})
    with pytest.raises(ValueError, match=r"channel: cu_to_station .* 10 \*\* \(-cu_to_station"):
        Drop(channel=channel)
    assert Drop(channel=channel, noise_dbm=0).observe().budgets == pytest.approx([949, 1099])


def test_a_channel_keeps_its_own_read_only_copy():
    given = arrays()
    channel = Channel(**given)
    given["cu_to_station"][:] = 7
    assert (channel.cu_to_station < 1e-6).all()
    assert not channel.cu_to_station.flags.writeable


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subchannels": 5}, "subchannels: it is 5, but the arrays of channel have 2"),
        ({"pairs": 30}, "pairs: it is 30, but the arrays of channel have 3"),
        ({"gains": "links.csv"}, r"measured: \[measured\] and channel"),
        ({"motion": {}}, "motion: channel has its own time"),
        ({"scenario": "urban"}, "motion: .* urban and highway"),
        ({"place_cus": True}, "cell.place_cus: .* own subchannel only"),
        ({"channel": arrays()}, r"channel: it is a dict: give d2dcell.Channel\(\*\*arrays\)"),
        ({"channel": Channel(**arrays(300, 1))}, "300 subchannels .* the axes are snapshots"),
        ({"channel": lambda rng, slots: arrays()}, "returned a dict: return a d2dcell.Channel"),
        ({"channel": lambda slots: None}, r"failed when called as \(rng, 2\), with TypeError"),
        ({"channel": lambda rng, slots: rayleigh(None, slots)}, "draw only from its rng"),
        ({"channel": lambda rng, slots: rayleigh(rng, 5)}, "5 snapshots for 100 slots"),
        ({"channel": lambda rng, slots: Channel(**arrays(pairs=slots))}, "same in every drop"),
    ],
)
def test_a_conflict_or_a_wrong_function_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Drop(**{"channel": Channel(**arrays())} | settings)


@pytest.mark.parametrize("channel", [Channel(**arrays()), rayleigh], ids=["arrays", "function"])
def test_a_scenario_with_a_channel_survives_pickling_and_has_a_json_form(channel):
    scenario = Scenario.of({"channel": channel, "subchannels": 2, "pairs": 3})
    copy = pickle.loads(pickle.dumps(scenario))
    assert len({scenario.world(), copy.world()}) == 1
    assert Scenario.of(scenario.model_dump(exclude_none=True)) == scenario
    (digest,) = scenario.digests_in_memory().values()
    assert json.loads(scenario.model_dump_json())["channel"].endswith(f"#{digest[:8]}")


def test_channels_that_differ_anywhere_have_different_digests():
    channels = [Channel(**arrays(seed=seed)) for seed in (0, 1)]
    channels += [partial(rayleigh, blocked_from=slot) for slot in (40, 50)]
    channels += [lambda rng, slots, at=at: rayleigh(rng, slots, at) for at in (40, 50)]
    assert len({Scenario(channel=channel).channel.digest for channel in channels}) == 6


def as_matlab_stores_it(array):
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


@pytest.mark.parametrize(
    ("subchannels", "pairs", "snapshots"),
    [
        *[(2, 3, ()), (3, 3, ()), (1, 3, ()), (3, 1, ()), (1, 1, ())],
        *[(2, 3, (5,)), (3, 3, (3,)), (1, 3, (5,)), (3, 1, (5,)), (3, 1, (3,)), (1, 1, (300,))],
    ],
)
@pytest.mark.parametrize("writer", ["numpy", "scipy", "matlab rows", "matlab columns"])
def test_a_file_gives_back_its_arrays(tmp_path, subchannels, pairs, snapshots, writer):
    given = arrays(subchannels, pairs, snapshots)
    file = tmp_path / ("c.npz" if writer == "numpy" else "c.mat")
    if writer == "numpy":
        np.savez(file, **given, other=np.array(["ignored"]))
    elif writer == "scipy":
        savemat(file, given)
    else:
        stored = {name: as_matlab_stores_it(array) for name, array in given.items()}
        savemat(file, stored, oned_as="row" if "rows" in writer else "column")
    np.testing.assert_equal(arrays_of(read_channel(file)), given)
    assert read_channel(file).dtx_to_drx.shape == given["dtx_to_drx"].shape


def test_four_matlab_columns_are_ambiguous_and_get_a_warning(tmp_path, caplog):
    savemat(tmp_path / "c.mat", dict.fromkeys(arrays(), np.ones((5, 1))))
    read_channel(tmp_path / "c.mat")
    assert "a constant channel of 5 subchannels and one pair" in caplog.text


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        (
            "c.npz",
            lambda file: np.savez(file, h=[1]),
            "no array named cu_to_station, but holds 'h'",
        ),
        ("c.npy", lambda file: np.save(file, [1]), "not an .npz or .mat file"),
        ("c.csv", lambda file: file.write_text("1,2"), "not an .npz or .mat file"),
        (
            "c.npz",
            lambda file: np.savez(file, **arrays() | {"cu_to_station": [1j, 1]}),
            r"abs\(cu_to_station\) \*\* 2",
        ),
        (
            "c.mat",
            lambda file: savemat(file, arrays() | {"cu_to_drx": np.ones((3, 2))}),
            r"cu_to_drx is shaped \(3, 2\)",
        ),
    ],
)
def test_a_wrong_file_is_named(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        Drop(channel=tmp_path / name)


def test_a_scenario_file_finds_its_channel_beside_it_and_sees_it_change(tmp_path):
    (tmp_path / "s.toml").write_text('channel = "c.npz"')
    for pairs in 3, 4:
        np.savez(tmp_path / "c.npz", **arrays(pairs=pairs))
        assert Drop(tmp_path / "s.toml").observe().rates.shape == (2, pairs)
