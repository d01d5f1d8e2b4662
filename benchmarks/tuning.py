"""The search for `fast`'s constants: python -m benchmarks.tuning --trials 100

Each trial changes a few constants of the best set so far, at random, and is kept if it scores
better. The source's set and the best one are then measured on problems that the search never saw.
Nothing is written: copy the values that it prints into app/d2dcell/allocation/fast.
"""

import argparse
import logging
import os
import time
from importlib import import_module
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import tuning_problems, yardstick
from benchmarks.algorithms import cells, print_header, print_row
from benchmarks.peers import run_in_subprocess
from d2dcell.allocation import solve

CONSTANTS = {
    "fast": "GREATER_EFFORT ORDINARY_GAP_IN_PAIRS",
    "fast.lagrangian": "STEPS FIRST_STEP_SIZE LAST_STEP_SIZE COUNT_STEP_RATIO MOMENTUM "
    "MAX_SUBGRADIENT COMMON_STEP_GAIN PERTURBATION TIE_BREAK MAX_REGRET CANDIDATES_PER_PLACE "
    "EXTRA_CANDIDATES",
    "fast.belief_propagation": "MAX_STARTS MAX_ITERATIONS GAP_PER_RESTART FIRST_PERTURBATION "
    "RESTART_PERTURBATION REINFORCEMENT_RATE OVER_RELAXATION MAX_MARGIN FLIPPED_MARGIN "
    "CUTOFF_WINDOW MAX_NEAR_CUTOFF",
    "fast.multipliers": "SWEEPS FIRST_PENALTY LAST_PENALTY DUAL_STEP_SIZE",
    "fast.local_search": "MAX_PASSES",
}
MODULES = {
    name: import_module(f"d2dcell.allocation.{module}")
    for module, names in CONSTANTS.items()
    for name in names.split()
}
CHANGES_PER_TRIAL = 3
LOG_DEVIATION = 0.4  # the standard deviation of a change's logarithm
COST_OF_DOUBLING = 0.002  # the share of the LP bound that is worth twice the time
MIN_SHARE_OF_RPA = 0.99
OTHER_SHAPES = [(5, 600, 600), (10, 600, 2), (120, 40, 3), (27, 400, 8)]
HELD_OUT_SEEDS = 100_000  # added to the seeds for the last table


def workloads(seed, rising):
    """Each workload's problems, and RPA's answers to them."""
    problems = {
        "Small cells": cells(seed, yardstick.SIZES["small"], 200),
        "Sidelink pools": cells(seed, yardstick.SIZES["pool"], 40),
        "Large cells": cells(seed, yardstick.SIZES["large"], 4),
        "Other shapes": [cell for size in OTHER_SHAPES for cell in cells(seed, size, 4)],
        "40 × 1000, rates √w": [tuning_problems.root(seed)],
        "40 × 1000, rates w + 10": [tuning_problems.linear(seed)],
        "Rates that rise with weights": [tuning_problems.rising(seed + s) for s in range(rising)],
    }
    return {name: (each, [solve(*one, "rpa") for one in each]) for name, each in problems.items()}


def measure(constants, work):
    """A row per workload: mean share of the LP bound, least share of RPA, and time.

    Numba freezes a constant when it compiles, and its cache does not notice a new value.
    So each set of constants gets a process of its own and an empty cache.
    """
    with TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        return run_in_subprocess(_measure_here, constants, work)


def _measure_here(constants, work):
    for name, value in constants.items():
        setattr(MODULES[name], name, value)
    logging.getLogger("d2dcell").setLevel(logging.ERROR)  # every trial compiles
    rows = []
    for problems, by_rpa in work.values():
        sum_rates = np.array([solve(*problem, "fast").sum_rate for problem in problems])
        fast_s, ssa_s = np.sum([_seconds(problem) for problem in problems], axis=0)
        of_bound = sum_rates / [answer.upper_bound for answer in by_rpa]
        of_rpa = sum_rates / [answer.sum_rate for answer in by_rpa]
        rows.append((of_bound.mean(), of_rpa.min(), fast_s / ssa_s))
    return np.array(rows)


def _seconds(problem):
    """CPU times of `fast` and `ssa`, in turns: their ratio holds as a machine's speed drifts."""

    def once(algorithm):
        start = time.process_time()
        solve(*problem, algorithm)
        return time.process_time() - start

    return np.min([(once("fast"), once("ssa")) for _ in range(2)], axis=0)


def score(rows):
    of_bound, of_rpa, relative_time = rows.T
    shortfall = np.maximum(MIN_SHARE_OF_RPA - of_rpa, 0)
    return np.mean(of_bound - COST_OF_DOUBLING * np.log2(relative_time) - shortfall)


def changed(constants, names, rng):
    """New values for a few of these constants. Whole numbers stay whole, and move by 1 or more."""
    changes = {}
    for name in rng.choice(names, min(CHANGES_PER_TRIAL, len(names)), replace=False).tolist():
        old = constants[name]
        new = old * rng.lognormal(0, LOG_DEVIATION)
        whole = max(int(np.ceil(new) if new > old else new), 1)
        changes[name] = whole if isinstance(old, int) else float(f"{new:.2g}")
    return changes


def search(start, names, trials, work, rng):
    best, best_score = start, score(measure(start, work))
    for trial in range(1, trials + 1):
        changes = changed(best, names, rng)
        gain = score(measure(best | changes, work)) - best_score
        print(f"Trial {trial}: {gain:+.4%} with {changes}", flush=True)
        if gain > 0:
            best, best_score = best | changes, best_score + gain
    return best


def report(title, constants, work):
    rows = measure(constants, work)
    print(f"\n{title}, on unseen problems (score {score(rows):.4%})\n")
    print_header("Problems", "Count", "Mean of LP bound", "Least of RPA", "Time over SSA's")
    for name, (of_bound, of_rpa, relative_time) in zip(work, rows, strict=True):
        count = str(len(work[name][0]))
        print_row(name, count, f"{of_bound:.2%}", f"{of_rpa:.2%}", f"{relative_time:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4, help="0 only measures the source's set")
    parser.add_argument(
        "--only", nargs="+", choices=MODULES, metavar="NAME", help="tune only these"
    )
    parser.add_argument("--rising", type=int, default=48, help="how many problems of that kind")
    parser.add_argument("--seed", type=int, default=0, help="of the problems and of the search")
    options = parser.parse_args()

    best = start = {name: getattr(module, name) for name, module in MODULES.items()}
    if options.trials:
        work, rng = workloads(options.seed, options.rising), np.random.default_rng(options.seed)
        best = search(start, options.only or list(MODULES), options.trials, work, rng)
    unseen = workloads(options.seed + HELD_OUT_SEEDS, options.rising)
    report("The source's constants", start, unseen)
    if changes := {name: value for name, value in best.items() if value != start[name]}:
        report(f"With {changes}", best, unseen)


if __name__ == "__main__":
    main()
