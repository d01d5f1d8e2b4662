"""A channel as arrays, and tables in memory, in a sweep."""

import json

import numpy as np
import pandas as pd
import pytest

from d2dcell import Channel, simulate
from d2dcell.lab.plan import plan
from tests.lab.small import SMALL, calls, main_metrics

SHORT = {"drops": 2, "slots": 4, "samples": 200, "workers": 1}


def rayleigh(rng, slots):
    """Two subchannels and three pairs, whose own links are 30 dB above the rest."""
    shapes = {"cu_to_station": (2,), "dtx_to_station": (2, 3), "cu_to_drx": (2, 3)}
    gains = {name: rng.exponential(1e-11, (slots, *shape)) for name, shape in shapes.items()}
    dtx_to_drx = rng.exponential(1e-11, (slots, 2, 3, 3)) * (1 + 999 * np.eye(3))
    return Channel(**gains, dtx_to_drx=dtx_to_drx)


def snapshots(count, seed=0):
    return rayleigh(np.random.default_rng(seed), count)


def links():
    rng, nodes = np.random.default_rng(0), ["bs", "cu1", "a", "b", "c", "d"]
    rows = [(s, d, c) for s in nodes for d in nodes for c in (0, 1) if s != d] * 20
    frame = pd.DataFrame(rows, columns=["source", "destination", "channel"])
    return frame.assign(gain_db=rng.normal(-90, 8, len(frame)).round(1))


def positions():
    rng = np.random.default_rng(0)
    starts = rng.uniform(-60, 60, (12, 2)).round()
    rows = [(t, f"n{n}", x + t, y) for t in range(3) for n, (x, y) in enumerate(starts)]
    return pd.DataFrame(rows, columns=["time_s", "id", "x_m", "y_m"])


def interference():
    return pd.DataFrame({"power_dbm": np.random.default_rng(0).normal(-110, 3, 60).round(1)})


@pytest.mark.parametrize(
    ("table", "make"), [("measured", links), ("motion", positions), ("interference", interference)]
)
def test_a_table_in_memory_gives_what_its_file_gives(table, make, tmp_path):
    frame, cell = make(), SHORT | {"subchannels": 2, "pairs": 2}
    frame.to_csv(tmp_path / "table.csv", index=False)
    (expected,) = simulate(**cell, **{table: {"file": tmp_path / "table.csv"}})
    for settings in {table: {"file": frame}}, {f"{table}.file": frame.to_dict("list")}:
        (row,) = simulate(**cell, **settings)
        assert main_metrics(row) == main_metrics(expected)
        assert simulate(**row["settings"], workers=1) == [row]


def test_an_array_is_one_recording_and_a_list_of_arrays_is_a_sweep():
    quiet = interference()["power_dbm"].to_numpy()
    (alone,) = plan(**SMALL, interference=quiet)
    first, loud = plan(**SMALL, interference={"file": [quiet, quiet.copy(), quiet + 20]})
    assert alone.id == first.id != loud.id


def test_data_in_memory_goes_to_workers_and_is_known_by_its_content_on_resuming(tmp_path):
    sweep = SHORT | {"algorithm": "tests.lab.small:counted", "reuse": True}
    sweep |= {"channel": [snapshots(8), snapshots(8, seed=1)], "out": tmp_path / "out.csv"}
    rows = simulate(**sweep | {"workers": 2}, interference=interference())
    assert rows[0]["channel"] != rows[1]["channel"]
    assert [main_metrics(row) for row in rows] == [
        main_metrics(simulate(**SHORT, channel=channel, interference=interference())[0])
        for channel in sweep["channel"]
    ]
    assert simulate(**sweep, interference=interference()) == rows
    assert len(calls()) == 2 * 2 * 4
    with pytest.raises(ValueError, match="not from this sweep"):
        simulate(**sweep, interference=interference() + 1)


def test_a_channel_can_be_a_file_on_the_command_line(command, tmp_path):
    np.savez(tmp_path / "channel.npz", **vars(snapshots(8)))
    flags = "--channel", tmp_path / "channel.npz", "--drops", 2, "--slots", 4, "--workers", 1
    row = json.loads(command("simulate", *flags, "--set", "samples=200", "--json")[1])
    assert (row["subchannels"], row["pairs"]) == (2, 3)
    assert main_metrics(row) == main_metrics(simulate(**SHORT, channel=snapshots(8))[0])
    assert simulate(**row["settings"], workers=1) == [row]


def test_a_channels_function_is_a_users_code_and_its_row_can_be_repeated(tmp_path):
    out = tmp_path / "out.jsonl"
    (row,) = simulate(**SHORT, channel=rayleigh, out=out)
    assert simulate(**row["settings"], workers=1) == [row]
    out.write_text(json.dumps(row | {"throughput_bps_hz": 1000}) + "\n")
    assert simulate(**SHORT, channel=rayleigh, out=out, reuse=True)[0]["throughput_bps_hz"] == 1000
    assert simulate(**SHORT, channel=rayleigh, out=out) == [row]


def test_too_few_snapshots_are_refused_before_any_work():
    with pytest.raises(ValueError, match="snapshots"):
        simulate(
            **SHORT | {"drops": [2, 3]}, channel=snapshots(8), algorithm="tests.lab.small:counted"
        )
    assert not calls()


def test_a_channel_that_every_drop_repeats_draws_a_warning(caplog):
    constant = Channel(**{name: gains[0] for name, gains in vars(snapshots(1)).items()})
    roles = {"file": links(), "station": "bs", "cus": ["cu1"], "pairs": [["a", "b"], ["c", "d"]]}
    for settings, is_warned in [
        ({"channel": constant}, True),
        ({"channel": constant, "drops": 1}, False),
        ({"channel": snapshots(8)}, False),
        ({"measured": roles}, True),
        ({"measured": roles | {"separate_drops": True}}, False),
    ]:
        caplog.clear()
        plan(**{"drops": 2, "slots": 4, "subchannels": 2} | settings)
        assert ("the intervals hold for" in caplog.text) == is_warned, settings
