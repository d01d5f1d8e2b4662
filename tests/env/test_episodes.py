import pickle

import gymnasium
import numpy as np
import pytest

from d2dcell import Channel, simulate, solve
from d2dcell.env import parallel_env
from tests.env.cells import ID, SMALL, TRAFFIC, cell_env, run_episode, simple_cell


def equal_priorities(env):
    return lambda observation: np.ones(env.action_space.shape)


def simulated_throughput(**settings):
    (row,) = simulate(**{"drops": 1, "workers": 1} | settings)
    return pytest.approx(row["throughput_bps_hz"])


def snapshots_with_rates(rates):
    """The settings of one pair, which can send at these rates in successive snapshots."""
    cell = simple_cell(snr=[[1]], loads=[0.1])
    names = "cu_to_station", "dtx_to_station", "cu_to_drx", "dtx_to_drx"
    gains = {name: np.stack([getattr(cell["channel"], name)] * len(rates)) for name in names}
    gains["dtx_to_drx"] = (np.exp2(rates) - 1).reshape(-1, 1, 1, 1)
    return cell | {"channel": Channel(**gains), "slots": 2}


class RoundRobin:
    """Serves another pair in each slot, and so has state."""

    def __init__(self):
        self.calls = 0

    def __call__(self, problem):
        self.calls += 1
        is_chosen = np.arange(12) % 3 == self.calls % 3
        return solve(problem.rates * is_chosen, problem.weights, problem.budgets, problem.k)


def test_episodes_are_the_simulators_drops():
    env = cell_env(**SMALL, rounds=2)

    def by_rpa(observation):
        problem = env.problem
        return solve(problem.rates, problem.weights, problem.budgets, problem.k).assignment

    first, second = run_episode(env, by_rpa, seed=7), run_episode(env, by_rpa)
    assert len(first) == 6
    assert np.mean([first, second]) == simulated_throughput(**SMALL, rounds=2, seed=7, drops=2)
    assert run_episode(env, by_rpa, seed=np.int64(7)) == first != second


def test_an_option_chooses_the_drop():
    env = cell_env(**SMALL)
    in_order = [env.reset(seed=3)[0], env.reset()[0], env.reset()[0]]
    assert (env.reset(seed=3, options={"drop": 1})[0] == in_order[1]).all()
    assert (env.reset(options={})[0] == in_order[2]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seed": 2**64}, "from 0 to 9,007,199,254,740,991"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 1.5}, "seed is 1.5"),
        ({"options": {"drop": -1}}, "is -1"),
        ({"options": {"pairs": 3}}, "no option 'pairs'"),
    ],
)
def test_a_wrong_reset_is_refused_and_changes_nothing(arguments, cause):
    env = cell_env(**SMALL)
    env.reset(seed=3)
    expected = env.reset()[0]
    env.reset(seed=3)
    with pytest.raises(ValueError, match=cause):
        env.reset(**arguments)
    assert (env.reset()[0] == expected).all()


def test_a_positions_file_gives_the_same_roles_as_in_simulate(tmp_path):
    points = "-90,10 -75,22 -60,-30 -48,-41 5,80 20,88 60,-70 75,-62 95,20 110,31".split()  # noqa: SIM905
    lines = [f"n{number},{point}\n" for number, point in enumerate(points)]
    (file := tmp_path / "ten.csv").write_text("".join(["node,x,y\n", *lines]))
    settings = {"motion": {"file": file}, "slots": 5, "samples": 200}
    env = cell_env(action="priorities", **settings)
    rewards = [run_episode(env, equal_priorities(env), seed) for seed in (0, None)]
    assert np.mean(rewards) == simulated_throughput(**settings, drops=2)


