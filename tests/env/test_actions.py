from dataclasses import replace

import numpy as np
import pytest

from d2dcell import Decision
from tests.env.cells import POWER_LEVELS_DBM, SMALL, TRAFFIC, cell_env, simple_cell


def first_step(action, **settings):
    """The reward, the assignment and the count of what was trimmed."""
    kind = settings.pop("kind", "assignment")
    env = cell_env(action=kind, **settings)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(action)
    return pytest.approx(reward), info["assignment"].tolist(), info["trimmed"]


def test_a_subchannel_keeps_its_k_fastest_pairs():
    cell = simple_cell(snr=[[1, 7, 3]], loads=[0.1, 0.1, 0.1])
    assert first_step([0, 0, 0], **cell, k=2) == (3 + 2, [-1, 0, 0], 1)


def test_a_pair_over_the_budget_makes_way_for_a_slower_one_that_fits():
    cell = simple_cell(snr=[[1, 7, 3]], loads=[0.3, 0.6, 0.6])
    assert first_step([0, 0, 0], **cell) == (1 + 3, [0, 0, -1], 1)


def test_both_ways_to_say_none_are_silent_and_not_trimmed():
    cell = simple_cell(snr=[[1, 7]], loads=[0.1, 0.1])
    assert first_step([1, -1], **cell) == (0, [-1, -1], 0)


def test_without_protection_only_k_limits_a_subchannel():
    cell = simple_cell(snr=[[1, 7, 3]], loads=[5, 5, 5])
    assert first_step([0, 0, 0], **cell, k=2) == (0, [-1, -1, -1], 3)
    assert first_step([0, 0, 0], **cell, k=2, protect_cus=False) == (3 + 2, [-1, 0, 0], 1)


def test_an_action_names_a_subchannel_and_a_level_and_a_cut_lowers_the_load():
    cell = simple_cell(snr=[[10, 10], [30, 70]], loads=[5, 5]) | {"power_levels_dbm": [-10, 0]}
    assert first_step([0, 2], **cell) == (1 + 3, [0, 1], 0)
    assert first_step([2, 2], **cell) == (2 + 3, [1, 1], 0)
    assert first_step([1, 4], **cell) == (0, [-1, -1], 1)


def test_the_fastest_pair_is_judged_at_its_chosen_power():
    cell = simple_cell(snr=[[3, 10]], loads=[0.1, 0.1]) | {"power_levels_dbm": [-10, 0]}
    assert first_step([1, 0], **cell, k=1) == (2, [0, -1], 1)


def test_with_ideal_link_adaptation_a_pair_that_reported_no_rate_still_sends():
    cell = simple_cell(snr=[[1]], loads=[0.1]) | {"bits": 2}  # 0 dB is below the lowest CQI
    assert first_step([0], **cell) == (0, [-1], 1)
    assert first_step([0], **cell, link_adaptation="ideal") == (1, [0], 0)


@pytest.mark.parametrize("link_adaptation", ["reported", "ideal"])
def test_a_pair_with_nothing_to_send_takes_no_place(link_adaptation):
    cell = simple_cell(snr=[[1] * 12], loads=[0.01] * 12)
    env = cell_env(**cell, k=12, traffic=TRAFFIC, link_adaptation=link_adaptation)
    env.reset(seed=0)
    has_data = env.problem.backlog_bits > 0
    assert 0 < has_data.sum() < 12
    assert env.step(np.zeros(12, int))[-1]["assignment"].tolist() == (has_data - 1).tolist()


def test_priorities_weight_the_rates_and_are_clipped():
    cell = simple_cell(snr=[[1, 7]], loads=[0.1, 0.1]) | {"k": 1, "kind": "priorities"}
    assert first_step([1, 1], **cell) == (3, [-1, 0], 0)
    assert first_step([1.5, 0.3], **cell) == (1, [0, -1], 1)
    assert first_step([0, -1], **cell) == (0, [-1, -1], 1)


def test_priorities_are_followed_by_a_choice_of_level():
    cell = simple_cell(snr=[[3, 10]], loads=[0.1, 5])
    cell |= {"kind": "priorities", "power_levels_dbm": [-10, 0]}
    assert first_step([1, 1, 1, 0.49], **cell) == (2 + 1, [0, 0], 0)
    assert first_step([1, 1, 1, 0.5], **cell) == (2, [0, -1], 0)
    assert first_step([1, 1, 1, 0], **cell, k=1) == (2, [0, -1], 0)


@pytest.mark.parametrize("link_adaptation", ["reported", "ideal"])
def test_priorities_and_levels_reach_an_algorithm_that_uses_the_true_gains(link_adaptation):
    cell = simple_cell(snr=[[3, 10]], loads=[0.1, 0.1]) | {"link_adaptation": link_adaptation}
    cell |= {"kind": "priorities", "power_levels_dbm": [-10, 0]}
    cell |= {"k": 1, "csi": "full", "algorithm": "full_csi", "bits": 4}
    assert first_step([1, 1, 1, 1], **cell)[1] == [-1, 0]
    assert first_step([1, 0.3, 1, 1], **cell)[1] == [0, -1]
    assert first_step([1, 1, 1, 0], **cell)[1] == [0, -1]


def test_an_algorithms_own_cut_adds_to_the_chosen_level():
    cell = simple_cell(snr=[[300]], loads=[50]) | {"kind": "priorities", "power_levels_dbm": [-10]}

    def cuts_by_ten_db(problem):
        return Decision([0], power_dbm=-10)

    assert first_step([1, 1], **cell, algorithm=cuts_by_ten_db) == (2, [0], 0)


def test_a_pair_that_cannot_cut_its_power_is_admitted_at_full_power():
    env = cell_env(**simple_cell(snr=[[3, 3]], loads=[0.5, 0.5]), power_levels_dbm=[-10])
    problem = replace(env.problem, can_cut_power=np.array([True, False]))
    assert env.as_scheduler(lambda observation: [0, 0])(problem).power_dbm.tolist() == [-10, 0]


@pytest.mark.parametrize(
    ("settings", "action", "cause"),
    [
        ({}, [0] * 5, "give 12 values"),
        ({}, ([0] * 12, None), "not one flat array"),
        ({}, [5] * 12, "4 or -1 for none"),
        ({}, [0.5] * 12, "a subchannel"),
        ({"power_levels_dbm": POWER_LEVELS_DBM}, [13] * 12, "12 or -1 for none"),
        ({"kind": "priorities"}, [np.nan] * 12, "NaN"),
        ({"kind": "priorities", "power_levels_dbm": [0]}, [1] * 12, "give 24 values"),
    ],
)
def test_a_malformed_action_is_refused(settings, action, cause):
    with pytest.raises(ValueError, match=cause):
        first_step(action, **SMALL, **settings)


@pytest.mark.parametrize("levels", [[], 0, "0", [[0]], [np.nan], [-np.inf, 0], [None]])
def test_power_levels_must_be_a_list_of_finite_numbers(levels):
    with pytest.raises(ValueError, match="a list of finite powers"):
        cell_env(**SMALL, power_levels_dbm=levels)


def test_a_level_above_the_cells_power_is_refused_with_a_fix_that_works():
    with pytest.raises(ValueError, match="set d2d_power_dbm=23"):
        cell_env(**SMALL, power_levels_dbm=[5, 23])
    assert cell_env(**SMALL, power_levels_dbm=[5, 23], d2d_power_dbm=23).problem.max_power_dbm == 23
