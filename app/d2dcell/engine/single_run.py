"""Settings that have one value each, as `Drop` and the learning environments take them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2dcell.plugins import SchedulerFactory
from d2dcell_client.scenario import Scenario
from d2dcell_client.settings import read_settings

DEFAULT_SLOTS = 100


class SingleRun(NamedTuple):
    """A scenario, the scheduler that it names, and the length of a drop."""

    scenario: Scenario
    scheduler: SchedulerFactory
    slots: int

    @classmethod
    def of(cls, source: str | Path | None, settings: Mapping[str, Any]) -> "SingleRun":
        """From a built-in scenario's name or a TOML file, and settings that override it."""
        flags = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in settings.items()
        }
        algorithm = flags.pop("algorithm", None)
        merged = read_settings(source, **flags)
        merged.pop("drops", None)  # the caller chooses its drops
        slots = merged.pop("slots", DEFAULT_SLOTS)
        if type(slots) is not int or slots < 1:
            raise ValueError(f"slots is {slots!r:.40}: give a whole number, 1 or more")
        algorithm = algorithm or merged.get("algorithm", "rpa")
        scheduler = SchedulerFactory.of(algorithm, merged.get("params"))
        merged["algorithm"] = algorithm if isinstance(algorithm, str) else None
        return cls(Scenario.of(merged), scheduler, slots)
