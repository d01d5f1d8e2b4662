"""What two rounds of feedback and proportional fairness gain, as Markdown tables.

    python -m benchmarks.beyond

Every ratio compares runs on the same drops and draws, in the `paper` scenario with q = 4.
Brackets hold 95% intervals. It exits with 1 if a target is missed.
"""

import sys

from d2dcell.lab.paper.results import Results
from d2dcell.lab.report.intervals import Estimate, ratio
from d2dcell.lab.sweep.plan import plan

OUTAGE_LIMIT = 0.1
# Subchannels, pairs, K, drops, and the least gain.
TWO_ROUND_TARGETS = [(10, 30, 3, 40, 1.15), (27, 100, 8, 16, 1.6)]
# Subchannels, pairs, the values of K to try, and drops.
CROWDED_CELLS = [(27, 100, [6, 8, 12, 16, 24], 10), (27, 400, [8, 12, 16, 24, 32, 48], 6)]
# A DRx's statistics cost pairs × K × samples, too much here at the usual 10,000.
CROWDED_SAMPLES = 2_000
SCHEMES = {
    "One round, `rpa`": {"rounds": 1, "algorithm": "rpa"},
    "Two rounds, `rpa`": {"rounds": 2, "algorithm": "rpa"},
    "Two rounds, `fast`": {"rounds": 2, "algorithm": "fast"},
}


def measure(label, *sweeps, **settings):
    runs = [run for sweep in sweeps or [{}] for run in plan(bits=4, **settings, **sweep)]
    return Results.of(runs, label=label)


def told(estimate, form):
    value, (low, high) = estimate
    return f"{value:{form}} [{low:{form}}, {high:{form}}]"


def figure(run, name, form):
    return told(Estimate(run.row[name], run.row[f"{name}_ci95"]), form)


def change(before, after, name, form):
    return f"{before.row[name]:{form}} → {after.row[name]:{form}}"


def print_table(title, header, rows):
    print(f"{title}\n")
    for cells in header, ["---"] * len(header), *rows:
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)


def two_rounds():
    rows, all_met = [], True
    for subchannels, pairs, k, drops, least in TWO_ROUND_TARGETS:
        cell = f"{subchannels} × {pairs}"
        size = {"subchannels": subchannels, "pairs": pairs, "drops": drops, "slots": 25}
        results = measure(cell, **size, k=k, rounds=[1, 2])
        one, two = results.where(rounds=1), results.where(rounds=2)
        gain = two.over(one)
        safe = max(two.row["d2d_outage"], two.row["cu_outage"]) <= OUTAGE_LIMIT
        all_met &= (met := gain.value >= least and safe)
        rows.append(
            [
                f"{cell}, K = {k}",
                drops,
                change(one, two, "throughput_bps_hz", ".1f"),
                told(gain, ".3f"),
                f"{least}: {'met' if met else 'missed'}",
                f"{one.row['d2d_outage']:.1%} → {figure(two, 'd2d_outage', '.1%')}",
                change(one, two, "cu_outage", ".1%"),
                change(one, two, "feedback_bits_per_slot", ",.0f"),
            ]
        )
    header = ["Cell", "Drops", "Throughput (bps/Hz)", "Gain", "Target"]
    header += ["D2D outage", "CU outage", "Bits a slot"]
    print_table("One round → two rounds, with `rpa`, 25 slots a drop:", header, rows)
    return all_met


def best_k():
    rows = []
    for subchannels, pairs, ks, drops in CROWDED_CELLS:
        cell = f"{subchannels} × {pairs}"
        size = {"subchannels": subchannels, "pairs": pairs, "drops": drops, "slots": 8}
        results = measure(cell, *SCHEMES.values(), **size, k=ks, samples=CROWDED_SAMPLES)
        bests = [results.where(**scheme).best() for scheme in SCHEMES.values()]
        for name, best in zip(SCHEMES, bests, strict=True):
            k = best.row["k"]
            rows.append(
                [
                    f"{cell}, {drops} drops",
                    name,
                    f"{k} (the end of the range)" if k in (ks[0], ks[-1]) else k,
                    f"{best.row['throughput_bps_hz']:.1f}",
                    "1" if best is bests[0] else told(best.over(bests[0]), ".2f"),
                    figure(best, "d2d_outage", ".1%"),
                    f"{best.row['cu_outage']:.1%}",
                ]
            )
    tried = "; ".join(f"{', '.join(map(str, ks))} for M = {m}" for _, m, ks, _ in CROWDED_CELLS)
    print_table(
        f"Each scheme at its best K (of {tried}), 8 slots a drop, {CROWDED_SAMPLES:,} samples:",
        ["Cell", "Scheme", "Best K", "Throughput (bps/Hz)", "Gain", "D2D outage", "CU outage"],
        rows,
    )


def fairness():
    policies = ["max_rate", "proportional_fair"]
    results = measure(
        "fairness", subchannels=10, pairs=60, k=3, policy=policies, drops=10, slots=400
    )
    greedy, fair = (results.where(policy=policy) for policy in policies)
    jain = [[drop["jain_fairness"] for drop in run.tallies[0]] for run in (fair, greedy)]
    targets = [
        ("Jain's index", "jain_fairness", ".3f", ratio(*jain), 1.8),
        ("Throughput (bps/Hz)", "throughput_bps_hz", ".1f", fair.over(greedy), 0.6),
    ]
    print_table(
        "Fairness at 10 × 60, K = 3, 10 drops of 400 slots:",
        ["", "`max_rate`", "`proportional_fair`", "Ratio", "Target"],
        [
            [
                title,
                *(format(run.row[name], form) for run in (greedy, fair)),
                told(gain, ".2f"),
                f"{least}: {'met' if gain.value >= least else 'missed'}",
            ]
            for title, name, form, gain, least in targets
        ],
    )
    return all(gain.value >= least for *_, gain, least in targets)


if __name__ == "__main__":
    met = [two_rounds(), fairness()]
    best_k()
    sys.exit(0 if all(met) else 1)
