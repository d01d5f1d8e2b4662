"""What a run is called in results files and journals, in this version and in every later one."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

# The version that fixed what a seed draws, and the settings that it had.
_DRAWS = "0.1.0"
_FIRST_SETTINGS = {
    "": "scenario seed pairs samples law subchannels k bits algorithm policy rounds slots "
    "cell geometry interference measured",
    "cell": "thresholds_db d2d_outage cu_outage cu_power_dbm d2d_power_dbm noise_dbm "
    "cu_min_rate_bps_hz fairness_window_slots report_ttl_s",
    "geometry": "radius_m pair_radius_m shadowing_db drx_loss_db drx_slope_db station_loss_db "
    "station_slope_db neighbours neighbour_distance_m neighbour_pairs",
    "interference": "file column at",
    "measured": "file tx_power_dbm station cus pairs channels",
}


def naming(settings: Mapping[str, Any], changed: Mapping[str, Any], table: str = "") -> Any:
    """The settings that name a run. A later setting does so only once `changed` from its default.

    A file counts by its digest, and not by where it is kept.
    """
    first, kept = _FIRST_SETTINGS.get(table, "").split(), {}
    for name, value in settings.items():
        if name in first or name in changed:
            is_table = isinstance(value, dict) and not table
            kept[name] = naming(value, changed.get(name, {}), name) if is_table else value
    return kept | {"file": None} if "file" in kept else kept


def work_name(named: Mapping[str, Any], sha256: Mapping[str, str]) -> str:
    return digest(named, sha256, _DRAWS)


def digest(*parts: object) -> str:
    """It starts with a letter, or a spreadsheet would take `12e345` for a number."""
    return "r" + hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:15]
