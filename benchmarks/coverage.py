"""How often the 95% intervals hold the truth, as a Markdown table.

    python -m benchmarks.coverage

Many drops of a cell stand for all of its drops, and give the truth. Experiments of a few drops
are then drawn from them, with replacement. In parentheses, a ratio that `simulate` warns of
counts as held.
"""

import numpy as np
from scipy.stats import skew

from d2dcell.lab.paper.results import Results
from d2dcell.lab.report.intervals import figures_of, gain, is_thin, throughputs
from d2dcell.lab.sweep.plan import plan

POPULATION, EXPERIMENTS, DROPS = 1_000, 4_000, (5, 10, 20, 50)
CELLS = {
    "Default": {},
    # Shadowing that stays, and two CUs: many drops deliver next to nothing.
    "Skewed": {"subchannels": 2, "pairs": 6, "bits": "inf", "motion": {}},
}
COMMON = {"drops": POPULATION, "slots": 10, "samples": 300}


def estimates(rpa, ccsaa, placed):
    figures = figures_of(rpa)
    return {
        "Throughput": figures["throughput_bps_hz"],
        "D2D outage": figures["d2d_outage"],
        "CUs served": figures["cu_served"],
        "Ratio of `ccsaa` to `rpa`": gain(ccsaa, rpa),
        "Ratio of `place_cus` to none": gain(placed, rpa),
    }


def coverage(runs, drops, rng):
    """By figure, the share that held the truth, of the experiments that gave an interval."""
    truths = estimates(*runs)
    outcomes = {name: [] for name in truths}
    for chosen in rng.integers(POPULATION, size=(EXPERIMENTS, drops)).tolist():
        rpa, *others = ([run[i] for i in chosen] for run in runs)
        warnings = [False] * 3 + [is_thin(other, rpa) for other in others]
        found = estimates(rpa, *others).items()
        for (name, (_, ends)), warned in zip(found, warnings, strict=True):
            if ends:
                held = ends[0] <= truths[name].value <= ends[1]
                outcomes[name].append((held, held or warned))
    shares = {name: np.mean(pairs, axis=0) for name, pairs in outcomes.items()}
    return {
        name: f"{held:.0%}" + (f" ({either:.0%})" if either - held > 0.01 else "")
        for name, (held, either) in shares.items()
    }


def population(settings):
    variants = {}, {"algorithm": "ccsaa"}, {"place_cus": True}
    runs = [run for variant in variants for run in plan(**COMMON, **settings, **variant)]
    return Results.of(runs, label="drops").tallies


if __name__ == "__main__":
    print(f"| Cell | Figure | {' | '.join(f'{drops} drops' for drops in DROPS)} |")
    print("|---" * (2 + len(DROPS)) + "|")
    for cell, settings in CELLS.items():
        runs, rng = population(settings), np.random.default_rng(0)
        columns = [coverage(runs, drops, rng) for drops in DROPS]
        title = f"{cell}, skewness {skew(throughputs(runs[0])):.1f}"
        for name in columns[0]:
            print(f"| {title} | {name} | {' | '.join(c[name] for c in columns)} |")
