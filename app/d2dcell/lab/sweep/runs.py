"""A run: one scenario, played for some drops of some slots."""

import hashlib
import json
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from d2dcell.allocation import register
from d2dcell.allocation.registry import BUILT_IN, find, load
from d2dcell_client.air.opening import open_air
from d2dcell_client.scenario import Scenario, cell_settings
from d2dcell_protocol import CellConfig
from d2dcell_protocol.files.text import edition, read_bytes

MAIN_SETTINGS = (
    *("scenario", "seed", "subchannels", "pairs", "k", "bits", "algorithm", "policy", "rounds"),
    *("drops", "slots"),
)
# The version that fixed what a seed draws. Runs are named by it, so that they resume in later ones.
_DRAWS = "0.1.0"
_FILE_TABLES = ("interference", "measured")
_OWN_CELL_FIELDS = {
    *("subchannels", "max_pairs_per_subchannel", "feedback_bits", "algorithm", "policy"),
    *("feedback_rounds", "bs_interference"),
}


@dataclass(frozen=True)
class Run:
    """One point of a sweep.

    Attributes:
        settings: Every setting, defaults included, as `simulate` takes them.
        sha256: The digests of the files that it reads.
        id: Equal for runs that give the same row, wherever their files are kept.
        work: Equal for runs whose drops come out the same, as SSA's do for every k.
    """

    scenario: Scenario
    config: CellConfig
    pairs: int
    drops: int
    slots: int
    settings: Mapping[str, Any]
    sha256: Mapping[str, str]
    id: str
    work: str

    @classmethod
    def of(cls, scenario: Scenario, drops: int, slots: int) -> Self:
        config = CellConfig().changed(scenario.cell_changes())
        register(config.algorithm)
        pairs = scenario.pairs or len(open_air(scenario, config).pairs)
        played = scenario.model_dump(mode="json", exclude_none=True, exclude={"params"})
        played |= cell_settings(config)
        played["cell"] = config.model_dump(exclude=_OWN_CELL_FIELDS, exclude_none=True)
        for option in "place_cus", "outer_loop":
            if not played["cell"][option]:
                del played["cell"][option]
        played["slots"] = slots
        if not scenario.measured:  # where, left open, it may differ from drop to drop
            played["pairs"] = pairs
        asked = {"k": scenario.k or CellConfig().max_pairs_per_subchannel, "drops": drops}
        sha256 = digests(scenario)
        pathless = {name: played[name] | {"file": None} for name in _FILE_TABLES if name in played}
        work = _name(played | pathless, sha256, _DRAWS)
        settings = dict(sorted((played | asked).items()))
        return cls(
            scenario, config, pairs, drops, slots, settings, sha256, _name(work, asked), work
        )

    @property
    def air(self) -> Hashable:
        """Equal for runs that share a drop's interference statistics."""
        config = self.config
        radio = config.subchannels, config.max_pairs_per_subchannel
        return self.scenario.world(), radio, config.cu_power_dbm, config.d2d_power_dbm

    def flat(self) -> dict[str, Any]:
        """The settings on one level, the main ones first, and a table's as `cell.noise_dbm`."""
        flat = dict.fromkeys(MAIN_SETTINGS)
        for name, value in self.settings.items():
            if isinstance(value, dict):
                flat |= {f"{name}.{key}": item for key, item in value.items()}
            else:
                flat[name] = value
        return flat | {"scenario": self.scenario.name, "pairs": self.pairs}


def swept(runs: Sequence[Run]) -> list[str]:
    """The settings in which the runs differ."""
    flats = [run.flat() for run in runs]
    names = dict.fromkeys(name for flat in flats for name in flat)
    return [name for name in names if any(flat.get(name) != flats[0].get(name) for flat in flats)]


def digests(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of a scenario's data files, unpacked, and of a user's algorithm's module."""
    files = {name: table.file for name in _FILE_TABLES if (table := getattr(scenario, name))}
    if scenario.algorithm and scenario.algorithm not in BUILT_IN:
        source = find(scenario.algorithm).source
        load(source)
        module = getattr(sys.modules.get(source.partition(":")[0]), "__file__", None)
        if module and Path(module).is_file():
            files["algorithm"] = Path(module)
    return {name: _digest(path, edition(path)) for name, path in files.items()}


@lru_cache(maxsize=64)
def _digest(path: Path, edition: Hashable) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _name(*parts: object) -> str:
    """It starts with a letter, or a spreadsheet would take `12e345` for a number."""
    return "r" + hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:15]
