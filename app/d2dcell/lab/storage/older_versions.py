"""All that is special about the results files and journals of versions 0.1 and 0.2.

The rest needs no code of its own. A stored row or drop that lacks a metric has null there, and a
drop whose trace or histograms lack a column is simulated again if those are asked for.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..plan.identity import Identity, digest, identify, settings_digest
from ..plan.runs import METRIC_DIGEST_PREFIX, Run


def runs_by_stored_id(runs: Sequence[Run]) -> dict[str, Run]:
    """The runs under every id that a version has given them."""
    former = {identity.id: run for run in runs for identity in _former_identities(run)}
    return former | {run.id: run for run in runs}


def current_drops_keys(runs: Sequence[Run]) -> dict[str, str]:
    """From a key that an older journal may hold to today's key of the same drops."""
    return {
        identity.drops_key: run.drops_key
        for run in runs
        if not run.user_metrics  # older drops have none, so they could not stand in
        for identity in _former_identities(run)
    }


def predates_baselines(row: Mapping[str, Any]) -> bool:
    """Whether 0.1 wrote the row. That version had neither ratios nor `cu_served`."""
    return row.get("cu_served") is None and not row.get("baseline")


def settings_as_stored(settings: Any, stored: object) -> Any:
    """Today's settings, with their paths and objects, less the keys that a stored row never had."""
    if not (isinstance(settings, dict) and isinstance(stored, dict)):
        return settings
    return {
        key: settings_as_stored(value, stored[key])
        for key, value in settings.items()
        if key in stored
    }


def _former_identities(run: Run) -> Iterator[Identity]:
    requested = {"k": run.settings["k"], "drops": run.drops}
    digests = {
        name: value
        for name, value in run.sha256.items()
        if not name.startswith(METRIC_DIGEST_PREFIX)
    }
    # 0.1 named a run after the user's code too, and had no labels or params.
    drops_key = settings_digest(run.counted_settings, digests)
    yield Identity(digest(drops_key, requested), drops_key)

    # 0.2 took a scheduler for a data file if its name contained the word, as `myfile:greedy` does.
    if "file" in run.counted_settings["algorithm"]:
        yield identify(run.counted_settings, run.variant, requested, digests, code_digests={})
