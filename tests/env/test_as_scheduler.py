import json
import re
import subprocess
import sys

import numpy as np
import pytest

from d2dcell import AlgorithmError, Drop, simulate, solve
from d2dcell.env import parallel_env
from tests.env.cells import (
    POWER_LEVELS_DBM,
    SMALL,
    TRAFFIC,
    cell_env,
    run_episode,
    run_parallel_episode,
    simple_cell,
)
from tests.env.policies import hashing_policy
from tests.processes import ROOT, environment, run

CELL = SMALL | {"slots": 15, "bits": 4, "cu_power_dbm": 20, "seed": 5}
LIVE_OPTIONS = {
    "policy": "proportional_fair",
    "outer_loop": True,
    "rounds": 2,
    "place_cus": True,
    "traffic": TRAFFIC,
}


def trained(kind, cell, **arguments):
    """A policy's scheduler, and a function that gives its throughput in the environment."""
    if kind == "parallel":
        env = parallel_env(**cell, **arguments)
        policy, episode = hashing_policy(env.action_space("p1")), run_parallel_episode
    else:
        env = cell_env(action=kind, **cell, **arguments)
        policy, episode = hashing_policy(env.action_space), run_episode

    def throughput(drops):
        mean = np.mean([episode(env, policy) for _ in range(drops)])
        assert mean > 0
        return pytest.approx(mean, rel=1e-12)

    return env.as_scheduler(policy), throughput


@pytest.mark.parametrize("kind", ["assignment", "priorities", "parallel"])
@pytest.mark.parametrize(
    ("settings", "power_levels_dbm"),
    [
        ({"policy": "proportional_fair"}, None),
        (LIVE_OPTIONS, POWER_LEVELS_DBM),
        ({"csi": "full", "link_adaptation": "ideal", "protect_cus": False}, POWER_LEVELS_DBM),
        ({"link_adaptation": "ideal", "traffic": TRAFFIC, "motion": {"delay_slots": 1}}, None),
    ],
)
def test_a_policy_gives_the_same_results_in_simulate(kind, settings, power_levels_dbm):
    scheduler, throughput = trained(kind, CELL | settings, power_levels_dbm=power_levels_dbm)
    (row,) = simulate(**CELL, **settings, algorithm=scheduler, drops=2, workers=1)
    assert row["throughput_bps_hz"] == throughput(drops=2)


def test_it_runs_beside_rpa_in_worker_processes():
    scheduler, throughput = trained("parallel", CELL, power_levels_dbm=POWER_LEVELS_DBM)
    rpa, policy = simulate(**CELL, algorithm=["rpa", scheduler], drops=2, workers=2)
    assert (policy["algorithm"], policy["throughput_bps_hz"]) == ("policy", throughput(drops=2))
    assert policy["throughput_ratio"] == pytest.approx(
        policy["throughput_bps_hz"] / rpa["throughput_bps_hz"]
    )


class Forgetful:
    """Has state and draws at random: it leaves out more pairs in each slot."""

    def __init__(self):
        self.share = 1.0

    def __call__(self, problem):
        self.share *= 0.9
        is_kept = np.random.random(12) < self.share  # noqa: NPY002
        return solve(problem.rates * is_kept, problem.weights, problem.budgets, problem.k)


@pytest.mark.parametrize("algorithm", ["random", Forgetful])
def test_priorities_go_to_the_environments_own_algorithm(algorithm):
    scheduler, throughput = trained("priorities", CELL, algorithm=algorithm)
    (row,) = simulate(**CELL, algorithm=scheduler, drops=2, workers=1)
    assert row["throughput_bps_hz"] == throughput(drops=2)


@pytest.mark.parametrize("kind", ["priorities", "parallel"])
def test_a_policy_gives_the_same_results_in_the_live_testbed(kind, tmp_path):
    cell = CELL | LIVE_OPTIONS
    (tmp_path / "mine.py").write_text(
        "from tests.env.test_as_scheduler import trained\n"
        f"scheduler, _ = trained({kind!r}, {cell!r}, power_levels_dbm={POWER_LEVELS_DBM})\n"
    )
    flags = ["--algorithm", "mine:scheduler", "--port", 0, "--json", "--interval", 0]
    flags += ["--slots", cell["slots"]]
    settings = {name: value for name, value in cell.items() if name not in ("slots", "traffic")}
    settings |= {f"traffic.{name}": value for name, value in TRAFFIC.items()}
    for name, value in settings.items():
        flags += ["--set", f"{name}={json.dumps(value)}"]
    python_path = {"PYTHONPATH": f"{ROOT}:{environment().get('PYTHONPATH', '')}"}
    done = run("testbed", *flags, cwd=tmp_path, env=python_path)
    assert done.returncode == 0, done.stderr
    _, throughput = trained(kind, cell, power_levels_dbm=POWER_LEVELS_DBM)
    assert json.loads(done.stdout)["throughput_bps_hz"] == throughput(drops=1)


def test_each_agent_may_have_a_policy_of_its_own():
    cell = simple_cell(snr=[[1, 7], [3, 15]], loads=[0.1, 0.1])
    env = parallel_env(**cell)
    scheduler = env.as_scheduler({"p2": lambda observation: 0, "p1": lambda observation: 1})
    assert scheduler(Drop(**cell).observe()).subchannels.tolist() == [1, 0]
    with pytest.raises(ValueError, match="'p2' has no policy"):
        env.as_scheduler({"p1": lambda observation: 1})
    with pytest.raises(ValueError, match="give a function"):
        env.as_scheduler("model.zip")


@pytest.mark.parametrize(
    ("trained_with", "run_with", "cause"),
    [
        ({}, {"pairs": 6}, "for subchannels=4 and pairs=12, but .* subchannels=4 and pairs=6"),
        ({}, {"subchannels": 5}, "this cell has subchannels=5"),
        ({"traffic": TRAFFIC}, {}, "observes queues"),
        ({"csi": "full"}, {}, 'csi="full"'),
        ({"power_levels_dbm": [0]}, {"d2d_power_dbm": -3}, "above the cell's -3 dBm"),
    ],
)
def test_another_cell_is_refused(trained_with, run_with, cause):
    scheduler, _ = trained("assignment", SMALL, **trained_with)
    with pytest.raises(AlgorithmError, match=cause):
        simulate(**SMALL | run_with, algorithm=scheduler, drops=1, workers=1)


def test_a_bare_problem_is_refused():
    scheduler, _ = trained("assignment", SMALL)
    with pytest.raises(AlgorithmError, match="bare problem"):
        solve(np.ones((4, 12)), np.ones((4, 12)), np.ones(4), 2, scheduler)


def test_the_examples_pairs_learn_to_deliver_more_than_random_actions():
    command = [sys.executable, ROOT / "examples/learn.py", "10", "3"]
    printed = subprocess.check_output(command, text=True, env=environment(LOKY_MAX_CPU_COUNT="1"))
    delivery = dict(re.findall(r"^(\w+) +delivers ([\d.]+)%", printed, re.MULTILINE))
    assert float(delivery["fast"]) > float(delivery["learned"])
    assert float(delivery["learned"]) > 1.3 * float(delivery["random_actions"])
