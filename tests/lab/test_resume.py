import json

import pytest

from d2dcell.lab import simulate
from d2dcell.lab.plan import plan
from d2dcell.lab.storage.journal import open_journal
from d2dcell_protocol.metrics import table
from tests.lab.small import SMALL, calls

SWEEP = SMALL | {"k": [1, 2, 3], "algorithm": "tests.lab.small:interrupted", "workers": 1}
SWEEP["reuse"] = True
CALLS_A_RUN = SMALL["drops"] * SMALL["slots"]
CALLS_A_DROP = len(SWEEP["k"]) * SMALL["slots"]

both_formats = pytest.mark.parametrize("suffix", [".csv", ".jsonl"])


def interrupt(monkeypatch, after, **settings):
    with monkeypatch.context() as patch:
        patch.setenv("STOP_AT", str(len(calls()) + after))
        with pytest.raises(KeyboardInterrupt):
            simulate(**SWEEP | settings)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@both_formats
def test_an_interrupted_sweep_loses_only_the_unfinished_drop(suffix, tmp_path, monkeypatch):
    def paths(name):
        (tmp_path / name).mkdir(exist_ok=True)
        return {kind: tmp_path / name / f"{kind}{suffix}" for kind in ("out", "trace")}

    interrupt(monkeypatch, 2 * CALLS_A_DROP + 1, **paths("resumed"))
    resumed = simulate(**SWEEP, **paths("resumed"))
    assert len(calls()) == 3 * CALLS_A_RUN + 1
    assert resumed == simulate(**SWEEP, **paths("whole"))
    assert files(tmp_path / "resumed") == files(tmp_path / "whole")


@both_formats
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(suffix, tmp_path):
    out = tmp_path / f"out{suffix}"
    rows = simulate(**SWEEP, out=out)
    whole = out.read_bytes()
    second_last = whole.rindex(b"\n", 0, -1) + 1
    for end in 0, 3, 40, second_last, second_last + 5, len(whole) - 200, len(whole) - 1:
        out.write_bytes(whole[:end])
        before = len(calls())
        assert simulate(**SWEEP, out=out) == rows
        assert out.read_bytes() == whole
        assert len(calls()) - before == CALLS_A_RUN * (1 if end >= second_last else 3)


@both_formats
def test_a_wider_sweep_simulates_only_the_new_runs(suffix, tmp_path):
    simulate(**SWEEP | {"k": 2}, out=tmp_path / f"grown{suffix}")
    wider = SWEEP | {"cell": {"d2d_outage": [0.1, 0.2]}}
    simulate(**wider, out=tmp_path / f"grown{suffix}")
    assert len(calls()) == 6 * CALLS_A_RUN
    simulate(**wider, out=tmp_path / f"whole{suffix}")
    assert files(tmp_path)[f"grown{suffix}"] == files(tmp_path)[f"whole{suffix}"]


@both_formats
@pytest.mark.parametrize("flag", ["out", "trace"])
@pytest.mark.parametrize(
    "other", [{"seed": 1}, {"drops": 4}, {"k": 1}, {"geometry": {"shadowing_db": 8}}]
)
def test_results_of_other_settings_are_left_alone(suffix, flag, other, tmp_path):
    file = {flag: tmp_path / f"file{suffix}"}
    simulate(**SWEEP, **file)
    before = files(tmp_path)
    with pytest.raises(ValueError, match="not from this sweep"):
        simulate(**SWEEP | other, **file)
    assert files(tmp_path) == before


@both_formats
@pytest.mark.parametrize(
    "content", [b"notes", b"a,b\n1,2\n", b'{"run": "mine"}', b"[1]\n", b"\xff\xfe\0", b'"open\n']
)
def test_a_file_that_is_not_ours_is_left_alone(suffix, content, tmp_path):
    (out := tmp_path / f"out{suffix}").write_bytes(content)
    with pytest.raises(ValueError, match="line 1"):
        simulate(**SWEEP, out=out)
    assert files(tmp_path) == {out.name: content}


