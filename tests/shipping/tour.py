"""Uses every library once, in whatever versions are installed: `python -m tests.shipping.tour`."""

import json
import math
import tempfile
from pathlib import Path

import gymnasium
from distributed import LocalCluster

import d2dcell
from tests.processes import ROOT, run

SCENARIO = ROOT / "examples/everything.toml"


def command(*args):
    done = run(*args)
    assert done.returncode == 0, done.stderr
    return done.stdout


def tour(folder):
    live = json.loads(command("testbed", "--scenario", SCENARIO, "--port=0", "--slots=5", "--json"))
    (row,) = d2dcell.simulate(SCENARIO, drops=1, slots=5)
    assert math.isclose(row["throughput_bps_hz"], live["throughput_bps_hz"])

    files = "--plot", folder / "plot.png", "--cdf", folder / "cdf.pdf", "--out", folder / "rows.csv"
    effort = "--drops=2", "--slots=3", "--pairs=8", "--set=samples=200"
    command("simulate", "--algorithm=rpa,exact,ccsaa,ssa", "--k=1,2", *effort, *files)
    command("figures", "fig3", "--drops=2", "--slots=1", "--out", folder)
    command("dataset", *effort, "--out", folder / "problems.npz")
    assert len(command("solve", folder / "problems.npz", "--json").splitlines()) == 6
    assert "<bool>" not in command("simulate", "--help")

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert d2dcell.simulate(drops=1, slots=2, cluster=cluster.scheduler_address)

    env = gymnasium.make("d2dcell.env:d2dcell/Cell-v0", samples=200)
    assert env.reset(seed=0)[0] in env.observation_space


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tour(Path(scratch))
    print("These versions run a cell.")
