"""Some slots' grants and outcomes, joined end to end so that each sum takes one NumPy call."""

from collections.abc import Sequence

import numpy as np

from ..config import CellConfig
from ..records import Grant, Outcome
from ..units import from_db, rate_bps_hz


class SlotBatch:
    """What the metrics are summed from.

    `rates`, `sending`, `failed`, `succeeded`, `delivered`, `power_mw` and `circuit_power_mw` have
    an entry for each slot and pair. `protected`, `cu_failed` and `cu_succeeded` have one for each
    slot and subchannel. The lists have one for each slot in which the quantity is known.
    """

    def __init__(self, config: CellConfig, slots: Sequence[tuple[Grant, Outcome]]) -> None:
        grants = [grant for grant, _ in slots]
        outcomes = [outcome for _, outcome in slots]
        pair_counts = [len(grant.pairs) for grant in grants]
        self.config = config
        self.slots = len(slots)

        self.rates = np.concatenate([grant.rates for grant in grants])
        self.sending = self.rates > 0
        self.failed = np.concatenate([outcome.d2d.failed for outcome in outcomes])
        self.succeeded = np.concatenate([outcome.d2d.succeeded for outcome in outcomes])
        self.delivered = self.rates * self.succeeded
        self.circuit_power_mw = np.repeat([o.circuit_power_mw for o in outcomes], pair_counts)
        self.power_mw = np.full(len(self.rates), config.d2d_power_mw)

        self.protected = np.concatenate([grant.protected for grant in grants])
        self.cu_failed = np.concatenate([outcome.cus.failed for outcome in outcomes])
        self.cu_succeeded = np.concatenate([outcome.cus.succeeded for outcome in outcomes])

        self.feedback_bits = [g.feedback_bits for g in grants if g.feedback_bits is not None]
        self.packets = [outcome.packets for outcome in outcomes if outcome.packets is not None]
        self.delays_ms = [delay for packets in self.packets for delay in packets.delays_ms]

        cu_sinrs = [outcome.cu_sinr for outcome in outcomes if outcome.cu_sinr is not None]
        self.slots_with_cu_sinr = len(cu_sinrs)
        self.cu_rates = rate_bps_hz(np.concatenate(cu_sinrs) if cu_sinrs else [])
        # By slot and pair, like `rates`.
        self.has_cu_sinr = np.repeat([o.cu_sinr is not None for o in outcomes], pair_counts)

        start = 0
        for grant, count in zip(grants, pair_counts, strict=True):
            if grant.power_dbm is not None:
                self.power_mw[start : start + count] = from_db(grant.power_dbm)
            start += count

    def energy_j(self) -> float:
        """What the pairs spent on the transmissions whose outcome is known."""
        spent_mw = (self.power_mw + self.circuit_power_mw)[self.failed | self.succeeded]
        return float(spent_mw.sum()) / 1000 * self.config.slot_ms / 1000