def test_a_file_that_makes_more_pairs_in_some_drops_is_kept_to_one_size(tmp_path, caplog):
    # The chain a-b-c-d makes two pairs, unless b and c are paired first.
    links = [f"{node},bs,-90" for node in ("cu", *"abcd")] + ["a,b,-70", "b,c,-60", "c,d,-70"]
    (file := tmp_path / "chain.csv").write_text("\n".join(["tx,rx,gain_db", *links]))
    settings = {"gains": file, "subchannels": 1, "slots": 2}
    envs = [cell_env(**settings, seed=seed) for seed in range(8)]
    env = min(envs, key=lambda env: env.action_space.shape)
    assert {env.action_space.shape for env in envs} == {(1,), (2,)}
    assert all(env.reset(seed=seed)[0] in env.observation_space for seed in range(8))
    assert caplog.text.count("pass pairs=1 to simulate") == 1


def test_an_episode_may_be_as_long_as_its_trace_and_no_longer(tmp_path):
    points = {"bs": "0,0", "cu1": "-120,40", "tx1": "200,180", "rx1": "215,190"}
    lines = [f"{node},{time},{point}\n" for node, point in points.items() for time in (0, 0.005)]
    (trace := tmp_path / "trace.csv").write_text("".join(["node,time,x,y\n", *lines]))
    settings = {"motion": {"file": trace}, "subchannels": np.int64(1), "samples": 200}
    env = cell_env(action="priorities", **settings, slots=6)
    rewards = run_episode(env, equal_priorities(env), seed=0)
    assert np.mean(rewards) == simulated_throughput(**settings, slots=6)
    with pytest.raises(ValueError, match="too short"):
        cell_env(**settings, slots=7)


@pytest.mark.parametrize("rates", [[1, 2, 3, 4], [1, 2, 3, 4, 5]])
def test_episodes_start_again_when_the_snapshots_are_used_up(rates, caplog):
    env = cell_env(**snapshots_with_rates(rates))
    rewards = [run_episode(env, lambda observation: [0], seed) for seed in (0, *[None] * 4)]
    assert np.array(rewards) == pytest.approx(np.array([[1, 2], [3, 4], [1, 2], [3, 4], [1, 2]]))
    assert caplog.text.count("used up after 2 episodes") == 1
    with pytest.raises(ValueError, match="from 0 to 1"):
        env.reset(options={"drop": 2})


def test_too_few_snapshots_for_one_episode_are_refused():
    with pytest.raises(ValueError, match="snapshot"):
        cell_env(**snapshots_with_rates([1, 2]) | {"slots": 3})


def test_a_function_gives_each_episode_a_new_channel():
    def channel(rng, slots):
        return snapshots_with_rates(rng.uniform(1, 5, slots))["channel"]

    settings = snapshots_with_rates([1, 1]) | {"channel": channel}
    env = cell_env(**settings)
    first, second = (run_episode(env, lambda observation: [0], seed) for seed in (4, None))
    assert first != second
    assert np.mean([first, second]) == simulated_throughput(**settings, seed=4, drops=2)


@pytest.mark.parametrize(
    "settings",
    [
        SMALL | {"traffic": TRAFFIC, "outer_loop": True, "csi": "full"},
        SMALL | {"motion": {"delay_slots": 1}, "policy": "proportional_fair"},
        SMALL | {"action": "priorities", "algorithm": RoundRobin},
        snapshots_with_rates([1, 2, 3, 4, 5, 6, 7, 8]) | {"slots": 4},
    ],
)
def test_a_copy_pickled_in_mid_episode_goes_on_as_the_original_does(settings):
    env = gymnasium.make(ID, **settings)
    env.reset(seed=1)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    copy = pickle.loads(pickle.dumps(env))
    for _ in range(3):
        action = env.action_space.sample()
        np.testing.assert_equal(copy.step(action), env.step(action))
    np.testing.assert_equal(copy.reset(), env.reset())


def test_the_parallel_environment_pickles_too():
    env = parallel_env(**SMALL, motion={}, traffic=TRAFFIC)
    env.reset(seed=1)
    actions = {agent: number % 4 for number, agent in enumerate(env.agents)}
    env.step(actions)
    np.testing.assert_equal(pickle.loads(pickle.dumps(env)).step(actions), env.step(actions))