def test_a_column_that_the_user_added_is_not_lost(tmp_path):
    simulate(**SWEEP, out=(out := tmp_path / "out.csv"))
    out.write_bytes(annotated := out.read_bytes().replace(b"\r\n", b",note\r\n"))
    with pytest.raises(ValueError, match="the column 'note' would be lost"):
        simulate(**SWEEP, out=out)
    assert out.read_bytes() == annotated


def test_a_metric_that_a_spreadsheet_damaged_is_refused(tmp_path):
    (row,) = simulate(**SMALL, out=(out := tmp_path / "out.csv"), workers=1)
    out.write_text(out.read_text().replace(str(row["jain_fairness"]), "#DIV/0!"))
    with pytest.raises(ValueError, match=r"jain_fairness of run \w+ is not a number"):
        simulate(**SMALL, out=out)


def test_a_changed_data_file_is_another_setting(tmp_path):
    settings = SWEEP | {"interference": tmp_path / "noise.txt", "out": tmp_path / "out.csv"}
    settings["interference"].write_text("-110\n" * 40)
    simulate(**settings)
    settings["interference"].write_text("-90\n" * 40)
    with pytest.raises(ValueError, match="not from this sweep"):
        simulate(**settings)


def test_unfinished_work_is_kept_from_other_settings_until_its_output_is_removed(
    tmp_path, monkeypatch
):
    interrupt(monkeypatch, CALLS_A_DROP + 1, out=(out := tmp_path / "out.jsonl"))
    with pytest.raises(ValueError, match="unfinished sweep"):
        simulate(**SWEEP, seed=1, out=out)
    out.unlink()
    assert simulate(**SWEEP, seed=1, out=out) == simulate(**SWEEP, seed=1)


def test_two_sweeps_cannot_share_an_output(tmp_path):
    with (
        open_journal(tmp_path / "out.csv.partial"),
        pytest.raises(ValueError, match="another sweep"),
    ):
        simulate(**SWEEP, out=tmp_path / "out.csv")


def test_a_users_drops_are_simulated_again_unless_they_are_to_be_reused(tmp_path, monkeypatch):
    interrupt(monkeypatch, CALLS_A_DROP + 1, out=(out := tmp_path / "out.csv"))
    simulate(**SWEEP | {"reuse": False}, out=out)
    assert len(calls()) == CALLS_A_DROP + 1 + 3 * CALLS_A_RUN


@both_formats
def test_ratios_are_paired_by_drop_after_the_baselines_drops_have_gone(suffix, tmp_path):
    out, small = tmp_path / f"out{suffix}", SMALL | {"workers": 1}
    simulate(**small, out=out)
    for baseline in None, {"algorithm": "ssa"}, {}:
        wider = small | {"algorithm": ["rpa", "ssa", "ccsaa"], "baseline": baseline}
        assert simulate(**wider, out=out) == simulate(**wider, out=tmp_path / f"whole{suffix}")
        assert out.read_bytes() == files(tmp_path)[f"whole{suffix}"]
        (tmp_path / f"whole{suffix}").unlink()


def test_stored_ratios_cost_no_drop(tmp_path):
    sweep = SWEEP | {"baseline": {"k": 1}, "out": tmp_path / "out.csv"}
    assert simulate(**sweep) == simulate(**sweep)
    assert len(calls()) == 3 * CALLS_A_RUN


def test_a_stored_row_that_its_drops_no_longer_give_is_kept_with_a_warning(tmp_path, caplog):
    (row,) = simulate(**SMALL, out=(out := tmp_path / "out.jsonl"), workers=1)
    out.write_text(json.dumps(row | {"throughput_bps_hz": 1000}) + "\n")
    rows = simulate(**SMALL, algorithm=["rpa", "ssa"], out=out, workers=1)
    assert rows[0]["throughput_bps_hz"] == 1000
    assert "keeps its stored throughput of 1000" in caplog.text


