"""A run: one scenario and one scheduler, simulated for some drops of some slots."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from d2dcell.plugins import SchedulerFactory, UserFunction
from d2dcell_channel.factory import DEFAULT_PAIRS, open_channel
from d2dcell_client.remarks import remark_on
from d2dcell_client.scenario import Scenario, cell_settings
from d2dcell_client.settings import CELL_FIELDS
from d2dcell_io.text import content_digest
from d2dcell_protocol import CellConfig

from .columns import MAIN_SETTINGS, differing_columns, flattened
from .identity import counted_settings, identify
from .python_objects import ObjectDescription
from .variants import SchedulerVariant

METRIC_DIGEST_PREFIX = "metrics."
# The keys of `sha256` that stand for data. Every other stands for a user's code.
_DATA_SOURCES = ("channel", "interference", "measured", "motion")
# The cell's fields that a row holds elsewhere, or that each drop derives for itself.
_NOT_IN_CELL_TABLE = {*CELL_FIELDS.values(), "bs_interference", "random_seed"}


@dataclass(frozen=True)
class Run:
    """One point of a sweep.

    Attributes:
        id: Names its row.
        drops_key: Names its drops in the journal. `Identity` says how the two differ.
        variant: Its scheduler. The scenario's `algorithm` is only the name that the cell sees.
        settings: Every setting, defaults included, as `simulate` takes them.
        counted_settings: Those of them that its names are computed from.
        sha256: The digests of the data that it reads and of the user's code that it runs.
        has_user_code: Such code may depend on things that no digest covers.
    """

    id: str
    drops_key: str
    scenario: Scenario
    config: CellConfig
    variant: SchedulerVariant
    user_metrics: Mapping[str, UserFunction]
    pairs: int
    drops: int
    slots: int
    settings: Mapping[str, Any]
    counted_settings: Mapping[str, Any]
    sha256: Mapping[str, str]
    has_user_code: bool

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        variant: SchedulerVariant,
        user_metrics: Mapping[str, UserFunction],
        drops: int,
        slots: int,
        data: Mapping[str, object],
    ) -> Self:
        """`data` holds the objects that the user gave in place of files, by their columns."""
        config = CellConfig().changed(scenario.cell_changes())
        remark_on(scenario, config)
        settings = _dump(scenario, config) | cell_settings(config) | {"slots": slots}
        if has_given_nodes(scenario):
            # Left open, the number may differ from drop to drop, so it does not become a setting.
            pairs = scenario.pairs or len(open_channel(scenario, config, slots=slots).pairs)
        else:
            pairs = settings["pairs"] = scenario.pairs or DEFAULT_PAIRS

        counted = counted_settings(settings, _dump(scenario, config, exclude_defaults=True))
        if scenario.channel and scenario.channel.is_function:
            # Its digest covers only one draw, which two functions could share.
            counted["channel"] = settings["channel"]
        requested = {"k": scenario.k or CellConfig().max_pairs_per_subchannel, "drops": drops}
        data_digests, code_digests = _digests(scenario, variant, user_metrics)
        identity = identify(counted, variant, requested, data_digests, code_digests)

        _describe_objects(settings, scenario, data)
        settings |= requested | {"algorithm": variant.algorithm}
        if variant.params:
            # A list in `params` is swept, so a value that is a list goes inside another.
            settings["params"] = {
                name: [value] if isinstance(value, list) else value
                for name, value in variant.params.items()
            }
        return cls(
            id=identity.id,
            drops_key=identity.drops_key,
            scenario=scenario,
            config=config,
            variant=variant,
            user_metrics=user_metrics,
            pairs=pairs,
            drops=drops,
            slots=slots,
            settings=dict(sorted(settings.items())),
            counted_settings=counted,
            sha256=data_digests | code_digests,
            has_user_code=bool(code_digests),
        )

    @property
    def scheduler(self) -> SchedulerFactory:
        return self.variant.scheduler

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The settings as a row shows them, with the main ones first."""
        shown = {
            "scenario": self.scenario.name,
            "pairs": self.pairs,
            "algorithm": self.scheduler.name,
            "params": self.variant.params,
        }
        return dict.fromkeys(MAIN_SETTINGS) | flattened({**self.settings, **shown})


def swept_settings(runs: Sequence[Run]) -> list[str]:
    """The columns of the settings in which the runs differ."""
    return differing_columns([run.columns for run in runs])


def has_given_nodes(scenario: Scenario) -> bool:
    """Whether the user's data says which devices are in the cell."""
    return bool(scenario.channel or scenario.measured or (scenario.motion and scenario.motion.file))


def file_digests(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of each file that the channel reads, unpacked, and of a user's path losses."""
    digests = {name: content_digest(path) for name, path in scenario.files().items()}
    if labels := scenario.geometry.user_model_labels():
        digests["path_loss"] = hashlib.sha256(" ".join(labels).encode()).hexdigest()
    return digests


def _digests(
    scenario: Scenario, variant: SchedulerVariant, user_metrics: Mapping[str, UserFunction]
) -> tuple[dict[str, str], dict[str, str]]:
    """The digests of a run's data, and those of the user's code in it."""
    inputs = file_digests(scenario) | scenario.digests_in_memory()
    data = {name: digest for name, digest in inputs.items() if name in _DATA_SOURCES}
    code = {name: digest for name, digest in inputs.items() if name not in _DATA_SOURCES}
    if scenario.channel and scenario.channel.is_function:
        code["channel"] = data["channel"]
    if variant.scheduler.digest:
        code["algorithm"] = variant.scheduler.digest
    for name, function in user_metrics.items():
        code[METRIC_DIGEST_PREFIX + name] = function.digest
    return data, code


def _dump(scenario: Scenario, config: CellConfig, **options: Any) -> dict[str, Any]:
    settings = scenario.model_dump(mode="json", exclude={"params"}, exclude_none=True, **options)
    excluded = set(_NOT_IN_CELL_TABLE)
    if scenario.motion:  # which then holds the slot's length
        excluded.add("slot_ms")
    return settings | {"cell": config.model_dump(exclude=excluded, exclude_none=True, **options)}


def _describe_objects(
    settings: dict[str, Any], scenario: Scenario, data: Mapping[str, object]
) -> None:
    """Lets the text of each Python object hold that object, so that the settings can run again."""
    path_losses = {f"geometry.{key}": model for key, model in scenario.geometry if callable(model)}
    for column, value in {**path_losses, **data}.items():
        table, _, key = column.rpartition(".")
        holder = settings[table] if table else settings
        name = holder[key] if column in path_losses else holder[key].strip("<>")
        holder[key] = ObjectDescription.of(value, name)
