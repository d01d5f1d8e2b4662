import pandas as pd
import pytest

from d2dcell import plot, simulate, solve
from tests.lab.small import SMALL


def powered(problem, alpha):
    return solve(problem.rates**alpha, problem.weights, problem.budgets, problem.k)


@pytest.fixture(scope="module")
def rows():
    algorithms = {"RPA": "rpa", "_mine, $5 or $": powered}
    return simulate(**SMALL, algorithm=algorithms, params={"alpha": [2, 0.1, 1]}, workers=1)


def test_a_chosen_metric_is_drawn_against_a_chosen_setting_under_the_users_labels(rows, tmp_path):
    figure = plot(rows, x="params.alpha", y="throughput_ratio")
    (axes,) = figure.axes
    level, mine = (line.get_xydata().tolist() for line in axes.get_lines()[:2])
    assert level == [[0.1, 1], [2, 1]]
    assert mine == sorted([row["params.alpha"], row["throughput_ratio"]] for row in rows[1:])
    assert axes.get_ylabel() == "Throughput relative to RPA"
    assert [text.get_text() for text in figure.legends[0].texts] == ["RPA", r"_mine, \$5 or \$"]
    figure.savefig(tmp_path / "paper.pdf")
    assert b"Type3" not in (tmp_path / "paper.pdf").read_bytes()


@pytest.mark.parametrize(
    ("choice", "cause"), [({"x": "k"}, "algorithm, params.alpha"), ({"y": "policy"}, "cu_served")]
)
def test_a_choice_that_the_rows_lack_is_refused_with_those_that_they_have(rows, choice, cause):
    with pytest.raises(ValueError, match=cause):
        plot(rows, **choice)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_two_sweeps_that_differ_in_a_fixed_setting_are_two_lines():
    low, high = (simulate(**SMALL, k=[1, 2], d2d_outage=limit, workers=1) for limit in (0.05, 0.2))
    assert legend(plot(low + high, y="d2d_outage")) == [
        "cell.d2d_outage 0.05",
        "cell.d2d_outage 0.2",
    ]


def test_a_users_column_splits_lines_only_if_no_setting_does(rows):
    scored = [row | {"score": number} for number, row in enumerate(rows)]
    assert len(legend(plot(scored, y="throughput_ratio"))) == 2
    tagged = [row | {"model": model} for row in rows[1:] for model in "ab"]
    assert legend(plot(tagged, y="throughput_ratio")) == ["model a", "model b"]


def test_a_scenarios_name_stands_for_the_settings_that_it_brings():
    rows = simulate(["paper", "urban"], **SMALL, k=[1, 2], workers=1)
    assert legend(plot(rows, y="throughput_bps_hz")) == ["scenario paper", "scenario urban"]


def drawn(figure):
    """Every point of every line and band, with the labels."""
    (axes,) = figure.axes
    lines = [line.get_xydata().round(9).tolist() for line in axes.get_lines()]
    bands = [band.get_paths()[0].vertices.round(9).tolist() for band in axes.collections]
    return lines, bands, legend(figure), axes.get_xlabel(), axes.get_ylabel()


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_file_and_a_dataframe_give_the_plot_that_the_rows_give(suffix, tmp_path):
    out = tmp_path / f"out{suffix}"
    rows = simulate(**SMALL, k=[1, 2, 4], bits=[2, "inf"], out=out, workers=1)
    frame = pd.read_csv(out) if suffix == ".csv" else pd.DataFrame(rows).set_index("k")
    expected = drawn(plot(rows, y="cu_outage"))
    assert expected[2:] == (["bits 2", "bits inf"], "D2D assignment limit, $K$", "CU outage (%)")
    for source in out, str(out), frame:
        assert drawn(plot(source, y="cu_outage")) == expected


def test_any_numeric_column_can_be_an_axis(rows):
    frame = pd.DataFrame(rows[1:])[["params.alpha", "throughput_bps_hz", "cu_rate_bps_hz"]]
    frame["rate_kbps"], frame["gain_db"] = 180 * frame["throughput_bps_hz"], [3, -10, 0]
    (axes,) = plot(frame, x="gain_db", y="rate_kbps").axes
    (line,) = axes.get_lines()
    assert line.get_xydata().tolist() == sorted(frame[["gain_db", "rate_kbps"]].values.tolist())
    assert axes.get_xlabel() == "Gain (dB)"
    (axes,) = plot(rows[1:], x="cu_rate_bps_hz", y="throughput_bps_hz").axes
    assert axes.get_lines()[0].get_xdata().tolist() == frame["cu_rate_bps_hz"].tolist()


@pytest.mark.parametrize(("values", "scale"), [([3, 7, 20], "linear"), ([1, 10, 1000], "log")])
def test_ticks_fall_on_the_swept_values_and_the_axis_has_a_unit(values, scale):
    rows = [{"geometry.pair_distance_m": value, "throughput_bps_hz": 1} for value in values]
    (axes,) = plot(rows).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == list(map(str, values))
    assert (axes.get_xscale(), axes.get_xlabel()) == (scale, "Pair distance (m)")


def test_a_plot_says_which_assumptions_are_on():
    rows = simulate(**SMALL, k=[1, 2], csi="full", protect_cus=[True, False], workers=1)
    figure = plot(rows, x="k", y="throughput_bps_hz")
    assert figure.get_suptitle() == "With full CSI"
    assert legend(figure) == ["cell.protect_cus True", "no CU protection"]


def test_a_metric_that_no_row_has_a_value_of_gets_a_warning(caplog):
    rows = simulate(**SMALL, k=[1, 2], workers=1)
    plot(rows, y=["cu_rate_bps_hz", "delay_ms"])
    assert "no row has a value of delay_ms" in caplog.text
    assert "no row has a value of cu_rate_bps_hz" not in caplog.text
