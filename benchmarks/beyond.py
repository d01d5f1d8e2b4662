"""What each option beyond the paper gains, as Markdown tables.

    python -m benchmarks.beyond [rounds] [fairness] [placing] [crowded] [loop GAINS INTERFERENCE]

Every ratio compares runs on the same drops and draws. Brackets hold 95% intervals. `loop` also
plays a measured air, if it is given the two files.
"""

import sys

from benchmarks.algorithms import print_header, print_row
from d2dcell import simulate

# With [motion] and no delay, shadowing is one value a link, and not one for each subchannel.
SHADOWING = {"per subchannel": {}, "per link": {"motion": {"speed_kmh": 30.0}}}
STALE = {"bits": 4, "motion": {"speed_kmh": 30.0, "delay_slots": 5}}


def compare(name, values, **settings):
    """The rows without and with an option."""
    return simulate(**{name: values}, baseline={name: values[0]}, **settings)


def gain(row):
    return "{:.2f}× [{:.2f}, {:.2f}]".format(row["throughput_ratio"], *row["throughput_ratio_ci95"])


def change(rows, *names, form=".1%"):
    return [" → ".join(format(row[name], form) for row in rows) for name in names]


def rounds():
    print_header("Cell", "Throughput", "D2D outage", "Feedback bits a slot")
    for subchannels, pairs, k, drops in (10, 30, 3, 40), (27, 100, 8, 16):
        cell = {"subchannels": subchannels, "pairs": pairs, "k": k}
        rows = compare("rounds", [1, 2], **cell, bits=4, drops=drops, slots=25)
        bits = change(rows, "feedback_bits_per_slot", form=",.0f")
        print_row(
            f"{subchannels} × {pairs}, K = {k}", gain(rows[1]), *change(rows, "d2d_outage"), *bits
        )


def fairness():
    print_header("Cell", "Throughput", "Jain's index")
    rows = compare(
        "policy", ["max_rate", "proportional_fair"], pairs=60, bits=4, drops=10, slots=400
    )
    print_row("10 × 60, K = 3", gain(rows[1]), *change(rows, "jain_fairness", form=".2f"))


def placing():
    print_header("Shadowing", "Throughput", "Closed", "CUs served", "D2D outage", "CU outage")
    for name, world in SHADOWING.items():
        rows = compare("place_cus", [False, True], **world, bits=4, drops=100, slots=25)
        shares = change(rows, "cu_unprotected", "cu_served", "d2d_outage", "cu_outage")
        print_row(name.capitalize(), gain(rows[1]), *shares)


def crowded():
    """A DRx's statistics cost pairs × K × samples, too much here at the usual 10,000."""
    print_header("Shadowing", "Scheme", "Best K", "Throughput", "D2D outage", "CU outage")
    cell = {"subchannels": 27, "pairs": 400, "bits": 4, "samples": 2000, "drops": 10, "slots": 8}
    schemes = {
        "The paper's": {},
        "Two rounds": {"rounds": 2, "algorithm": "fast"},
        "Two rounds, placing": {"rounds": 2, "algorithm": "fast", "place_cus": True},
    }
    for shadowing, world in SHADOWING.items():
        papers = None
        for name, scheme in schemes.items():
            rows = simulate(**cell, **world, **scheme, k=[6, 8, 12, 16, 24, 32])
            best = max(rows, key=lambda row: row["throughput_bps_hz"])
            papers = papers or best["throughput_bps_hz"]
            outages = change([best], "d2d_outage", "cu_outage")
            print_row(
                shadowing.capitalize(),
                name,
                str(best["k"]),
                f"{best['throughput_bps_hz'] / papers:.1f}×",
                *outages,
            )


def loop(gains=None, interference=None):
    print_header("World", "Throughput", "D2D outage", "CU outage", "CUs served")
    worlds = {
        "`paper`, q = 2": {},
        "30 km/h, 5 ms late, q = 4": STALE,
        "The same, two rounds": STALE | {"rounds": 2},
        "The same, two rounds and placing": STALE | {"rounds": 2, "place_cus": True},
    }
    if gains:
        files = {"gains": gains, "interference": interference}
        worlds["Measured, unquantised, two rounds"] = files | {"bits": "inf", "rounds": 2}
    for name, world in worlds.items():
        rows = compare("outer_loop", [False, True], **world, drops=20, slots=2000)
        print_row(name, gain(rows[1]), *change(rows, "d2d_outage", "cu_outage", "cu_served"))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rounds, fairness, placing, crowded, loop)}
    files = [word for word in sys.argv[1:] if word not in parts]
    for name in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[name](*files if name == "loop" else ())
        print()
