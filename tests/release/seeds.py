"""The seeded cases whose results are kept in `recorded/`, and how to run them.

As a script it records them again, with whichever d2dcell is installed. That is right only when a
result is meant to change, and then only for its own file:

    python tests/release/seeds.py outer_loop_0.2
"""

import json
import sys
from contextlib import chdir
from pathlib import Path

import gymnasium
import numpy as np

from d2dcell import simulate

RECORDED = Path(__file__).with_name("recorded")
METRICS = (
    "sum_rate_bps_hz",
    "throughput_bps_hz",
    "d2d_outage",
    "cu_outage",
    "cu_unprotected",
    "cu_served",
    "jain_fairness",
    "feedback_bits_per_slot",
    "d2d_transmissions",
    "cu_transmissions",
    "throughput_ratio",
)

SMALL = {"seed": 11, "subchannels": 6, "pairs": 12, "samples": 300, "drops": 3, "slots": 12}
# With four bits or fewer, equal rates are common, so these cases also hold how ties are broken.
UNQUANTISED = SMALL | {"bits": "inf"}
STALE = {"speed_kmh": 30, "delay_slots": 4}
ROAMING = {"speed_kmh": 100, "slot_ms": 500}
POSITIONS = {"file": "positions.csv", "slot_ms": 100}
ROLES = {"cus": ["c1", "c2", "c3"], "pairs": [[f"t{n}", f"r{n}"] for n in range(1, 5)]}
FROM_FILE = UNQUANTISED | {"subchannels": 3, "pairs": 4}
FAIR = {"policy": "proportional_fair"}

SIMULATIONS = {
    "default": SMALL,
    "one bit": SMALL | {"bits": 1},
    "four bits, two rounds": SMALL | {"bits": 4, "rounds": 2},
    "ties at K = 1": SMALL | {"k": 1},
    "ties in a large cell": SMALL | {"subchannels": 27, "pairs": 100, "bits": 4, "slots": 4},
    "proportional fair": UNQUANTISED | FAIR,
    "lognormal": UNQUANTISED | {"law": "lognormal"},
    "isolated": UNQUANTISED | {"scenario": "isolated"},
    "reuse 3": UNQUANTISED | {"geometry": {"reuse": 3}},
    "fast": SMALL | {"algorithm": "fast"},
    "fast, crowded": UNQUANTISED | {"algorithm": "fast", "scenario": "isolated", "pairs": 40},
    "fast, fair, two rounds": SMALL | FAIR | {"algorithm": "fast", "bits": 4, "rounds": 2},
    "exact": UNQUANTISED | {"algorithm": "exact", "slots": 4},
    "a sweep with a baseline": UNQUANTISED | {"algorithm": ["rpa", "fast", "ssa"], "k": [1, 3]},
    "walking": UNQUANTISED | {"motion": {"speed_kmh": 3}},
    "roaming": UNQUANTISED | {"motion": ROAMING},
    "stale reports": UNQUANTISED | {"motion": STALE},
    "stale reports, two rounds": SMALL | {"motion": STALE, "bits": 4, "rounds": 2},
    "positions": FROM_FILE | {"motion": POSITIONS},
    "positions with roles, stale": FROM_FILE | {"motion": POSITIONS | ROLES | {"delay_slots": 1}},
    "urban": UNQUANTISED | {"scenario": "urban"},
    "urban, roaming": SMALL | {"scenario": "urban", "motion": ROAMING, "rounds": 2},
    "highway": UNQUANTISED | {"scenario": "highway"},
    "highway, stale": SMALL | {"scenario": "highway", "motion": {"delay_slots": 2}},
    "placing": UNQUANTISED | {"place_cus": True},
    "placing, fast, two rounds": SMALL | {"place_cus": True, "algorithm": "fast", "rounds": 2},
    "placing, stale": UNQUANTISED | {"place_cus": True, "motion": STALE},
    "placing, urban, fair": UNQUANTISED | FAIR | {"place_cus": True, "scenario": "urban"},
}

LOOP = UNQUANTISED | {"outer_loop": True, "drops": 2, "slots": 40}
OUTER_LOOP = {
    "unquantised": LOOP,
    "two bits": LOOP | {"bits": 2},
    "stale reports": LOOP | {"motion": STALE},
    "two rounds": LOOP | {"rounds": 2},
    "four bits, two rounds, stale": LOOP | {"bits": 4, "rounds": 2, "motion": STALE},
    "proportional fair": LOOP | FAIR,
    "placing, fast": LOOP | {"place_cus": True, "algorithm": "fast"},
    "highway": LOOP | {"scenario": "highway"},
}

EPISODE = {"subchannels": 3, "pairs": 5, "samples": 300, "slots": 4, "geometry": {"reuse": 7}}
OPTIONS = FAIR | {"bits": "inf", "rounds": 2, "place_cus": True, "motion": STALE}
EPISODES = {
    "assignment": EPISODE | {"action": "assignment"},
    "priorities": EPISODE | {"action": "priorities", "bits": 4},
    "assignment, with options": EPISODE | OPTIONS | {"action": "assignment"},
    "priorities, with options": EPISODE | OPTIONS | {"action": "priorities", "algorithm": "fast"},
}
OUTER_LOOP_EPISODES = {
    "assignment": EPISODE | {"action": "assignment", "bits": "inf", "outer_loop": True},
}


def metrics(settings):
    """Every metric and its interval, for each run."""
    with chdir(RECORDED):
        rows = simulate(**settings, workers=1)
    return [
        {name: value for name, value in row.items() if name.removesuffix("_ci95") in METRICS}
        for row in rows
    ]


def episodes(settings):
    """All that the environment returns in a seed's first two episodes, for seeded actions."""
    env = gymnasium.make("d2dcell.env:d2dcell/Cell-v0", **settings)
    random = np.random.default_rng(5)
    returned = []
    for seed in 11, None:
        observation, info = env.reset(seed=seed)
        returned.append({"observation": observation, "info": info})
        for _ in range(settings["slots"]):
            if settings["action"] == "assignment":
                action = random.integers(settings["subchannels"] + 1, size=settings["pairs"])
            else:
                action = random.uniform(-0.1, 1.1, settings["pairs"]).astype(np.float32)
            names = "observation", "reward", "terminated", "truncated", "info"
            returned.append(dict(zip(names, env.step(action), strict=True)))
    return json.loads(json.dumps(returned, default=lambda array: array.tolist()))


FILES = {
    "metrics_0.2": (metrics, SIMULATIONS),
    "outer_loop_0.2": (metrics, OUTER_LOOP),
    "episodes_0.2": (episodes, EPISODES),
    "outer_loop_episodes_0.2": (episodes, OUTER_LOOP_EPISODES),
}


def recorded(file):
    return [json.loads(line) for line in (RECORDED / f"{file}.jsonl").read_text().splitlines()]


def record(file):
    run, cases = FILES[file]
    lines = [
        json.dumps({"name": name, "settings": settings, "results": run(settings)}) + "\n"
        for name, settings in cases.items()
    ]
    (RECORDED / f"{file}.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    for file in sys.argv[1:]:
        record(file)
