"""From what a station has heard to problem P, and from its solution to rates."""

from typing import Any, NamedTuple

import numpy as np

from d2dcell.allocation import Problem
from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.answers import Reason
from d2dcell_protocol.units import Floats, Ints, frozen, rate_bps_hz

from .budgets import budgets_mw, on_subchannels
from .fairness import priorities
from .memory import Memory

# Why a pair in the problem got nothing, by how far it came on its best subchannel.
COMPETED: tuple[Reason, ...] = ("zero_rate", "over_budget", "not_selected")


class Heard(NamedTuple):
    """A slot's reports and measurements. Matrices are shaped (subchannels, pairs).

    Pairs come in the order of their names, so that ties do not depend on who reported first.
    A level is a CQI, or an SINR in dB where feedback is unquantised.
    """

    levels: np.ndarray
    backoffs: np.ndarray | None
    d2d_gains: Floats  # linear, like the next
    cu_gains: Floats | None  # one for each CU, or a row for each
    cus: Ints | None  # the CU on each subchannel; None is CU i on subchannel i


def rates_of(config: CellConfig, levels: np.ndarray, offsets_db: Floats | None) -> Floats:
    """C of (6): the rate that levels stand for, less the outer loop's offsets if it is on."""
    quantiser = config.quantiser
    if offsets_db is None:
        return quantiser.rate_bps_hz(levels) if quantiser else rate_bps_hz(from_db(levels))
    sinr = quantiser.sinr(levels) if quantiser else from_db(levels)
    return rate_bps_hz(sinr / from_db(offsets_db))


def feedback_bits(config: CellConfig, reports: int, single_levels: int) -> int | None:
    """q bits for each subchannel of a report, and for each back-off or refinement."""
    bits = config.feedback_bits
    return bits and bits * (reports * config.subchannels + single_levels)


class Plan:
    """Problem P for what was heard, and what its solution means for each pair."""

    def __init__(self, config: CellConfig, heard: Heard, memory: Memory) -> None:
        self._config, self.heard, self.memory = config, heard, memory
        self.rates = self._profits = self.rates_of(heard.levels)
        if config.policy == "proportional_fair":
            self._profits = self.rates * priorities(memory.averages)
        self.weights_mw = config.d2d_power_mw * heard.d2d_gains
        self.budgets_mw = np.zeros(config.subchannels)  # closed until the CUs' gains are known
        if heard.cu_gains is not None:
            gains = on_subchannels(heard.cu_gains, heard.cus)
            if config.outer_loop:
                gains = gains / from_db(on_subchannels(memory.margins_db, heard.cus))
            self.budgets_mw = budgets_mw(
                config, gains, on_subchannels(config.cu_min_rates, heard.cus)
            )

    def problem(self, **context: Any) -> Problem:
        """Rates and gains are finite and never negative, so it needs none of a caller's checks."""
        rates, weights, budgets = map(frozen, (self._profits, self.weights_mw, self.budgets_mw))
        k = min(self._config.max_pairs_per_subchannel, max(rates.shape[1], 1))
        return Problem(rates, weights, budgets, k, **context)

    def rates_of(self, levels: np.ndarray) -> Floats:
        offsets_db = self.memory.offsets_db if self._config.outer_loop else None
        return rates_of(self._config, levels, offsets_db)

    def safe_rates(self, subchannels: Ints) -> Floats:
        """Each pair's report less its back-off, which holds whoever its partners are."""
        levels = self.heard.levels[subchannels, np.arange(len(subchannels))]
        if self.heard.backoffs is not None:
            levels = levels - self.heard.backoffs
            levels = np.maximum(levels, 0) if self._config.quantiser else levels
        return self.rates_of(levels) * (subchannels >= 0)

    def reasons(self) -> list[Reason]:
        """Why each pair would get nothing."""
        useful = self.rates > 0
        fits = useful & (self.weights_mw <= self.budgets_mw[:, None])
        return [COMPETED[stage] for stage in np.max(useful.astype(int) + fits, axis=0).tolist()]
