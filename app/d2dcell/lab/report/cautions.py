"""Warnings about results that should not be trusted as they stand."""

import logging
from collections.abc import Mapping, Sequence
from math import isclose

from d2dcell_io.messages import counted

from ..plan.runs import Run
from .estimates import THROUGHPUT, Drops, differs_in_few_drops, estimate, shares_from_few_drops
from .rows import DIFFERENCE, RATIO, Row

_log = logging.getLogger("d2dcell")


class Cautions:
    """Collects what is doubtful in a sweep's rows, to warn of it once at the end."""

    def __init__(self, compared_metrics: Sequence[str]) -> None:
        self._compared = {RATIO: THROUGHPUT} | {
            name + DIFFERENCE: name for name in compared_metrics
        }
        self._shares: dict[str, set[str]] = {}  # the ids of the runs, by column
        self._comparisons: dict[str, set[str]] = {}
        self._changed: dict[str, tuple[float, float]] = {}  # throughputs, stored and new, by id

    def check_shares(self, run: Run, drops: Drops) -> None:
        for name in shares_from_few_drops(drops):
            if not _is_zero_by_design(name, run):
                self._shares.setdefault(name, set()).add(run.id)

    def check_comparison(
        self, run: Run, drops: Drops, baseline: Run, baseline_drops: Drops
    ) -> None:
        if run.drops_key == baseline.drops_key:
            return
        for column, name in self._compared.items():
            if differs_in_few_drops(name, drops, baseline_drops):
                self._comparisons.setdefault(column, set()).add(run.id)

    def check_stored(self, stored: Mapping[str, Row], drops: Mapping[str, Drops]) -> None:
        """Checks that stored rows whose runs were simulated again still give their throughput."""
        for run_id in drops.keys() & stored.keys():
            then, now = stored[run_id][THROUGHPUT], estimate(THROUGHPUT, drops[run_id]).value or 0.0
            if not isclose(now, then, rel_tol=1e-9):
                self._changed[run_id] = then, now

    def warn(self) -> None:
        for run_id, (then, now) in self._changed.items():
            _log.warning(
                "run %s keeps its stored throughput of %.6g, but now gives %.6g. Comparisons and "
                "drops come from the new simulation: remove its row to renew it",
                run_id,
                then,
                now,
            )
        if self._shares:
            _log.warning(
                "the interval may be too narrow for %s, since such a share rests on events in few "
                "drops or none: add drops",
                _listed(self._shares),
            )
        if self._comparisons:
            _log.warning(
                "the interval may be too narrow for %s, since few drops or none differ from the "
                "baseline's: add drops or slots",
                _listed(self._comparisons),
            )


def _is_zero_by_design(name: str, run: Run) -> bool:
    """Whether the run's settings rule an outage out, so that seeing none is no accident."""
    scenario = run.scenario
    if name == "d2d_outage":
        return scenario.link_adaptation == "ideal"
    if name != "cu_outage" or not run.config.protect_cus:
        return False
    # A budget is exact if the gains are fresh and nothing comes from outside the cell.
    is_alone = scenario.name in ("isolated", "measured", "channel") and not scenario.interference
    return is_alone and not (scenario.motion and scenario.motion.delay_slots)


def _listed(runs_by_column: dict[str, set[str]]) -> str:
    return ", ".join(
        f"{column} in {counted(len(ids), 'run')}" for column, ids in runs_by_column.items()
    )
