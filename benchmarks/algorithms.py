"""Speed and quality of the algorithms: python -m benchmarks.algorithms

Prints the tables of docs/algorithms.md in two to three minutes, and exits with 1 if `fast`, `rpa`
or `exact` has fallen below its floor.
"""

import argparse
import csv
import resource
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import yardstick
from benchmarks.peers import PEERS, run_in_subprocess
from d2dcell import Drop, simulate, solve
from d2dcell.allocation.solver import answer_of

ROOT = Path(__file__).resolve().parents[1]
ALGORITHMS = ["fast", "rpa", "greedy", "ccsaa", "ssa", "random", "exact"]
REFERENCE = "SciPy's LP alone"
MAX_PASSES, MAX_PASSES_S = 3, 2.0
# For each size of the yardstick: how many cells, and the least speed-ups over the reference.
PLAN = {
    "small": (100, {"rpa": 2, "fast": 10}),
    "pool": (20, {"rpa": 2, "fast": 10}),
    "large": (6, {"rpa": 5, "fast": 30}),
}
MIN_SHARE_OF_FAST = 0.99
LARGEST = (275, 5000, 8)  # the station's limit
MAX_MEMORY_MIB = 1024

BASELINES = ["fast", "rpa", "greedy", "random", "full_csi"]
BASELINE_DROPS, BASELINE_SLOTS = 100, 20
# With motion, a link has one shadowing value, and not one for each subchannel.
PER_LINK_SHADOWING = {"motion": {"speed_kmh": 30}}


@dataclass
class Workload:
    name: str
    problems: list
    min_speedups: dict
    has_optima: bool = True
    published_optima: list | None = None


@dataclass
class Result:
    """One method on one workload. Shares are of the optimum, or else of the LP bound."""

    seconds: float
    speedup: float
    mean_share: float
    min_share: float


def cells(first_seed, size, count):
    """Every other one has quantised rates."""
    return [yardstick.cell(first_seed + n, *size, quantised=n % 2) for n in range(count)]


def size_label(size):
    return "{} × {}, K = {}".format(*size)


def workloads(first_seed, orlib):
    for name, (count, min_speedups) in PLAN.items():
        size = yardstick.SIZES[name]
        problems = cells(first_seed, size, count)
        yield Workload(size_label(size), problems, min_speedups, has_optima=name != "large")
    if not orlib.is_dir():
        print(f"OR-Library is left out: there is no {orlib}", file=sys.stderr)
        return
    rows = list(csv.DictReader((orlib / "optima.csv").read_text().splitlines()))
    problems = [yardstick.orlib(orlib / row["file"])[int(row["problem"]) - 1] for row in rows]
    optima = [float(row["optimum"]) for row in rows]
    yield Workload("OR-Library", problems, min_speedups={}, published_optima=optima)


def solve_with(algorithm, problem):
    return solve(*problem, algorithm)


def timed(method, problems):
    """Each problem's shortest CPU time over a few passes through them all, and the answers."""
    method(problems[0])  # imports and compiles
    passes = []
    while len(passes) < MAX_PASSES and np.sum(passes) < MAX_PASSES_S:
        answers, seconds = [], []
        for problem in problems:
            start = time.process_time()
            answers.append(method(problem))
            seconds.append(time.process_time() - start)
        passes.append(seconds)
    return np.min(passes, axis=0), answers


def measure(workload):
    """A `Result` for each algorithm, each peer and the reference."""
    problems, runs = workload.problems, {}
    reference_s, lp_bounds = runs[REFERENCE] = timed(yardstick.scipy_lp, problems)
    for name in ALGORITHMS:
        if name != "exact" or workload.has_optima:
            seconds, answers = timed(partial(solve_with, name), problems)
            assignments = [answer.assignment for answer in answers]
            runs[name] = seconds, list(map(yardstick.sum_rate, problems, assignments))
    best = lp_bounds
    if workload.has_optima:
        runs |= {name: run_in_subprocess(timed, peer, problems) for name, peer in PEERS.items()}
        optima = workload.published_optima or runs["SciPy MILP"][1]
        best = [optimum or bound for optimum, bound in zip(optima, lp_bounds, strict=True)]
    results = {}
    for name, (seconds, sum_rates) in runs.items():
        shares = np.array([rate or 0 for rate in sum_rates]) / best
        speedup = np.median(reference_s / seconds)
        results[name] = Result(seconds.mean(), speedup, shares.mean(), shares.min())
    return results


