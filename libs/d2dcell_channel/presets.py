"""The `urban` and `highway` scenarios. docs/reference/channel.md gives each value's source."""

from typing import Any

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "urban": {
        "geometry": {"radius_m": 289.0, "reuse": 7, "station_model": "uma", "d2d_model": "outdoor"},
        "motion": {"speed_kmh": 3.0, "carrier_ghz": 2.0},
        "cell": {"cu_power_dbm": 23.0, "d2d_power_dbm": 0.0},
    },
    "highway": {
        "geometry": {
            "radius_m": 500.0,
            "neighbours": 2,
            "reuse": 7,
            "station_model": "uma",
            "d2d_model": "highway",
        },
        "motion": {"speed_kmh": 100.0, "carrier_ghz": 5.9},
        "cell": {"cu_power_dbm": 23.0, "d2d_power_dbm": 23.0},
    },
}


def with_preset(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with their scenario's values for the keys that they leave out."""
    completed = dict(settings)
    for name, defaults in PRESETS.get(str(settings.get("scenario")), {}).items():
        table = settings.get(name, {})
        if isinstance(table, dict):
            completed[name] = defaults | table
    return completed
