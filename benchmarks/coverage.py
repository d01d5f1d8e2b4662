"""How often the 95% intervals contain the true value, as a Markdown table.

    python -m benchmarks.coverage

Many drops of a cell stand for all of its drops, and give the true value. Experiments of a few
drops are then drawn from them, with replacement. In parentheses, an interval that `simulate` warns
of counts as containing it.
"""

from collections import defaultdict

import numpy as np

from d2dcell.lab.paper.results import Results
from d2dcell.lab.plan import plan
from d2dcell.lab.report.estimates import (
    THROUGHPUT,
    differs_in_few_drops,
    estimate,
    paired_difference,
    shares_from_few_drops,
    throughput_ratio,
)

POPULATION, EXPERIMENTS, DROPS = 500, 1_000, (5, 10, 20, 50)
COMMON = {"drops": POPULATION, "slots": 10, "samples": 300}
# For each cell: its settings, the metrics to check, and the changes to compare with it.
CHANGES = {"`ccsaa`": {"algorithm": "ccsaa"}, "`place_cus`": {"place_cus": True}}
CELLS = {
    "Default": ({}, [THROUGHPUT, "d2d_outage", "cu_outage", "cu_served"], CHANGES),
    # With per-link shadowing and two CUs, many drops deliver next to nothing.
    "Skewed": (
        {"subchannels": 2, "pairs": 6, "bits": "inf", "motion": {}},
        [THROUGHPUT, "d2d_outage", "cu_outage", "cu_served"],
        CHANGES,
    ),
    "Traffic": (
        {
            "subchannels": 4,
            "pairs": 8,
            "algorithm": "fast",
            "slots": 100,
            "drops": 200,
            "traffic": {"arrivals": "poisson", "interval_ms": 10, "deadline_ms": 20},
        },
        ["packet_delivery", "delay_ms", "delay_p95_ms"],
        {},
    ),
}


def estimates(metrics, drops, changed):
    """Each estimate by its title, with whether `simulate` would warn of it."""
    doubtful = set(shares_from_few_drops(drops))
    found = {f"`{name}`": (estimate(name, drops), name in doubtful) for name in metrics}
    for title, others in changed.items():
        is_doubtful = differs_in_few_drops(THROUGHPUT, others, drops)
        found[f"Ratio of {title}"] = throughput_ratio(others, drops), is_doubtful
        found[f"Difference in `cu_rate_bps_hz` of {title}"] = (
            paired_difference("cu_rate_bps_hz", others, drops),
            differs_in_few_drops("cu_rate_bps_hz", others, drops),
        )
    return found


def coverage(metrics, population, changed, drops, rng):
    """By title, the share of the intervals that contained the true value."""
    truths = estimates(metrics, population, changed)
    outcomes = defaultdict(list)
    for chosen in rng.integers(len(population), size=(EXPERIMENTS, drops)).tolist():
        sample = [population[number] for number in chosen]
        changed_samples = {title: [each[n] for n in chosen] for title, each in changed.items()}
        for title, (found, is_doubtful) in estimates(metrics, sample, changed_samples).items():
            if found.interval:
                low, high = found.interval
                contains = low <= truths[title][0].value <= high
                outcomes[title].append((contains, contains or is_doubtful))
    cells = {}
    for title in truths:
        contained, or_warned = np.mean(outcomes[title], axis=0)
        cells[title] = f"{contained:.0%}"
        if or_warned - contained > 0.01:
            cells[title] += f" ({or_warned:.0%})"
    return cells


def main():
    print(f"| Cell | Estimate | {' | '.join(f'{drops} drops' for drops in DROPS)} |")
    print("|---" * (2 + len(DROPS)) + "|")
    for cell, (settings, metrics, changes) in CELLS.items():
        variants = [{}, *changes.values()]
        runs = [run for change in variants for run in plan(**COMMON | settings | change)]
        population, *others = Results.of(runs, progress_label=cell).drops
        changed, rng = dict(zip(changes, others, strict=True)), np.random.default_rng(0)
        columns = [coverage(metrics, population, changed, drops, rng) for drops in DROPS]
        for title in columns[0]:
            print(f"| {cell} | {title} | {' | '.join(column[title] for column in columns)} |")


if __name__ == "__main__":
    main()