def test_a_sweep_that_the_first_release_finished_is_not_simulated_again_for_ratios(tmp_path):
    sweep = SWEEP | {"k": 3, "algorithm": ["rpa", SWEEP["algorithm"]]}
    with (out := tmp_path / "out.jsonl").open("w") as file:
        for row in simulate(**sweep):
            later = "cu_served", "throughput_ratio", "baseline"
            old = {name: value for name, value in row.items() if not name.startswith(later)}
            print(json.dumps(old), file=file)
    _, kept = simulate(**sweep, out=out)
    assert (kept["cu_served"], kept["throughput_ratio"], len(calls())) == (None, None, CALLS_A_RUN)
    _, paired = simulate(**sweep, out=out, baseline={"algorithm": "rpa"})
    assert (paired["cu_served"], paired["throughput_ratio"]) == (None, 1)


def add_metric(monkeypatch, interval):
    """A further entry in the table of metrics: twice the share of pairs that are silent."""
    silent = table.Sum("silent", lambda batch: (~batch.sending).sum())
    halves = table.Sum("half_pairs", lambda batch: len(batch.rates) / 2)
    metric = table.Metric("idle", "Idle", "Idle pairs", "", 2, "", interval, silent, halves)
    monkeypatch.setitem(table.METRICS, "idle", metric)
    monkeypatch.setitem(table.SUMS, silent.name, silent)
    monkeypatch.setitem(table.SUMS, halves.name, halves)


@both_formats
@pytest.mark.parametrize("interval", ["ratio", "mean_of_drops"])
def test_a_new_metric_is_null_wherever_a_stored_row_or_drop_lacks_it(
    suffix, interval, tmp_path, monkeypatch
):
    out, sweep = tmp_path / f"out{suffix}", {"k": 3, "seed": [1, 2, 3]}
    interrupt(monkeypatch, CALLS_A_RUN + SMALL["slots"] + 1, out=out, **sweep)
    add_metric(monkeypatch, interval)
    before = len(calls())
    stored, begun, new = simulate(**SWEEP | sweep, out=out, plot=tmp_path / "plot.svg")
    assert len(calls()) - before == 2 * CALLS_A_RUN - SMALL["slots"]
    assert stored["idle"] is stored["idle_ci95"] is begun["idle"] is begun["idle_ci95"] is None
    assert new["idle"] == pytest.approx(2 * (1 - new["access_rate"]))
    assert new["idle_ci95"][0] < new["idle"] < new["idle_ci95"][1]
    assert simulate(**SWEEP | sweep, out=out) == [stored, begun, new]


@both_formats
def test_differences_are_added_to_stored_rows_and_then_cost_no_drop(suffix, tmp_path):
    sweep = SWEEP | {"baseline": {"k": 1}, "out": tmp_path / f"out{suffix}"}
    simulate(**sweep)
    rows = simulate(**sweep, compare="cu_rate_bps_hz")
    expected = rows[2]["cu_rate_bps_hz"] - rows[0]["cu_rate_bps_hz"]
    assert rows[2]["cu_rate_bps_hz_diff"] == pytest.approx(expected)
    assert simulate(**sweep, compare="cu_rate_bps_hz") == rows
    assert len(calls()) == 2 * 3 * CALLS_A_RUN


def test_a_file_called_json_gets_json_lines_and_a_warning(tmp_path, caplog):
    rows = simulate(**SMALL, out=tmp_path / "out.json", workers=1)
    assert [json.loads(line) for line in (tmp_path / "out.json").read_text().splitlines()] == rows
    assert "with .jsonl" in caplog.text


def test_a_released_row_of_a_scheduler_with_file_in_its_name_resumes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "myfile.py").write_text(
        "def first(problem, alpha=1): return [None]*len(problem.pairs)\n"
        'def loss(distance_m): return 40+35*__import__("numpy").log10(distance_m)\n'
    )
    settings = {"samples": 50, "pairs": 3, "algorithm": "myfile:first"}
    (run,) = plan(**settings)
    stored = {"run": "r4820b3d6373ac91", "throughput_bps_hz": 7, "sha256": run.sha256}  # from 0.2.0
    (out := tmp_path / "out.jsonl").write_text(json.dumps(stored) + "\n")
    (row,) = simulate(**settings, out=out, reuse=True)
    assert (row["run"], row["throughput_bps_hz"]) == (run.id, 7)
