"""Checks that need a run's channel, station or algorithm. They come before any work."""

import logging
from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from d2dcell.allocation import solve
from d2dcell.allocation.registry import check_csi
from d2dcell.engine.engine import Engine
from d2dcell_channel.factory import open_channel
from d2dcell_channel.model import ChannelModel

from .runs import Run, has_given_nodes
from .sharing import channel_key

_log = logging.getLogger("d2dcell")

# A drop with traffic should last this many times the longer of the interval and the deadline.
_MIN_TRAFFIC_PERIODS = 5


def check_runs(runs: Sequence[Run]) -> None:
    """Raises a ValueError if a run would fail, and warns of results that could mislead."""
    for run in runs:
        check_csi(run.scenario.algorithm, run.scenario.csi)
    if sizes := [run.pairs for run in runs if run.config.algorithm == "exhaustive"]:
        zeros = np.zeros((1, max(sizes)))
        solve(zeros, zeros, [0.0], 1, "exhaustive")  # It refuses too many pairs.

    warnings: list[str] = []
    for run in {(channel_key(r), r.drops, r.slots, r.scenario.csi): r for r in runs}.values():
        channel = open_channel(run.scenario, run.config, slots=run.slots)
        channel.check_slots(run.slots, run.drops)
        if run.scenario.csi == "full":
            channel.check_full_csi(run.config.subchannels)
        warnings += _repeated_channel_warning(run, channel)
    for run in {_statistics_key(run): run for run in runs}.values():
        _start_small_cell(run)

    if with_traffic := [run for run in runs if run.scenario.traffic]:
        shortest = min(with_traffic, key=lambda run: run.slots / _slots_for_traffic(run))
        warnings += _short_drop_warning(shortest)
    for warning in dict.fromkeys(warnings):
        _log.warning("%s", warning)


def _statistics_key(run: Run) -> tuple[object, ...]:
    return channel_key(run), run.config.d2d_outage, run.config.cu_outage, run.scenario.law


def _start_small_cell(run: Run) -> None:
    """Starting a cell shows whether there are enough samples for the outage limits."""
    scenario, config = run.scenario, run.config
    if not has_given_nodes(scenario):
        # One pair is enough to show it, and needs no more samples than the limits do.
        smaller = {"pairs": 1}
        if not scenario.interference:
            enough = ceil(1 / min(config.d2d_outage, config.cu_outage)) + 1
            smaller["samples"] = min(scenario.samples, enough)
        scenario = scenario.model_copy(update=smaller)
    Engine(scenario, slots=run.slots)


def _repeated_channel_warning(run: Run, channel: ChannelModel) -> Iterator[str]:
    if run.drops == 1 or not channel.same_in_every_drop:
        return
    if run.scenario.measured:
        yield (
            "every drop replays the same measured snapshots, so the intervals hold for those "
            "snapshots only, and not for the channel that they came from. To give each drop its "
            "own stretch, set measured.separate_drops = true"
        )
    else:
        yield (
            "every drop has the same channel, so the intervals hold for that channel only. To "
            "vary it, give snapshots, or a function that draws a Channel for each drop"
        )


def _slots_for_traffic(run: Run) -> int:
    traffic = run.scenario.traffic
    assert traffic is not None
    period_ms = max(traffic.interval_ms, traffic.deadline_ms)
    return ceil(round(_MIN_TRAFFIC_PERIODS * period_ms / run.config.slot_ms, 6))


def _short_drop_warning(run: Run) -> Iterator[str]:
    traffic, needed = run.scenario.traffic, _slots_for_traffic(run)
    if traffic and run.slots < needed:
        yield (
            f"a drop of {run.slots:,} slots lasts {run.slots * run.config.slot_ms:g} ms, which is "
            f"too short for an interval of {traffic.interval_ms:g} ms and a deadline of "
            f"{traffic.deadline_ms:g} ms. Queues start empty and few deadlines fall within the "
            f"drop, so delivery and delay may look too good: set slots to {needed} or more"
        )
