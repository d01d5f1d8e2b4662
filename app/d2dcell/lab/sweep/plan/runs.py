"""A run: one scenario and one scheduler, played for some drops of some slots."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

from d2dcell.plugins import Scheduler
from d2dcell_channel.factory import open_channel
from d2dcell_client.remarks import remark_on
from d2dcell_client.scenario import Scenario, cell_settings
from d2dcell_client.settings import CELL_FIELDS, respelled
from d2dcell_io.text import edition, read_bytes
from d2dcell_protocol import CellConfig

from .described import Described
from .names import digest, naming, work_name

MAIN_SETTINGS = (
    *("scenario", "seed", "subchannels", "pairs", "k", "bits", "algorithm", "policy", "rounds"),
    *("drops", "slots"),
)
_NOT_IN_TABLE = {*CELL_FIELDS.values(), "bs_interference", "random_seed"}


class Entrant(NamedTuple):
    """A scheduler, and the `algorithm` and `params` that stand for it in a row."""

    scheduler: Scheduler
    algorithm: str | dict[str, str]
    params: dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One point of a sweep.

    Attributes:
        scheduler: Its `start` gives what schedules a drop. The scenario's `algorithm` does not.
        settings: Every setting, defaults included, as `simulate` takes them.
        sha256: The digests of the files that it reads, and of a user's code.
        id: Equal for runs of the same settings and data, however a user's code has been edited.
        work: Equal for runs whose drops come out the same, as SSA's do for every k. A dot and
            a digest of a user's code may follow.
        former: The `id` and `work` that 0.1.0 gave it, which both held a user's code.
        is_own: Whether it runs a user's code, which may depend on more than we can see.
    """

    scenario: Scenario
    config: CellConfig
    scheduler: Scheduler
    pairs: int
    drops: int
    slots: int
    settings: Mapping[str, Any]
    sha256: Mapping[str, str]
    id: str
    work: str
    former: tuple[str, str]
    is_own: bool

    @classmethod
    def of(cls, scenario: Scenario, entrant: Entrant, drops: int, slots: int) -> Self:
        config, scheduler = CellConfig().changed(scenario.cell_changes()), entrant.scheduler
        remark_on(scenario, config)
        pairs = scenario.pairs or len(open_channel(scenario, config).pairs)
        played = _dump(scenario, config) | cell_settings(config)
        played["slots"] = slots
        if not has_given_nodes(scenario):  # where, left open, it may differ from drop to drop
            played["pairs"] = pairs
        named = naming(played, _dump(scenario, config, exclude_defaults=True))
        asked = {"k": scenario.k or CellConfig().max_pairs_per_subchannel, "drops": drops}
        own: dict[str, Any] = {"algorithm": entrant.algorithm}
        if entrant.params:
            own["params"] = entrant.params

        sha256 = digests(scenario) | ({"algorithm": scheduler.digest} if scheduler.digest else {})
        data = {name: value for name, value in sha256.items() if "file" in named.get(name, ())}
        former = work_name(named, sha256)
        work = work_name(named | own if scheduler.snapshot else named, data)
        id = digest(work, asked if isinstance(entrant.algorithm, str) else asked | own)
        if is_own := data != sha256:
            work += f".{digest(sha256)}"

        for key, model in scenario.geometry:
            if callable(model):
                played["geometry"][key] = Described.of(model, played["geometry"][key])
        # In `params` a list sweeps, so one that is a value goes inside another.
        listed = {key: [v] if isinstance(v, list) else v for key, v in entrant.params.items()}
        settings = played | asked | own | ({"params": listed} if listed else {})
        return cls(
            *(scenario, config, scheduler, pairs, drops, slots, dict(sorted(settings.items()))),
            *(sha256, id, work, (digest(former, asked), former), is_own),
        )

    @property
    def air(self) -> Hashable:
        """Equal for runs that share a drop's interference statistics, and each slot's draws."""
        config = self.config
        radio = config.subchannels, config.max_pairs_per_subchannel
        return self.scenario.world(), radio, config.cu_power_dbm, config.d2d_power_dbm

    @property
    def ground(self) -> Hashable:
        """Equal for runs that share at least a drop's samples of the neighbour cells."""
        return self.scenario.world().model_copy(update={"pairs": None, "motion": None})

    @cached_property
    def flat(self) -> dict[str, Any]:
        """The settings on one level, the main ones first, and a table's as `cell.noise_dbm`."""
        flat: dict[str, Any] = dict.fromkeys(MAIN_SETTINGS)
        flat |= flattened({**self.settings, "algorithm": self.scheduler.name})
        for name, value in flat.items():
            if name.startswith("params.") and isinstance(value, list):
                (flat[name],) = value
        return flat | {"scenario": self.scenario.name, "pairs": self.pairs}


def flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[name] = value
    return flat


def column_of(spelling: str) -> str:
    """The column of a setting, under any of its spellings."""
    (name,) = flattened(respelled({spelling: "any"}))
    return name


def swept(runs: Sequence[Run]) -> list[str]:
    """The settings in which the runs differ."""
    return differing([run.flat for run in runs])


def differing(flats: Sequence[Mapping[str, Any]]) -> list[str]:
    names = dict.fromkeys(name for flat in flats for name in flat)
    return [name for name in names if any(flat.get(name) != flats[0].get(name) for flat in flats)]


def has_given_nodes(scenario: Scenario) -> bool:
    """Whether a file says who is in the cell."""
    return bool(scenario.measured or (scenario.motion and scenario.motion.file))


def digests(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of each file that an air reads, unpacked, and of a user's path losses' values."""
    found = {name: _digest(path, edition(path)) for name, path in scenario.files().items()}
    if labels := scenario.geometry.own_labels():
        found["path_loss"] = hashlib.sha256(" ".join(labels).encode()).hexdigest()
    return found


@lru_cache(maxsize=64)
def _digest(path: Path, edition: Hashable) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _dump(scenario: Scenario, config: CellConfig, **options: Any) -> dict[str, Any]:
    settings = scenario.model_dump(mode="json", exclude={"params"}, exclude_none=True, **options)
    # With motion, the slot's length is kept there.
    elsewhere = _NOT_IN_TABLE | {"slot_ms"} if scenario.motion else _NOT_IN_TABLE
    cell = config.model_dump(exclude=elsewhere, exclude_none=True, **options)
    return settings | {"cell": cell}
