"""What each option and each assumption is worth, as Markdown tables.

    python -m benchmarks.beyond [TABLE ...] [--gains FILE --interference FILE]

Every ratio compares runs on the same drops. Brackets hold 95% intervals, from a bootstrap over
those drops. With the two files, `loop` also runs on that measured channel.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import bootstrap

from benchmarks.algorithms import print_header, print_row
from d2dcell import simulate

# With [motion] and no delay, shadowing is one value a link, and not one for each subchannel.
PER_LINK = {"motion": {"speed_kmh": 30.0}}
SHADOWING = {"Per link": PER_LINK, "Per subchannel": {}}
STALE = {"motion": {"speed_kmh": 30.0, "delay_slots": 5}}

PLACING, TWO_ROUNDS, RELEASING = {"place_cus": True}, {"rounds": 2}, {"release_below": 0.05}
ALL_THREE = PLACING | TWO_ROUNDS | RELEASING | {"algorithm": "fast"}
SMALL_CELL = {"bits": 4, "drops": 200, "slots": 25}


class Run(NamedTuple):
    """A run's row, and the throughput of each of its drops."""

    row: dict
    throughputs: np.ndarray

    @classmethod
    def of(cls, **settings):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "drops.jsonl")
            (row,) = simulate(**settings, per_drop=path)
            drops = map(json.loads, path.read_text().splitlines())
            return cls(row, np.array([drop["throughput_bps_hz"] for drop in drops]))

    def gain_over(self, baseline):
        if self is baseline:
            return f"1× ({self.row['throughput_bps_hz']:.1f} bps/Hz)"

        def ratio(ours, theirs, axis=-1):
            return ours.sum(axis) / theirs.sum(axis)

        paired = self.throughputs, baseline.throughputs
        low, high = bootstrap(paired, ratio, paired=True, rng=0).confidence_interval
        return f"{ratio(*paired):.2f}× [{low:.2f}, {high:.2f}]"

    def shares(self, *names):
        return [f"{self.row[name]:.1%}" for name in names]

    def interval(self, name, form):
        low, high = self.row[f"{name}_ci95"]
        return f"{self.row[name]:{form}} [{low:{form}}, {high:{form}}]"


def changes(before, after, *names, form=".1%"):
    return [f"{before.row[name]:{form}} → {after.row[name]:{form}}" for name in names]


SCHEME_COLUMNS = "Throughput", "CUs' rate, bps/Hz", "CUs served", "D2D outage", "CU outage"


def scheme_cells(run, baseline):
    shares = run.shares("cu_served", "d2d_outage", "cu_outage")
    return run.gain_over(baseline), f"{run.row['cu_rate_bps_hz']:.1f}", *shares


def print_schemes(schemes, **cell):
    """A row for each scheme, against the first."""
    print_header("Scheme", *SCHEME_COLUMNS, "Unprotected", "Feedback bits")
    runs = []
    for name, scheme in schemes.items():
        runs.append(run := Run.of(**cell | scheme))
        bits = f"{run.row['feedback_bits_per_slot']:,.0f}"
        print_row(name, *scheme_cells(run, runs[0]), *run.shares("cu_unprotected"), bits)


def options():
    schemes = {
        "The paper's": {},
        "Placing the CUs": PLACING,
        "Two rounds": TWO_ROUNDS,
        "Releasing below 5%": RELEASING,
        "All three, with `fast`": ALL_THREE,
    }
    for shadowing, world in SHADOWING.items():
        print(f"\n{shadowing}:\n")
        print_schemes(schemes, **SMALL_CELL, **world)


def assumptions():
    ideal = ALL_THREE | {"link_adaptation": "ideal"}
    full_csi = ideal | {"csi": "full", "algorithm": "full_csi"}
    schemes = {
        "The paper's scheme": {},
        "Our options": ALL_THREE,
        "And ideal link adaptation": ideal,
        "And full CSI, with `full_csi`": full_csi,
        "And no protection of the CUs": full_csi | {"protect_cus": False, "release_below": 0.0},
    }
    print_schemes(schemes, **SMALL_CELL, **PER_LINK)


