import numpy as np
import pytest

from d2dcell.lab import simulate
from d2dcell.lab.plan import plan
from d2dcell.lab.plan.runs import swept_settings
from tests.lab.small import SMALL, calls
from tests.processes import ROOT

RELEASED_ID = "rd7a7837419510c5"  # what 0.1.0 calls `samples=50`


def column(runs, name):
    return [run.columns[name] for run in runs]


def test_a_sweep_is_the_product_of_its_lists_without_repeats():
    runs = plan(**SMALL, bits=[2, float("inf"), "2"], k=range(1, 3), seed=np.int64(7))
    points = list(zip(column(runs, "k"), column(runs, "bits"), strict=True))
    assert points == [(1, 2), (1, "inf"), (2, 2), (2, "inf")]
    assert swept_settings(runs) == ["k", "bits"]


def test_a_setting_that_is_a_list_sweeps_as_a_list_of_lists():
    (run,) = plan(**SMALL, cell={"thresholds_db": [1, 2, 3], "cu_min_rate_bps_hz": [1, 1, 2, 2]})
    assert run.config.thresholds() == [1, 2, 3]
    runs = plan(
        **SMALL, bits=1, cell={"thresholds_db": [[5], [9]], "cu_min_rate_bps_hz": [[1], [2]]}
    )
    assert column(runs, "cell.thresholds_db") == [[5], [9], [5], [9]]
    assert column(runs, "cell.cu_min_rate_bps_hz") == [1, 1, 2, 2]


def test_flags_override_a_file_and_keep_the_rest_of_its_tables(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("k = [1, 2]\ndrops = 7\n[cell]\nnoise_dbm = -100\nd2d_outage = 0.2")
    (run,) = plan(path, k=5, drops=None, samples=100, cell={"d2d_outage": 0.3})
    assert (run.config.max_pairs_per_subchannel, run.drops) == (5, 7)
    assert (run.config.noise_dbm, run.config.d2d_outage) == (-100, 0.3)


def test_listed_files_are_beside_the_scenario_and_known_by_their_content(tmp_path):
    for name, level in ("a", -110), ("b", -100), ("copy", -110):
        (tmp_path / name).write_text(f"{level}\n" * 40)
    (tmp_path / "s.toml").write_text('[interference]\nfile = ["a", "b"]')
    first, second = plan(tmp_path / "s.toml", **SMALL)
    (copy,) = plan(interference=tmp_path / "copy", **SMALL)
    assert first.id == copy.id != second.id


@pytest.mark.parametrize("line", ["drops = 0", "cell.noise_dbm = []"])
def test_a_mistake_in_a_file_names_the_file(line, tmp_path):
    (tmp_path / "s.toml").write_text(line)
    with pytest.raises(ValueError, match=rf"s\.toml: {line.split()[0]} is"):
        plan(tmp_path / "s.toml")


def test_a_default_spelt_out_is_the_same_run():
    assert plan(samples=50)[0].id == plan(samples=50, k=3, pairs=30, cell={"noise_dbm": -114})[0].id


def test_a_setting_that_came_later_names_a_run_only_once_it_is_changed():
    fixed, placed = plan(samples=50, cell={"place_cus": [False, True]})
    assert fixed.id == plan(samples=50)[0].id == RELEASED_ID != placed.id
    assert column([fixed, placed], "cell.place_cus") == [False, True]
    assert plan(samples=50, motion={})[0].id != fixed.id


def test_whether_one_value_is_a_list_follows_from_its_type(tmp_path):
    (path := tmp_path / "noise.txt").write_text("-110\n" * 40)
    for given, values in (127, [[127]]), ([1, 2], [[1, 2]]), ([[1], [2]], [[1], [2]]):
        runs = plan(**SMALL, interference={"file": path, "missing": given})
        assert column(runs, "interference.missing") == values
    assert column(plan(**SMALL, bits=1, thresholds_db=5), "cell.thresholds_db") == [[5]]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"k": [1, 0]}, "k: "),
        ({"k": []}, "k is an empty list"),
        ({"bits": [2, 3]}, "give 7 rising values"),
        ({"drops": [2, 0]}, "drops is 0"),
        ({"slots": True}, "slots is True"),
        ({"kk": 1}, "kk: unknown field"),
        ({"algorithm": ["tests.lab.small:counted", "nope"]}, "unknown algorithm 'nope'"),
        ({"algorithm": ["tests.lab.small:counted", "exhaustive"], "pairs": [6, 13]}, "at most 12"),
        ({"cell": {"d2d_outage": [0.1, 0.001]}}, "samples"),
        ({"cell": {"cu_outage": [0.1, 0.001]}}, "samples"),
        ({"interference": "absent.txt"}, "absent.txt: cannot be read"),
        ({"seed": range(200), "k": range(1, 100)}, "19,800 runs"),
        ({"params": {"alpha": 1}}, "no algorithm here takes params.alpha"),
        ({"params": 1}, "give them by name"),
        ({"algorithm": {}}, "each label"),
        ({"algorithm": [None]}, "not a function"),
        ({"k": [1, 2], "baseline": {"k": 3}}, "baseline's k = 3: give one of 1, 2"),
        ({"baseline": {"kk": 3}}, "name a setting that is swept"),
        ({"baseline": "rpa"}, "name a setting"),
        ({"cdf": "cdf.bmp"}, "--cdf"),
        ({"cdf": "same.png", "plot": "same.png"}, "the same file"),
        ({"cu_min_rate_bps_hz": [1, 2]}, r"each of 4 subchannels.*\[\[1\], \[2\]\]"),
        ({"algorithm": ["tests.lab.small:counted", "full_csi"]}, 'csi = "full"'),
        ({"csi": ["reported", "full"], "pairs": 2000}, "lower subchannels, or pairs"),
        ({"compare": ["cu_rate_bps_hz"]}, "compare needs a baseline"),
        ({"algorithm": ["rpa", "ssa"], "compare": "speed"}, "cannot compare 'speed'.*cu_served"),
        ({"metrics": 3}, "give functions by name"),
        ({"metrics": {"mine": 3}}, "not a function"),
        ({"metrics": {"mine": lambda: 3}}, "cannot be called"),
        ({"metrics": {"mine": "absent:function"}}, "absent"),
        ({"metrics": {"=1+1": len}}, "letters, digits"),
        ({"metrics": {"cu_served": len}}, "built-in metric"),
        ({"metrics": {"k": len}}, "rows use"),
        ({"metrics": {"mine_diff": len}}, "rows use"),
        ({"metrics": [lambda slot: 1, lambda slot: 2]}, "two metrics"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "cluster": "tcp://127.0.0.1:1"}, "not both"),
        ({"plot": "plot.bmp"}, "--plot"),
        ({"out": "results.xlsx"}, "--out"),
        ({"trace": "absent/trace.csv"}, "no folder absent"),
        ({"trace": "same.csv", "out": "same.csv"}, "the same file"),
    ],
)
def test_a_mistake_anywhere_in_a_sweep_stops_it_before_any_work(
    wrong, cause, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=cause):
        simulate(**SMALL | {"algorithm": "tests.lab.small:counted"} | wrong)
    assert not calls()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.name)
