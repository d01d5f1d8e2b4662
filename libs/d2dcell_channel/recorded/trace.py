"""Measured link gains, by link and in the order of time."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol.units import Floats, Ints


@dataclass(frozen=True)
class Series:
    """An array of links, each of them a run of `count` gains in `values` from `start` on."""

    values: Floats
    start: Ints
    count: Ints

    def halves(self) -> tuple["Series", "Series"]:
        """Each link's earlier and later measurements. One measured only once is constant."""
        half = self.count // 2
        return (
            Series(self.values, self.start, np.maximum(half, 1)),
            Series(self.values, self.start + half, self.count - half),
        )

    def at(self, slot: int) -> Floats:
        """The gains in a slot: one measurement a slot, in order, and then round again."""
        gains: Floats = self.values[self.start + slot % self.count]
        return gains

    def of(self, *link: int) -> Floats:
        """All the gains of one link."""
        return self.values[self.start[link] : self.start[link] + self.count[link]]


@dataclass(frozen=True, eq=False)
class Trace:
    """Linear gains, sorted by link and then by time. Nodes and channels are indices into names."""

    path: Path
    nodes: list[str]
    channels: list[str]
    links: Ints  # each gain's place in an array of `shape`
    gains: Floats  # and a last 0, which links that were never measured point to

    @property
    def shape(self) -> tuple[int, int, int]:
        """Sources, destinations, and channels with one more for the unknown one."""
        return len(self.nodes), len(self.nodes), len(self.channels) + 1

    def series(self, sources: Ints | int, destinations: Ints | int, channels: Ints) -> Series:
        """Links, broadcast together. One never measured is its reverse, or else has no gain."""
        start, count = self._runs(self.places(sources, destinations, channels))
        back_start, back_count = self._runs(self.places(destinations, sources, channels))
        start = np.where(count, start, np.where(back_count, back_start, len(self.links)))
        return Series(self.gains, start, np.where(count, count, np.maximum(back_count, 1)))

    @cached_property
    def strength(self) -> Floats:
        """The mean gain from each node to each other in the first half, by the rule of `series`."""
        _, start, count = np.unique(self.links, return_index=True, return_counts=True)
        known, _ = Series(self.gains, start, count).halves()
        early = np.arange(len(self.links)) < np.repeat(start + known.count, count)
        size, _, channels = self.shape
        ends = self.links[early] // channels
        totals = np.bincount(ends, self.gains[:-1][early], size * size).reshape(size, size)
        counts = np.bincount(ends, minlength=size * size).reshape(size, size)
        means = totals / np.maximum(counts, 1)
        means = np.where(self.listed, means, means.T)
        np.fill_diagonal(means, 0)
        return means

    @cached_property
    def listed(self) -> NDArray[np.bool_]:
        """Whether the file has the link from each node to each other, in that direction."""
        size, _, channels = self.shape
        return np.bincount(self.links // channels, minlength=size * size).reshape(size, size) > 0

    def places(self, sources: Ints | int, destinations: Ints | int, channels: Ints) -> Ints:
        """The numbers by which `links` knows these links.

        Gains on an unknown channel serve every channel on which their link was not measured.
        """
        own = np.asarray(np.ravel_multi_index((sources, destinations, channels), self.shape))
        unknown = own - channels + len(self.channels)
        return np.where((self._runs(own)[1] == 0) & (self._runs(unknown)[1] > 0), unknown, own)

    def _runs(self, places: Ints) -> tuple[Ints, Ints]:
        start = np.searchsorted(self.links, places)
        return start, np.searchsorted(self.links, places, side="right") - start
