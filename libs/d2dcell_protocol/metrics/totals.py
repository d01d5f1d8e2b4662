"""Running totals over slots, which the station, the devices and the simulator keep alike."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, create_model
from pydantic_core import CoreSchema, core_schema

from ..config import CellConfig
from ..fields import Answer
from ..records import Grant, Outcome
from .batch import SlotBatch
from .table import CU_TRANSMISSIONS, D2D_TRANSMISSIONS, METRICS, SLOTS, SUMS, Metric


class _Counts(Answer):
    slots: int = Field(description="The slots that the metrics cover")
    d2d_transmissions: int = Field(description="The D2D transmissions whose outcome is known")
    cu_transmissions: int = Field(description="The same, of CUs whose budget is above 0")


if TYPE_CHECKING:

    class Summary(_Counts):
        def __getattr__(self, metric: str) -> float | None: ...

else:
    Summary = create_model(
        "Summary",
        __base__=_Counts,
        __module__=__name__,
        __doc__="The metrics of a run. One that has nothing to average over is null.",
        **{
            name: (float | None, Field(default=None, description=metric.description))
            for name, metric in METRICS.items()
        },
    )


@dataclass(frozen=True)
class Totals:
    """Sums over slots.

    Attributes:
        sums: The numerators and denominators of the metrics, by name. A missing one is 0.
        delivered_by_pair: The sum of each pair's delivered rates, for every pair seen so far.
        delay_counts: How many delivered packets had each delay, in ms.
    """

    sums: Mapping[str, float] = field(default_factory=dict)
    delivered_by_pair: Mapping[str, float] = field(default_factory=dict)
    delay_counts: Mapping[float, int] = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        """The sum of that name."""
        return self.sums.get(SUMS[name].name, 0)

    @property
    def slots(self) -> int:
        return int(self[SLOTS.name])

    def plus(self, config: CellConfig, slots: Sequence[tuple[Grant, Outcome]]) -> "Totals":
        """These totals with some slots added. Many at once cost little more than one."""
        return self._changed(config, slots, sign=1)

    def minus(self, config: CellConfig, slots: Sequence[tuple[Grant, Outcome]]) -> "Totals":
        """These totals with some slots taken back, so that they can be counted again."""
        return self._changed(config, slots, sign=-1)

    def value(self, metric: Metric) -> float | None:
        """None if there is nothing to average over."""
        if metric.numerator and metric.denominator:
            return _ratio(self[metric.numerator.name], self[metric.denominator.name])
        if metric.quantile is not None:
            return quantile(self.delay_counts, metric.quantile)
        return jain_index(self.delivered_by_pair.values())

    def summary(self, pairs: Collection[str] = ()) -> Summary:
        """The metrics so far. `pairs` count in the fairness index even if no slot had them."""
        delivered_by_pair = {**dict.fromkeys(pairs, 0.0), **self.delivered_by_pair}
        totals = Totals(self.sums, delivered_by_pair, self.delay_counts)
        values = {name: totals.value(metric) for name, metric in METRICS.items()}
        for count in SLOTS, D2D_TRANSMISSIONS, CU_TRANSMISSIONS:
            values[count.name] = int(self[count.name])
        return Summary.model_validate(values)

    def to_dict(self) -> dict[str, Any]:
        """The stored form, in databases and in a sweep's journal."""
        return {
            **self.sums,
            "delivered_by_pair": dict(self.delivered_by_pair),
            "delay_counts": sorted(self.delay_counts.items()),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Totals":
        sums = {name: stored[name] for name in SUMS if name in stored}
        delay_counts = dict(stored.get("delay_counts", ()))
        return cls(sums, stored.get("delivered_by_pair", {}), delay_counts)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        serialization = core_schema.plain_serializer_function_ser_schema(cls.to_dict)
        return core_schema.no_info_plain_validator_function(
            cls.from_dict, serialization=serialization
        )

    def _changed(
        self, config: CellConfig, slots: Sequence[tuple[Grant, Outcome]], sign: int
    ) -> "Totals":
        if not slots:
            return self
        batch = SlotBatch(config, slots)
        sums = {name: self[name] + sign * float(part.of(batch)) for name, part in SUMS.items()}

        delivered_by_pair = dict(self.delivered_by_pair)
        start = 0
        for pairs, grants in groupby(grant.pairs for grant, _ in slots):
            shape = len(list(grants)), len(pairs)
            delivered = batch.delivered[start : start + math.prod(shape)].reshape(shape)
            start += delivered.size
            for pair, rate in zip(pairs, delivered.sum(axis=0).tolist(), strict=True):
                # Rounding can leave a little less than 0 when a slot is taken back.
                delivered_by_pair[pair] = max(delivered_by_pair.get(pair, 0.0) + sign * rate, 0.0)

        delay_counts = dict(self.delay_counts)
        for delay_ms, count in batch.delays_ms:
            delay_counts[delay_ms] = delay_counts.get(delay_ms, 0) + sign * count
        return Totals(sums, delivered_by_pair, {d: n for d, n in delay_counts.items() if n > 0})


def jain_index(shares: Collection[float]) -> float | None:
    """(Σx)² / (n Σx²): 1 if all shares are equal, and 1/n if one has everything."""
    return _ratio(math.fsum(shares) ** 2, len(shares) * math.fsum(x * x for x in shares))


def quantile(counts: Mapping[float, int], probability: float) -> float | None:
    """The least value that so great a share of the counted values does not exceed."""
    if not counts:
        return None
    values, weights = list(counts), list(counts.values())
    return float(np.quantile(values, probability, weights=weights, method="inverted_cdf"))


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
