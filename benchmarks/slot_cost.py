"""What motion, traffic and full CSI add to a slot: `python -m benchmarks.slot_cost`.

The drops take turns, so that all meet the same load on the machine. Times are processor times.
"""

import time
import tracemalloc

from benchmarks.algorithms import print_header, print_row
from d2dcell import Drop

CELL = {"subchannels": 27, "pairs": 100, "bits": 4, "algorithm": "fast"}
SLOTS, SLOTS_PER_TURN = 2400, 40  # enough for every statistic to be renewed at 30 km/h


def moving(speed_kmh):
    return {"motion": {"speed_kmh": speed_kmh, "delay_slots": 5}}


def poisson(interval_ms):
    return {"traffic": {"arrivals": "poisson", "interval_ms": interval_ms, "deadline_ms": 20}}


SETTINGS = {
    "Nothing": {},
    "Traffic, a packet every 100 ms": {"traffic": {}},
    "Traffic, Poisson every 10 ms": poisson(10),
    "Traffic, Poisson every 1 ms (overload)": poisson(1),
    "Motion at 3 km/h": moving(3),
    "Motion at 30 km/h": moving(30),
    "Motion at 120 km/h": moving(120),
    "Full CSI": {"csi": "full"},
}


def seconds_for(drop, slots):
    start = time.process_time()
    for _ in range(slots):
        drop.step()
    return time.process_time() - start


def print_times():
    drops = {name: Drop(**CELL, **settings) for name, settings in SETTINGS.items()}
    for drop in drops.values():
        seconds_for(drop, SLOTS_PER_TURN)
    seconds = dict.fromkeys(drops, 0.0)
    for _ in range(SLOTS // SLOTS_PER_TURN):
        for name, drop in drops.items():
            seconds[name] += seconds_for(drop, SLOTS_PER_TURN)
    print_header("With", "A slot, ms", "Against nothing")
    for name, taken in seconds.items():
        print_row(name, f"{1000 * taken / SLOTS:.2f}", f"{taken / seconds['Nothing']:.2f}×")


def print_memory():
    print("\nAt 120 km/h, with traffic in overload:")
    tracemalloc.start()
    drop, done = Drop(**CELL, **moving(120), **poisson(1)), 0
    for slots in 2_000, 4_000:
        seconds_for(drop, slots - done)
        done = slots
        print(f"slot {slots:,}: {tracemalloc.get_traced_memory()[0] / 2**20:.1f} MiB held")
    tracemalloc.stop()


if __name__ == "__main__":
    print_times()
    print_memory()
