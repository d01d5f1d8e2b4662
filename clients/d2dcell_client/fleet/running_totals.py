"""A fleet's totals, summed in batches because that costs far less than slot by slot."""

from dataclasses import dataclass, field

from d2dcell_protocol import CellInfo
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.records import Grant, Outcome

_SLOTS_PER_BATCH = 64


@dataclass(frozen=True)
class RunningTotals:
    """It is immutable, so the terminal's thread can read it while slots run.

    Attributes:
        config: The cell's configuration in the latest slot.
        algorithm: The algorithm or the controller of the latest slot.
    """

    config: CellInfo
    algorithm: str
    _summed: Totals = field(default_factory=Totals)
    _batch: tuple[tuple[Grant, Outcome], ...] = ()

    @property
    def slots(self) -> int:
        return self._summed.slots + len(self._batch)

    def totals(self) -> Totals:
        return self._summed.plus(self.config, self._batch)

    def has_settings(self, config: CellInfo, algorithm: str) -> bool:
        """Whether the latest slot had these settings."""
        return (self.config.etag, self.algorithm) == (config.etag, algorithm)

    def plus(
        self, config: CellInfo, algorithm: str, grant: Grant, outcome: Outcome
    ) -> "RunningTotals":
        """These totals with one more slot."""
        summed, batch = self._summed, self._batch
        if len(batch) == _SLOTS_PER_BATCH or not self.has_settings(config, algorithm):
            summed, batch = self.totals(), ()
        return RunningTotals(config, algorithm, summed, (*batch, (grant, outcome)))
