"""Distributions of interference, and their quantiles, such as the paper's F⁻¹(1 − ε)."""

import math
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from .fields import MAX_SAMPLES, Decibels, Request
from .units import from_db, to_db


@lru_cache
def quantile_rank(samples: int, outage: float) -> int:
    """⌈(n + 1)(1 − ε)⌉: a fresh draw exceeds the sample of this rank with probability ≤ ε."""
    exact = Fraction(str(outage))  # in floats, 100 × (1 − 0.43) rounds up to the wrong rank
    rank = math.ceil((samples + 1) * (1 - exact))
    if rank > samples:
        raise ValueError(
            f"{samples} samples are too few for an outage of {outage}: "
            f"give at least {math.ceil(1 / exact) - 1}, or allow more outage"
        )
    return rank


def empirical_quantile(samples: ArrayLike, outage: float) -> float:
    """F⁻¹(1 − ε) of the samples' own distribution, in their unit."""
    values = np.asarray(samples)
    index = quantile_rank(len(values), outage) - 1
    return float(np.partition(values, index)[index])


class NoInterference(Request):
    """Nothing but noise."""

    kind: Literal["none"] = "none"

    def quantile_mw(self, outage: float) -> float:
        return 0.0

    def lower_quantile_mw(self, probability: float) -> float:
        return 0.0


class Lognormal(Request):
    """A power that is normal in dBm."""

    kind: Literal["lognormal"] = "lognormal"
    mean_dbm: Decibels
    std_db: Annotated[float, Field(ge=0, le=100)]

    @classmethod
    def fit(cls, samples_mw: ArrayLike) -> Self:
        """The distribution with the samples' dB-mean and dB-standard deviation."""
        samples_dbm = to_db(samples_mw)
        return cls(mean_dbm=float(samples_dbm.mean()), std_db=float(samples_dbm.std()))

    def quantile_mw(self, outage: float) -> float:
        return float(from_db(self.mean_dbm - self.std_db * NormalDist().inv_cdf(outage)))

    def lower_quantile_mw(self, probability: float) -> float:
        """F⁻¹(p): the least power at which the distribution function reaches `probability`."""
        return float(from_db(self.mean_dbm + self.std_db * NormalDist().inv_cdf(probability)))


class Samples(Request):
    """The empirical distribution of measured powers."""

    kind: Literal["samples"] = "samples"
    samples_dbm: Annotated[
        list[Decibels], Field(min_length=1, max_length=MAX_SAMPLES, fail_fast=True)
    ]

    def quantile_mw(self, outage: float) -> float:
        return float(from_db(empirical_quantile(self.samples_dbm, outage)))

    def lower_quantile_mw(self, probability: float) -> float:
        """F⁻¹(p): the least power at which the distribution function reaches `probability`."""
        return float(from_db(np.quantile(self.samples_dbm, probability, method="inverted_cdf")))


InterferenceDistribution = Annotated[
    NoInterference | Lognormal | Samples, Field(discriminator="kind")
]
