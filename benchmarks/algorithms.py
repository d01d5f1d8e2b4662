"""Speed and quality of the algorithms, against the yardstick: python -m benchmarks.algorithms

Prints the tables of docs/algorithms.md, and exits with 1 if `fast`, `rpa` or `exact` has slipped.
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
from benchmarks.peers import PEERS, apart
from d2dcell.allocation import solve

ROOT = Path(__file__).resolve().parents[1]
ALGORITHMS = ["fast", "rpa", "ccsaa", "ssa", "exact"]
BASELINE = "SciPy's LP alone"
PASSES, PASSES_S = 3, 2.0
# For each size of the yardstick: how many seeds, and the least speed-ups of rpa and fast.
PLAN = {"small": (100, 2, 10), "pool": (20, 2, 10), "large": (6, 5, 30)}
LEAST_SHARE = 0.99
LARGEST = (275, 5000, 8)  # the station's limit


@dataclass
class Workload:
    name: str
    problems: list
    least_speedups: dict
    has_optima: bool = True
    published_optima: list | None = None


@dataclass
class Figures:
    seconds: float
    speedup: float
    share: float
    least_share: float


def cells(first_seed, size, count):
    """Every other one has quantised rates."""
    return [yardstick.cell(first_seed + s, *size, quantised=s % 2) for s in range(count)]


def workloads(first_seed, orlib):
    for name, (seeds, rpa, fast) in PLAN.items():
        size = n, m, k = yardstick.SIZES[name]
        problems, least = cells(first_seed, size, seeds), {"rpa": rpa, "fast": fast}
        yield Workload(f"{n} × {m}, K = {k}", problems, least, has_optima=name != "large")
    if not orlib.is_dir():
        print(f"OR-Library is left out: there is no {orlib}", file=sys.stderr)
        return
    rows = list(csv.DictReader((orlib / "optima.csv").read_text().splitlines()))
    problems = [yardstick.orlib(orlib / row["file"])[int(row["problem"]) - 1] for row in rows]
    yield Workload("OR-Library", problems, {}, True, [float(row["optimum"]) for row in rows])


def ours(algorithm, problem):
    return solve(*problem, algorithm)


def timed(method, problems):
    """Each problem's shortest CPU time over a few passes through them all, and the answers."""
    method(yardstick.cell(0, *yardstick.SIZES["small"]))
    passes = []
    while len(passes) < PASSES and np.sum(passes) < PASSES_S:
        answers, seconds = [], []
        for problem in problems:
            start = time.process_time()
            answers.append(method(problem))
            seconds.append(time.process_time() - start)
        passes.append(seconds)
    return np.min(passes, axis=0), answers


def measure(workload):
    """The baseline's mean time, and the figures of each algorithm and peer."""
    problems, runs = workload.problems, {}
    baseline_s, lp_bounds = timed(yardstick.scipy_lp, problems)
    for name in ALGORITHMS:
        if name != "exact" or workload.has_optima:
            seconds, answers = timed(partial(ours, name), problems)
            assignments = [answer.assignment for answer in answers]
            runs[name] = seconds, list(map(yardstick.sum_rate, problems, assignments))
    best = lp_bounds
    if workload.has_optima:
        runs |= {name: apart(timed, peer, problems) for name, peer in PEERS.items()}
        proved = workload.published_optima or runs["SciPy MILP"][1]
        best = [optimum or bound for optimum, bound in zip(proved, lp_bounds, strict=True)]
    figures = {}
    for name, (seconds, sum_rates) in runs.items():
        shares = np.array([rate or 0 for rate in sum_rates]) / best
        speedup = np.median(baseline_s / seconds)
        figures[name] = Figures(seconds.mean(), speedup, shares.mean(), shares.min())
    return np.mean(baseline_s), figures


def at_the_limit(algorithm, first_seed):
    """Seconds for a solve of the largest cell, and this process's peak MiB."""
    seconds, _ = timed(partial(ours, algorithm), cells(first_seed, LARGEST, 2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds.mean(), peak / (2**20 if sys.platform == "darwin" else 2**10)


def missed_floors(workload, figures):
    for name, least in workload.least_speedups.items():
        if figures[name].speedup < least:
            yield f"{workload.name}: {name} is under {least}× the baseline's speed"
    if figures["fast"].share < LEAST_SHARE:
        yield f"{workload.name}: fast is under {LEAST_SHARE:.0%}"
    if workload.published_optima and figures["exact"].least_share < 1:
        yield f"{workload.name}: exact missed a published optimum"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells):
    print_row(*cells)
    print_row(*["---"] * len(cells))


def milliseconds(seconds):
    digits = np.format_float_positional(seconds * 1e3, precision=2, fractional=False, trim="-")
    return f"{digits} ms"


def percent(share):
    return f"{np.floor(share * 1e4 + 1e-3) / 100:.2f}%"  # down, so that 100% means optimal


def print_tables(results, largest):
    baselines_s, columns = zip(*results.values(), strict=True)
    labels = {name: f"`{name}`" for name in ALGORITHMS}

    def print_rows(names, text):
        for name in names:
            row = [text(column[name]) if name in column else "not run" for column in columns]
            print_row(labels.get(name, name), *row)

    print_header("Share of the optimum", *results)
    print_rows([*ALGORITHMS, *PEERS], lambda figures: percent(figures.share))
    print()
    print_header("Time for a solve", *results)
    print_rows([*ALGORITHMS, *PEERS], lambda figures: milliseconds(figures.seconds))
    print_row(BASELINE, *map(milliseconds, baselines_s))
    print()
    print_header(
        "{} × {}, K = {}".format(*LARGEST), "Time for a solve", "The process's peak memory"
    )
    for name, (seconds, mib) in largest.items():
        print_row(labels[name], milliseconds(seconds), f"{mib:.0f} MiB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first of the cells' seeds")
    parser.add_argument("--orlib", type=Path, default=ROOT.parent / "shared/data/orlib")
    options = parser.parse_args()

    # First, while this process is small: a child's peak memory starts from its parent's.
    apart(ours, "fast", yardstick.cell(0, 2, 2, 1))  # compiles, if need be
    largest = {name: apart(at_the_limit, name, options.seed) for name in ("fast", "rpa")}
    missed = [f"{name} needs over 1 GiB" for name, (_, mib) in largest.items() if mib > 1024]

    results = {}
    for workload in workloads(options.seed, options.orlib):
        _, figures = results[workload.name] = measure(workload)
        missed += missed_floors(workload, figures)
    print_tables(results, largest)
    if missed:
        sys.exit("\n".join(["Floors missed:", *missed]))


if __name__ == "__main__":
    main()
