"""Warnings about settings of a scenario that have no effect, or that are outside a model's range.

Those that depend on a file's content, such as `tx_power_dbm` beside path losses, come from its
reader.
"""

from collections.abc import Iterator

from pydantic import BaseModel

from d2dcell_channel.presets import PRESETS
from d2dcell_channel.propagation.standard import D2D_MODELS, STATION_MODELS, Outdoor
from d2dcell_channel.warn import warn_once
from d2dcell_protocol import CellConfig, to_db

from .scenario import Scenario

_RING_KEYS = ("reuse", "neighbour_distance_m", "neighbour_pairs")
_NEIGHBOUR_KEYS = ("neighbours", *_RING_KEYS)
_NOISELESS_SNR_DB = 100

Unused = Iterator[tuple[str, str]]
"""Settings that have no effect, each with the reason. A setting's first reason is the main one."""


def remark_on(scenario: Scenario, config: CellConfig) -> None:
    """Logs each of these warnings that applies, once in a process."""
    # The user did not choose a ready scenario's own values, so they get no remark.
    preset = PRESETS.get(scenario.scenario, {}).get("geometry", {})
    skipped = {
        f"geometry.{key}" for key in preset if getattr(scenario.geometry, key) == preset[key]
    }
    unused = (
        *_replaced_by_data(scenario),
        *_unused_in_geometry(scenario),
        *_unused_in_cell(scenario, config),
    )
    for name, reason in unused:
        if name not in skipped:
            skipped.add(name)
            warn_once(f"{name} has no effect: {reason}")
    for warning in _out_of_range(scenario, config):
        warn_once(warning)


def _replaced_by_data(scenario: Scenario) -> Unused:
    geometry, recording = scenario.geometry, scenario.interference
    has_gains = scenario.measured or scenario.channel
    if has_gains:
        data = "channel" if scenario.channel else "[measured]"
        reason = f"{data} replaces the emulated cell and its neighbours"
        yield from _changed(scenario, "", reason, "scenario")
        yield from _changed(geometry, "geometry.", reason)
    if scenario.channel and (not recording or recording.at == "station"):
        reason = "receivers take their statistics from the snapshots of channel"
        yield from _changed(scenario, "", reason, "samples")
    if recording and recording.at == "both":
        reason = "[interference] replaces the neighbour cells"
        yield from _changed(geometry, "geometry.", reason, *_NEIGHBOUR_KEYS)
        if scenario.scenario == "isolated":
            yield "scenario", reason
        if not has_gains:
            yield from _changed(scenario, "", "[interference] gives the samples", "samples")
    if scenario.motion and scenario.motion.file:
        reason = "motion.file places the pairs"
        yield from _changed(geometry, "geometry.", reason, "pair_radius_m", "pair_distance_m")


def _unused_in_geometry(scenario: Scenario) -> Unused:
    geometry = scenario.geometry
    if scenario.scenario == "isolated":
        yield from _changed(geometry, "geometry.", "isolated has no neighbours", *_NEIGHBOUR_KEYS)
    if geometry.neighbour_distance_m is not None:
        yield from _changed(geometry, "geometry.", "neighbour_distance_m is given", "reuse")
    if not geometry.neighbours:
        yield from _changed(geometry, "geometry.", "there are no neighbours", *_RING_KEYS)
    if geometry.pair_distance_m is not None:
        yield from _changed(geometry, "geometry.", "pair_distance_m is given", "pair_radius_m")
    for key, end in ("station_model", "station"), ("d2d_model", "drx"):
        if getattr(geometry, key) != "paper":
            reason = f"geometry.{key} replaces the paper's path loss"
            yield from _changed(geometry, "geometry.", reason, f"{end}_loss_db", f"{end}_slope_db")
    if geometry.station_model in STATION_MODELS and geometry.d2d_model in D2D_MODELS:
        yield from _changed(geometry, "geometry.", "both models have their own", "shadowing_db")


def _unused_in_cell(scenario: Scenario, config: CellConfig) -> Unused:
    """A live station may have been configured by others, so only the scenario's own keys count."""
    default_k = CellConfig.model_fields["max_pairs_per_subchannel"].default
    if config.algorithm == "ssa" and scenario.k not in (None, 1, default_k):
        yield "k", "ssa never shares a subchannel"
    if config.policy == "max_rate" and "fairness_window_slots" in scenario.cell:
        reason = "only the policy proportional_fair schedules by average rates"
        yield from _changed(config, "cell.", reason, "fairness_window_slots")
    if not config.protect_cus and "release_below" in scenario.cell:
        reason = "with protect_cus = false no subchannel is closed"
        yield from _changed(config, "cell.", reason, "release_below")
    if not (scenario.motion or scenario.traffic) and "slot_ms" in scenario.cell:
        reason = "only [motion] and [traffic] depend on the length of a slot"
        yield from _changed(config, "cell.", reason, "slot_ms")
    if scenario.channel and config.place_cus:
        yield "cell.place_cus", "channel has each CU's gain on its own subchannel only"


def _out_of_range(scenario: Scenario, config: CellConfig) -> Iterator[str]:
    motion, geometry = scenario.motion, scenario.geometry
    if motion and geometry.d2d_model == "outdoor" and motion.carrier_ghz > Outdoor.max_carrier_ghz:
        yield (
            f"the path loss of outdoor holds up to {Outdoor.max_carrier_ghz:g} GHz, and is "
            f"extrapolated to motion.carrier_ghz = {motion.carrier_ghz:g}: for that band, give "
            "geometry.d2d_model a function of your own"
        )
    if scenario.channel:
        gain_db = to_db(scenario.channel.median_gains["cu_to_station"])
        snr_db = config.cu_power_dbm + gain_db - config.noise_dbm
        if snr_db > _NOISELESS_SNR_DB:
            yield (
                f"channel gives the CUs a median SNR of {snr_db:.0f} dB, so noise plays no part: "
                "include the path loss in the gains, or set cell.noise_dbm to match them"
            )


def _changed(table: BaseModel, prefix: str, reason: str, *names: str) -> Unused:
    """Those of a table's keys, by default all, that differ from their defaults."""
    fields = type(table).model_fields
    for name in names or fields:
        if getattr(table, name) != fields[name].default:
            yield prefix + name, reason
