"""Remarks on the settings of a scenario that have no effect.

Those that depend on a file's content, such as `tx_power_dbm` beside path losses, come from its
reader.
"""

import logging
from collections.abc import Iterator
from functools import cache

from pydantic import BaseModel

from d2dcell_channel.presets import PRESETS
from d2dcell_channel.propagation.standard import D2D_MODELS, STATION_MODELS
from d2dcell_protocol import CellConfig

from .scenario import Scenario

_NEIGHBOURS = ("neighbours", "reuse", "neighbour_distance_m", "neighbour_pairs")


def remark_on(scenario: Scenario, config: CellConfig) -> None:
    """Names, once in a process, each setting that differs from its default to no effect."""
    preset = PRESETS.get(scenario.scenario, {}).get("geometry", {})
    said = {f"geometry.{key}" for key in preset if getattr(scenario.geometry, key) == preset[key]}
    for name, reason in _idle(scenario, config):
        if name not in said:
            said.add(name)
            _say(f"{name} has no effect: {reason}")


@cache
def _say(remark: str) -> None:
    logging.getLogger("d2dcell").warning("%s", remark)


def _idle(scenario: Scenario, config: CellConfig) -> Iterator[tuple[str, str]]:
    """Each such setting with a reason. The first reason for a setting is the weightiest."""
    geometry, recorded = scenario.geometry, scenario.interference
    if scenario.measured:
        reason = "[measured] replaces the emulated cell and its neighbours"
        yield from _changed(scenario, "", reason, "scenario")
        yield from _changed(geometry, "geometry.", reason)
    if recorded and recorded.at == "both":
        reason = "[interference] replaces the neighbour cells"
        yield from _changed(geometry, "geometry.", reason, *_NEIGHBOURS)
        if scenario.scenario == "isolated":
            yield "scenario", reason
        if not scenario.measured:
            yield from _changed(scenario, "", "[interference] gives the samples", "samples")
    if scenario.scenario == "isolated":
        yield from _changed(geometry, "geometry.", "isolated has no neighbours", *_NEIGHBOURS)
    if geometry.neighbour_distance_m is not None:
        yield from _changed(geometry, "geometry.", "neighbour_distance_m is given", "reuse")
    own_shadowing = 0
    for model, end in ("station_model", "station"), ("d2d_model", "drx"):
        if getattr(geometry, model) != "paper":
            reason = f"geometry.{model} replaces the paper's path loss"
            yield from _changed(geometry, "geometry.", reason, f"{end}_loss_db", f"{end}_slope_db")
        own_shadowing += getattr(geometry, model) in STATION_MODELS | D2D_MODELS
    if own_shadowing == 2:
        yield from _changed(geometry, "geometry.", "both models have their own", "shadowing_db")
    if scenario.motion and scenario.motion.file:
        yield from _changed(geometry, "geometry.", "motion.file places the pairs", "pair_radius_m")
    if not geometry.neighbours:
        yield from _changed(geometry, "geometry.", "there are no neighbours", *_NEIGHBOURS[1:])
    usual_k = CellConfig.model_fields["max_pairs_per_subchannel"].default
    if config.algorithm == "ssa" and scenario.k not in (None, 1, usual_k):
        yield "k", "ssa never shares a subchannel"
    if config.policy == "max_rate" and "fairness_window_slots" in scenario.cell:
        reason = "only the policy proportional_fair schedules by average rates"
        yield from _changed(config, "cell.", reason, "fairness_window_slots")


def _changed(table: BaseModel, prefix: str, reason: str, *names: str) -> Iterator[tuple[str, str]]:
    """Those of a table's keys, by default all, that differ from their defaults."""
    fields = type(table).model_fields
    for name in names or fields:
        if getattr(table, name) != fields[name].default:
            yield prefix + name, reason
