"""A user's own metrics: functions of a `SlotResult`, averaged over slots."""

import re
from collections.abc import Iterable, Mapping

from d2dcell.plugins import UserFunction, name_of
from d2dcell_client.scenario import Scenario
from d2dcell_protocol.metrics import METRICS

from .columns import MAIN_SETTINGS, column_of

_NAME = re.compile(r"[A-Za-z]\w*")
_RESERVED_ENDINGS = ("_ci95", "_ci95_low", "_ci95_high", "_diff", "_transmissions")
_RESERVED_NAMES = {"run", "drop", "baseline", "throughput_ratio", "version", "settings", "sha256"}
_EXAMPLE = '{"worst_cu": lambda slot: slot.cu_sinr.min()}'


def load_user_metrics(metrics: object) -> dict[str, UserFunction]:
    """Takes functions or `module:function` texts, in a dict by name or under their own names."""
    if metrics is None:
        return {}
    if isinstance(metrics, str) or callable(metrics):
        metrics = [metrics]
    if isinstance(metrics, Mapping):
        named = list(metrics.items())
    elif isinstance(metrics, Iterable):
        named = [(name_of(function).rpartition(":")[2], function) for function in metrics]
    else:
        raise ValueError(f"metrics is {metrics!r:.40}: give functions by name, as in {_EXAMPLE}")

    loaded = {}
    for name, function in named:
        _check_name(name)
        if name in loaded:
            raise ValueError(f"two metrics are called {name!r}: give each a name of its own")
        loaded[name] = UserFunction.of(function, name=name, kind="metric")
    return loaded


def _check_name(name: object) -> None:
    """The name becomes a column of the rows."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ValueError(
            f"a metric cannot be called {name!r:.40}: use letters, digits and underscores, "
            "starting with a letter"
        )
    if name in METRICS:
        raise ValueError(
            f"{name} is a built-in metric, which every row has: leave it out, or rename yours"
        )
    is_setting = name in MAIN_SETTINGS or name in Scenario.model_fields or column_of(name) != name
    if is_setting or name in _RESERVED_NAMES or name.endswith(_RESERVED_ENDINGS):
        raise ValueError(f"a metric cannot be called {name!r}, which rows use: rename it")
