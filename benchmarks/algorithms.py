"""Speed and quality of the algorithms, against the yardstick: python -m benchmarks.algorithms

Prints the tables of docs/algorithms.md, draws its picture, and exits with 1 if a floor is missed.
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
PASSES, PASSES_S = 3, 3.0
# For each size of the yardstick: how many seeds, and the least speed-ups of rpa and fast.
PLAN = {"small": (100, 2, 10), "pool": (20, 2, 10), "large": (5, 5, 30)}
LEAST_SHARE = 0.99
GROWTH_SIZES = [(70, 1250, 8), (140, 2500, 8), (275, 5000, 8)]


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

    def __str__(self):
        percent = np.floor(self.share * 1e4 + 1e-3) / 100  # down, so that 100% means optimal
        return f"{three_digits(self.speedup)}×, {percent:.2f}%"


def workloads(first_seed, orlib):
    for size, (seeds, rpa, fast) in PLAN.items():
        n, m, k = yardstick.SIZES[size]
        for quantised, feedback in [(True, "quantised"), (False, "unquantised")]:
            cells = [yardstick.cell(first_seed + s, n, m, k, quantised) for s in range(seeds)]
            name = f"{n} × {m}, K = {k}, {feedback}"
            yield Workload(name, cells, {"rpa": rpa, "fast": fast}, has_optima=size != "large")
    if not orlib.is_dir():
        print(f"OR-Library is left out: there is no {orlib}", file=sys.stderr)
        return
    rows = list(csv.DictReader((orlib / "optima.csv").read_text().splitlines()))
    problems = [yardstick.orlib(orlib / row["file"])[int(row["problem"]) - 1] for row in rows]
    yield Workload("OR-Library", problems, {}, True, [float(row["optimum"]) for row in rows])


def ours(algorithm, problem):
    return solve(*problem, algorithm)


def timed(method, problems):
    """Each problem's shortest time over a few passes through them all, and the answers."""
    method(yardstick.cell(0, *yardstick.SIZES["small"]))
    passes = []
    while len(passes) < PASSES and np.sum(passes) < PASSES_S:
        answers, seconds = [], []
        for problem in problems:
            start = time.perf_counter()
            answers.append(method(problem))
            seconds.append(time.perf_counter() - start)
        passes.append(seconds)
    return np.min(passes, axis=0), answers


def measure(workload):
    """The baseline's median time, and the figures of each algorithm and peer."""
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
        figures[name] = Figures(np.median(seconds), speedup, shares.mean(), shares.min())
    return np.median(baseline_s), figures


def growth(algorithm, first_seed):
    """Nanoseconds per entry of the rate matrix at each size, and this process's peak MiB."""
    nanoseconds = []
    for n, m, k in GROWTH_SIZES:
        cells = [yardstick.cell(first_seed, n, m, k, quantised) for quantised in (True, False)]
        seconds, _ = timed(partial(ours, algorithm), cells)
        nanoseconds.append(seconds.mean() / (n * m) * 1e9)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return nanoseconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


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


def three_digits(number):
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")


def draw(results, path):
    """Share against time: a panel per workload, a point per method."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(2, 4, sharey=True).T.ravel()
    styles = {}
    for panel, (name, (baseline_s, figures)) in zip(panels, results.items(), strict=False):
        for (method, point), marker in zip(figures.items(), "os^vD+x", strict=False):
            # Shares crowd towards 100%, so the axis is the logarithm of what is missing.
            missing = max(1 - point.share, 1e-5)
            (styles[method],) = panel.loglog(point.seconds * 1e3, missing, marker, markersize=8)
        styles["SciPy's LP alone"] = panel.axvline(baseline_s * 1e3, color="grey", linestyle=":")
        panel.set_title(name, fontsize=10)
        panel.set(xlabel="Time per solve (ms)", xlim=(0.02, 8000), ylim=(1.5, 5e-6))
        panel.set_xticks([0.1, 1, 10, 100, 1000], ["0.1", "1", "10", "100", "1000"])
        panel.set_yticks(np.logspace(0, -5, 6), ["0%", "90%", "99%", "99.9%", "99.99%", "optimal"])
        panel.minorticks_off()
        panel.grid(alpha=0.25)
    for panel in panels[len(results) :]:
        panel.axis("off")
    panels[-1].legend(styles.values(), styles.keys(), loc="center", frameon=False)
    figure.supylabel("Share of the optimum (at 100 × 1000, of the LP bound)", fontsize=10)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first of the cells' seeds")
    parser.add_argument("--orlib", type=Path, default=ROOT.parent / "shared/data/orlib")
    parser.add_argument("--picture", type=Path, default=ROOT / "docs/images/algorithms.png")
    options = parser.parse_args()

    # First, while this process is small: a child's peak memory starts from its parent's.
    apart(ours, "fast", yardstick.cell(0, 2, 2, 1))  # compiles, if need be
    grown = {name: apart(growth, name, options.seed) for name in ("fast", "rpa")}
    missed = [f"{name} needs over 1 GiB" for name, (_, mib) in grown.items() if mib > 1024]

    methods, results = [*ALGORITHMS, *PEERS], {}
    print_header("Problems", "SciPy's LP", *methods)
    for workload in workloads(options.seed, options.orlib):
        baseline_s, figures = results[workload.name] = measure(workload)
        cells = [str(figures.get(name, "not run")) for name in methods]
        baseline = f"{three_digits(baseline_s * 1e3)} ms"
        print_row(workload.name, baseline, *cells)
        missed += missed_floors(workload, figures)
    print()
    print_header("Time per entry", *(f"{n} × {m}" for n, m, _ in GROWTH_SIZES), "Peak memory")
    for name, (nanoseconds, mib) in grown.items():
        print_row(name, *(f"{ns:.0f} ns" for ns in nanoseconds), f"{mib:.0f} MiB")
    draw(results, options.picture)
    if missed:
        sys.exit("\n".join(["Floors missed:", *missed]))


if __name__ == "__main__":
    main()