def test_the_examples_run(path):
    rows = simulate(path, drops=1, slots=3, samples=200, workers=1)
    assert all(row["throughput_bps_hz"] > 0 for row in rows)


def test_the_slots_length_is_one_setting_under_both_its_names():
    in_cell = plan(**SMALL, motion={}, cell={"slot_ms": [1, 2]})
    in_motion = plan(**SMALL, motion={"slot_ms": [1, 2]})
    assert [run.id for run in in_cell] == [run.id for run in in_motion]
    assert swept_settings(in_cell) == ["motion.slot_ms"]
    assert [run.config.slot_ms for run in in_cell] == [1, 2]


@pytest.mark.parametrize(("slots", "warnings"), [(49, 1), (50, 0)])
def test_a_drop_that_is_too_short_for_its_traffic_draws_one_warning(slots, warnings, caplog):
    traffic = {"interval_ms": [5, 10], "deadline_ms": 20}
    plan(**SMALL | {"slots": slots}, traffic=traffic, slot_ms=2, k=[1, 2])
    assert caplog.text.count("set slots to 50 or more") == len(caplog.records) == warnings


@pytest.mark.parametrize(
    ("settings", "released_id"),
    [
        ({"scenario": "urban"}, "r8b83f5e519d3e1d"),
        ({"motion": {"slot_ms": 2}}, "r4fb9185c1170ac4"),
        ({"algorithm": {"A": "rpa"}}, "r66be86cd635e991"),
        ({"algorithm": "ssa", "k": 2, "bits": "inf"}, "r2beff325b9d8deb"),
    ],
)
def test_a_run_keeps_the_id_that_the_second_release_gave_it(settings, released_id):
    assert plan(samples=50, pairs=3, **settings)[0].id == released_id
