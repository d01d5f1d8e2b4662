"""What a run is called in results files and in journals.

Stored files hold these names, so nothing here may change what a released version computed.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from .variants import SchedulerVariant

# The version that fixed what a seed draws.
_DRAWS_VERSION = "0.1.0"
# The settings that always count, by table. Any other counts only when it is not at its default,
# so that a new setting renames no run.
_ALWAYS_COUNTED = {
    "": "scenario seed pairs samples law subchannels k bits algorithm policy rounds slots "
    "cell geometry interference measured",
    "cell": "thresholds_db d2d_outage cu_outage cu_power_dbm d2d_power_dbm noise_dbm "
    "cu_min_rate_bps_hz fairness_window_slots report_ttl_s",
    "geometry": "radius_m pair_radius_m shadowing_db drx_loss_db drx_slope_db station_loss_db "
    "station_slope_db neighbours neighbour_distance_m neighbour_pairs",
    "interference": "file column at",
    "measured": "file tx_power_dbm station cus pairs channels",
}


class Identity(NamedTuple):
    """A run's two names.

    Attributes:
        id: Names its row. It stays the same when a user's code is edited.
        drops_key: Names its drops in the journal. Runs whose drops come out the same share it, as
            SSA's do for every k. If a user's code runs, a dot and a digest of that code follow.
    """

    id: str
    drops_key: str


def identify(
    settings: Mapping[str, Any],
    variant: SchedulerVariant,
    requested: Mapping[str, int],
    data_digests: Mapping[str, str],
    code_digests: Mapping[str, str],
) -> Identity:
    """Names a run.

    Args:
        settings: What `counted_settings` gives.
        requested: The `k` and `drops` asked for. They tell rows apart, but change no drop.
        data_digests: Of the measurements that it reads.
        code_digests: Of the user's code that it runs.
    """
    scheduling: dict[str, Any] = {"algorithm": variant.algorithm}
    if variant.params:
        scheduling["params"] = variant.params
    if not variant.scheduler.is_built_in:
        settings = {**settings, **scheduling}
    if not isinstance(variant.algorithm, str):  # it has a label
        requested = {**requested, **scheduling}

    drops_key = settings_digest(settings, data_digests)
    run_id = digest(drops_key, requested)
    if code_digests:
        drops_key += "." + digest({**data_digests, **code_digests})
    return Identity(run_id, drops_key)


def without_code(drops_key: str) -> str:
    """The part of a key that does not depend on a user's code."""
    return drops_key.partition(".")[0]


def counted_settings(
    settings: Mapping[str, Any], changed: Mapping[str, Any], table: str = ""
) -> dict[str, Any]:
    """The settings that name a run. `changed` holds those that are not at their defaults."""
    always = _ALWAYS_COUNTED.get(table, "").split()
    counted: dict[str, Any] = {}
    for name, value in settings.items():
        if name not in always and name not in changed:
            continue
        if name in ("file", "channel"):  # Data counts by its digest, wherever it is kept.
            counted[name] = None
        elif isinstance(value, dict) and not table:
            counted[name] = counted_settings(value, changed.get(name, {}), name)
        else:
            counted[name] = value
    return counted


def settings_digest(settings: Mapping[str, Any], digests: Mapping[str, str]) -> str:
    return digest(settings, digests, _DRAWS_VERSION)


def digest(*parts: object) -> str:
    """It starts with a letter, since a spreadsheet would take `12e345` for a number."""
    return "r" + hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:15]
