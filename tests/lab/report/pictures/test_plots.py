import pytest

from d2dcell import plot, simulate, solve
from tests.lab.small import SMALL


def powered(problem, alpha):
    return solve(problem.rates**alpha, problem.weights, problem.budgets, problem.k)


@pytest.fixture(scope="module")
def rows():
    algorithms = {"RPA": "rpa", "_mine, $5 or $": powered}
    return simulate(**SMALL, algorithm=algorithms, params={"alpha": [2, 0.1, 1]}, workers=1)


def test_a_chosen_figure_is_drawn_against_a_chosen_setting_under_the_users_labels(rows, tmp_path):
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
    ("choice", "cause"), [({"x": "k"}, "algorithm, params.alpha"), ({"y": "k"}, "cu_served")]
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
