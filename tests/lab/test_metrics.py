"""A user's own metrics, paired differences, and the metrics of power and traffic."""

import numpy as np
import pytest
from scipy import stats

from d2dcell import Decision, Drop, simulate, solve
from tests.lab.small import SMALL, calls, lines_of, senders

ONE_WORKER = SMALL | {"workers": 1}


def worst_cu(slot):
    return slot.cu_sinr.min()


def test_a_metric_and_its_difference_are_what_stepping_by_hand_gives(tmp_path):
    def by_hand(algorithm):
        drops = (Drop(**SMALL, algorithm=algorithm, drop=number) for number in range(3))
        return np.array([np.mean([worst_cu(drop.step()) for _ in range(4)]) for drop in drops])

    sweep = SMALL | {"algorithm": ["rpa", "ssa"], "compare": ["worst_cu"]}
    sweep["metrics"] = {"worst_cu": worst_cu}
    rows = simulate(**sweep, workers=1, per_drop=tmp_path / "drops.jsonl")
    rpa, ssa = by_hand("rpa"), by_hand("ssa")
    assert [row["worst_cu"] for row in lines_of(tmp_path / "drops.jsonl")] == pytest.approx(
        [*rpa, *ssa]
    )
    assert rows[1]["worst_cu_ci95"] == pytest.approx(
        stats.ttest_1samp(ssa, 0).confidence_interval()
    )
    assert rows[1]["worst_cu_diff"] == pytest.approx((ssa - rpa).mean())
    assert rows[1]["worst_cu_diff_ci95"] == pytest.approx(
        stats.ttest_rel(ssa, rpa).confidence_interval()
    )
    assert rows == simulate(**sweep, workers=2)


def test_a_slot_whose_metric_is_none_is_left_out_and_a_class_starts_afresh_in_each_drop():
    class Calls:
        count = 0

        def __call__(self, slot):
            self.count += 1
            return self.count if self.count > 2 else None

    (row,) = simulate(**ONE_WORKER, metrics={"late": Calls, "never": lambda slot: None})
    assert (row["late"], row["never"]) == (3.5, None)


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda slot: slot.rates, "returned array.*return one number"),
        (lambda slot: "3", "returned '3'"),
        (lambda slot: slot.sinr.mean(), "returned nan.*slot.rates > 0"),
        (lambda slot: slot.nothing, r"(?s)raised AttributeError.*slot\.nothing"),
    ],
)
def test_a_bad_metric_is_named_with_its_drop_and_slot(metric, message):
    with pytest.raises(ValueError, match=r"in drop 0, slot 1, with k = 1, metric 'mine' ") as error:
        simulate(**ONE_WORKER, k=[1, 2], metrics={"mine": metric})
    assert error.match(message)


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_stored_metric_is_reused_only_while_its_code_is_the_same(suffix, tmp_path):
    sweep = ONE_WORKER | {"algorithm": "tests.lab.small:counted", "reuse": True}
    sweep["out"] = tmp_path / f"out{suffix}"
    (plain,) = simulate(**sweep)
    (first,) = simulate(**sweep, metrics={"mine": senders})
    assert first["run"] == plain["run"]
    assert simulate(**sweep, metrics={"mine": senders}) == [first]
    assert len(calls()) == 2 * 3 * 4 + 2  # A metric is tried on one slot before resuming.
    stored = sweep["out"].read_bytes()
    with pytest.raises(ValueError, match="return one number"):
        simulate(**sweep, metrics={"mine": lambda slot: slot.rates})
    assert sweep["out"].read_bytes() == stored
    (edited,) = simulate(**sweep, metrics={"mine": lambda slot: 2 * senders(slot)})
    assert edited["mine"] == 2 * first["mine"] > 0
    with pytest.raises(ValueError, match="'mine' would be lost"):
        simulate(**sweep)


def test_power_and_the_cus_sinr_reach_the_trace_the_cdfs_and_the_rows(tmp_path):
    def quieter(problem):
        answer = solve(problem.rates, problem.weights, problem.budgets, problem.k)
        return Decision(answer.assignment, power_dbm=-10)

    files = {name: tmp_path / f"{name}.jsonl" for name in ("trace", "cdf")}
    (row,) = simulate(**ONE_WORKER | {"drops": 1}, algorithm=quieter, **files)
    trace, cdf = map(lines_of, files.values())
    assert {(line["rate_bps_hz"] > 0, line["power_dbm"]) for line in trace} == {
        (True, -10),
        (False, None),
    }
    assert row["d2d_power_mw"] == pytest.approx(0.1)

    drop = Drop(**SMALL, algorithm=quieter)
    cu_sinrs = np.sort([drop.step().cu_sinr for _ in range(4)], axis=None)
    assert row["cu_rate_bps_hz"] == pytest.approx(np.log2(1 + cu_sinrs).sum() / 4)
    expected_db = 10 * np.log10(cu_sinrs[[0, 7, 15]])
    assert [line["cu_sinr_db"] for line in cdf[::500]] == pytest.approx(expected_db, abs=0.05)


def test_delays_and_deliveries_follow_from_the_trace(tmp_path):
    """Every pair gets a packet each 5 slots, and may take all 5 to deliver it."""
    files = {name: tmp_path / f"{name}.jsonl" for name in ("trace", "cdf")}
    traffic = {"arrivals": "synchronous", "interval_ms": 5, "deadline_ms": 5, "packet_bytes": 90}
    (row,) = simulate(**ONE_WORKER | {"slots": 50}, traffic=traffic, **files)
    trace, cdf = map(lines_of, files.values())
    shape = 3 * 10, 5, 6  # periods, slots of a period, pairs
    bits = np.reshape([180 * line["rate_bps_hz"] * (not line["outage"]) for line in trace], shape)
    is_delivered = bits.cumsum(axis=1) > 8 * 90 - 1e-3
    delays = np.sort(1 + is_delivered.argmax(axis=1)[is_delivered[:, -1]])

    assert 0 < row["packet_delivery"] == is_delivered[:, -1].mean() < 1
    assert row["delay_ms"] == pytest.approx(delays.mean())
    assert (
        row["delay_p95_ms"] == cdf[950]["delay_ms"] == delays[int(np.ceil(0.95 * len(delays))) - 1]
    )
    is_empty = np.reshape([line["reason"] == "empty_queue" for line in trace], shape)
    assert (is_empty[:, 1:] == is_delivered[:, :-1]).all()
    assert not is_empty[:, 0].any()


def test_a_share_with_no_hits_draws_a_warning_unless_none_is_possible(caplog):
    sweep = ONE_WORKER | {"d2d_outage": 0.01, "bits": 1, "slots": 10}
    assert simulate(**sweep, link_adaptation="ideal")[0]["d2d_outage"] == 0
    assert "d2d_outage" not in caplog.text
    caplog.clear()
    assert simulate("isolated", **sweep)[0]["cu_outage"] == 0
    assert "cu_outage" not in caplog.text
    caplog.clear()
    assert simulate(**sweep)[0]["d2d_outage"] == 0
    assert "d2d_outage in 1 run" in caplog.text
