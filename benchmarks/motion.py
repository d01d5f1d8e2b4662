"""What time costs: a moving slot against a still one, and memory against slots.

Run `python -m benchmarks.motion`; add `promise` for the outages of every model, or `finding` for
those of stale reports.
"""

import sys
import time
import tracemalloc
from typing import Any

from d2dcell import simulate
from d2dcell.engine.engine import Engine
from d2dcell_client import Scenario

CELL = {"subchannels": 27, "pairs": 100, "bits": 4, "algorithm": "fast"}
STANDARD = {"geometry": {"station_model": "uma", "d2d_model": "outdoor"}}
SLOTS, TURN = 2400, 40  # enough for every statistic to be renewed at 30 km/h, and often at 120


def play(drop: Engine, slots: int) -> float:
    """The processor time that it takes."""
    start = time.process_time()
    for _ in range(slots):
        drop.step(drop.decide())
    return time.process_time() - start


def speed(name: str, **settings: Any) -> None:
    """The drops take turns, so that all meet the same load on the machine."""
    speeds = 3, 30, 120
    motions = [{}] + [{"motion": {"speed_kmh": kmh, "delay_slots": 5}} for kmh in speeds]
    drops = [Engine(Scenario.of(CELL | settings | motion)) for motion in motions]
    for drop in drops:
        play(drop, TURN)
    turns = [[play(drop, TURN) for drop in drops] for _ in range(SLOTS // TURN)]
    still, *moving = (sum(seconds) / SLOTS for seconds in zip(*turns, strict=True))
    ratios = (f"{s / still:.2f}× at {kmh} km/h" for s, kmh in zip(moving, speeds, strict=True))
    print(f"{name}: {still * 1000:.2f} ms still; {', '.join(ratios)}", flush=True)


def memory() -> None:
    tracemalloc.start()
    drop, played = Engine(Scenario.of(CELL | {"motion": {"speed_kmh": 120, "delay_slots": 5}})), 0
    for slots in 1_000, 3_000, 6_000:
        tracemalloc.reset_peak()
        play(drop, slots - played)
        played, (held, peak) = slots, tracemalloc.get_traced_memory()
        print(
            f"slot {slots:,}: {held / 2**20:.1f} MiB held, {peak / 2**20:.1f} at most", flush=True
        )
    tracemalloc.stop()


def outages(name: str, **settings: Any) -> None:
    for row in simulate(algorithm="fast", rounds=[1, 2], **settings):
        figures = "d2d_outage", "cu_outage", "cu_unprotected", "throughput_bps_hz"
        spans = ("{:.3f} ({:.3f} to {:.3f})".format(row[f], *row[f"{f}_ci95"]) for f in figures)
        told = ", ".join(map("{} {}".format, figures, spans))
        print(f"{name}, {row['rounds']} rounds: {told}", flush=True)


def promise() -> None:
    """Unquantised feedback leaves no margin, so this is the hardest case."""
    hard = {"bits": "inf", "drops": 200, "slots": 10, "samples": 2000}
    for station, d2d in ("paper", "paper"), ("uma", "outdoor"), ("umi", "highway"):
        geometry = {"station_model": station, "d2d_model": d2d}
        outages(f"{station} and {d2d}, still", geometry=geometry, **hard)
        motion = {"speed_kmh": 100, "slot_ms": 10}
        outages(f"{station} and {d2d}, moving", geometry=geometry, motion=motion, **hard)
    for scenario in "urban", "highway":
        outages(scenario, scenario=scenario, **hard)


def finding() -> None:
    for delay in 0, 5:
        motion = {"speed_kmh": 30, "delay_slots": delay}
        outages(f"delay {delay}", motion=motion, bits=4, drops=100, slots=50)


def cost() -> None:
    speed("The paper's path loss")
    speed("UMa and outdoor", **STANDARD)
    speed("Two rounds", rounds=2)
    speed("Placed CUs", place_cus=True)
    memory()


if __name__ == "__main__":
    {"cost": cost, "promise": promise, "finding": finding}[[*sys.argv, "cost"][1]]()