def measure_largest(algorithm, first_seed):
    """Seconds for a solve of the largest cell, and this process's peak memory in MiB."""
    seconds, _ = timed(partial(solve_with, algorithm), cells(first_seed, LARGEST, 2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds.mean(), peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure_simulated_slots(seed):
    """Each algorithm's mean time on the simulator's own problems, which `full_csi` needs."""
    subchannels, pairs, k = yardstick.SIZES["pool"]
    settings = {"subchannels": subchannels, "pairs": pairs, "k": k, "bits": 4, "csi": "full"}
    drops = [Drop(drop=number, seed=seed, **settings) for number in range(4)]
    problems = [drop.step().problem for drop in drops for _ in range(10)]
    return {
        name: timed(partial(answer_of, algorithm=name), problems)[0].mean()
        for name in [*ALGORITHMS, "full_csi"]
    }


def missed_floors(workload, results):
    for name, min_speedup in workload.min_speedups.items():
        if results[name].speedup < min_speedup:
            yield f"{workload.name}: {name} is under {min_speedup}× the speed of {REFERENCE}"
    if results["fast"].mean_share < MIN_SHARE_OF_FAST:
        yield f"{workload.name}: fast is under {MIN_SHARE_OF_FAST:.0%}"
    if workload.published_optima and results["exact"].min_share < 1:
        yield f"{workload.name}: exact missed a published optimum"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells):
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_table(title, columns, names):
    """`columns` maps each heading to that column's text by method."""
    print_header(title, *columns)
    for name in names:
        label = name if name in [*PEERS, REFERENCE] else f"`{name}`"
        print_row(label, *(column.get(name, "") for column in columns.values()))
    print()


def milliseconds(seconds):
    digits = np.format_float_positional(seconds * 1e3, precision=2, fractional=False, trim="-")
    return f"{digits} ms"


def percent(share):
    return f"{np.floor(share * 1e4 + 1e-3) / 100:.2f}%"  # rounded down, so 100% means optimal


def print_baselines(seed):
    """Throughput over that of `fast`, under each kind of link adaptation, on the same drops."""
    columns = {}
    for link_adaptation in "reported", "ideal":
        rows = simulate(
            algorithm=BASELINES,
            baseline={"algorithm": "fast"},
            link_adaptation=link_adaptation,
            csi="full",
            bits=4,
            seed=seed,
            drops=BASELINE_DROPS,
            slots=BASELINE_SLOTS,
            **PER_LINK_SHADOWING,
        )
        columns[f'`link_adaptation = "{link_adaptation}"`'] = {
            row["algorithm"]: "{:.3f}× [{:.3f}, {:.3f}]".format(
                row["throughput_ratio"], *row["throughput_ratio_ci95"]
            )
            for row in rows
        }
    print_table("Throughput over that of `fast`", columns, BASELINES[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first of the cells' seeds")
    parser.add_argument("--orlib", type=Path, default=ROOT.parent / "shared/data/orlib")
    options = parser.parse_args()

    # First, while this process is small: a child's peak memory starts from its parent's.
    run_in_subprocess(solve_with, "fast", yardstick.cell(0, 2, 2, 1))  # compiles, if need be
    missed, largest = [], {}
    for name in "fast", "rpa":
        seconds, memory_mib = run_in_subprocess(measure_largest, name, options.seed)
        largest[name] = f"{milliseconds(seconds)}, {memory_mib:.0f} MiB"
        if memory_mib > MAX_MEMORY_MIB:
            missed.append(f"{name} needs over {MAX_MEMORY_MIB} MiB")

    shares, times = {}, {}
    for workload in workloads(options.seed, options.orlib):
        results = measure(workload)
        shares[workload.name] = {name: percent(each.mean_share) for name, each in results.items()}
        times[workload.name] = {name: milliseconds(each.seconds) for name, each in results.items()}
        missed += missed_floors(workload, results)
    times[size_label(LARGEST)] = largest
    simulated = measure_simulated_slots(options.seed)
    times["Simulated 27 × 100"] = {name: milliseconds(each) for name, each in simulated.items()}

    print_table("Share of the optimum", shares, [*ALGORITHMS, *PEERS])
    print_table("Time for a solve", times, [*ALGORITHMS, "full_csi", *PEERS, REFERENCE])
    print_baselines(options.seed)
    if missed:
        sys.exit("\n".join(["Floors missed:", *missed]))


if __name__ == "__main__":
    main()