def crowded():
    """Each scheme's K is chosen on the drops of one seed, and measured on those of another."""
    print_header("Shadowing", "Scheme", "Best K", *SCHEME_COLUMNS)
    # A receiver's statistics cost pairs × K × samples, which is too much here at the usual 10,000.
    cell = {"subchannels": 27, "pairs": 400, "bits": 4, "samples": 2000, "slots": 8}
    schemes = {
        "The paper's": {},
        "Placing, two rounds, `fast`": ALL_THREE | {"release_below": 0.0},
        "And releasing below 5%": ALL_THREE,
    }
    for shadowing, world in SHADOWING.items():
        runs = []
        for name, scheme in schemes.items():
            settings = cell | world | scheme
            trials = simulate(**settings, k=[6, 8, 12, 16, 24], seed=1, drops=10)
            k = max(trials, key=lambda row: row["throughput_bps_hz"])["k"]
            runs.append(run := Run.of(**settings, k=k, drops=60))
            print_row(shadowing, name, str(k), *scheme_cells(run, runs[0]))


def stale():
    print_header("Age of reports", "Rounds", "D2D outage", "CU outage", "Throughput, bps/Hz")
    for age, world in ("Fresh", PER_LINK), ("5 ms", STALE):
        for rounds in 1, 2:
            run = Run.of(**world, rounds=rounds, bits=4, algorithm="fast", drops=300, slots=50)
            outages = (run.interval(name, ".1%") for name in ("d2d_outage", "cu_outage"))
            print_row(age, str(rounds), *outages, run.interval("throughput_bps_hz", ".1f"))


def loop(gains=None, interference=None):
    print_header("Channel", "Drops", "Throughput", "D2D outage", "CU outage", "CUs served")
    late = STALE | {"bits": 4, "samples": 2000, "drops": 120}
    worlds = {
        "Fresh reports, q = 2": PER_LINK | {"samples": 2000, "drops": 40},
        "5 ms old, q = 4": late,
        "5 ms old, two rounds and placing": late | TWO_ROUNDS | PLACING,
    }
    if gains:
        measured = {"gains": gains, "interference": interference, "bits": "inf", "drops": 20}
        worlds["Measured, unquantised, two rounds"] = measured | TWO_ROUNDS
    for name, world in worlds.items():
        off, on = (
            Run.of(**world, outer_loop=is_on, algorithm="fast", slots=2000)
            for is_on in (False, True)
        )
        shares = changes(off, on, "d2d_outage", "cu_outage", "cu_served")
        print_row(name, str(world["drops"]), on.gain_over(off), *shares)


def fairness():
    print_header("Cell", "Throughput", "Jain's index")
    cell = PER_LINK | {"pairs": 60, "bits": 4, "drops": 30, "slots": 400}
    greatest, fair = (Run.of(**cell, policy=name) for name in ("max_rate", "proportional_fair"))
    indices = changes(greatest, fair, "jain_fairness", form=".2f")
    print_row("10 × 60, K = 3", fair.gain_over(greatest), *indices)


def limits():
    """Two rounds of unquantised feedback leave no margin, so they test the limits hardest."""
    print_header("Channel", "D2D outage", "CU outage")
    hardest = {"bits": "inf", "rounds": 2, "algorithm": "fast", "samples": 2000}
    worlds = {name: {"scenario": name} for name in ("urban", "highway")}
    for station, d2d in ("paper", "paper"), ("uma", "outdoor"), ("umi", "highway"):
        still = {"geometry": {"station_model": station, "d2d_model": d2d}}
        worlds[f"{station} and {d2d}, still"] = still
        worlds[f"{station} and {d2d}, moving"] = still | {
            "motion": {"speed_kmh": 100, "slot_ms": 10}
        }
    for name, world in worlds.items():
        run = Run.of(**world, **hardest, drops=200, slots=10)
        print_row(name, run.interval("d2d_outage", ".1%"), run.interval("cu_outage", ".1%"))


if __name__ == "__main__":
    every = options, assumptions, crowded, stale, loop, fairness, limits
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--gains")
    parser.add_argument("--interference")
    asked = parser.parse_args()
    for name in asked.tables or tables:
        if name == "loop":
            loop(asked.gains, asked.interference)
        else:
            tables[name]()
        print()
