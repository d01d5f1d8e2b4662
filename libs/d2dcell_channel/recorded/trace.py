"""Measured link gains, by link and in the order of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dcell_io.sources import Source
from d2dcell_protocol.units import Floats, Ints, Mask


@dataclass(frozen=True)
class LinkSeries:
    """The time series of an array of links. Each is `count` gains in `values`, from `start` on."""

    values: Floats
    start: Ints
    count: Ints

    def halves(self) -> tuple["LinkSeries", "LinkSeries"]:
        """Each link's earlier and later measurements. One measured only once is in both."""
        half = self.count // 2
        return (
            LinkSeries(self.values, self.start, np.maximum(half, 1)),
            LinkSeries(self.values, self.start + half, self.count - half),
        )

    def at(self, snapshot: int) -> Floats:
        """Every link's measurement of that number. A series starts again at its end."""
        gains: Floats = self.values[self.start + snapshot % self.count]
        return gains

    def of(self, *link: int) -> Floats:
        """All the gains of one link."""
        return self.values[self.start[link] : self.start[link] + self.count[link]]


@dataclass(frozen=True, eq=False)
class Trace:
    """Linear gains, sorted by link and then by time. Nodes and channels are indices into names.

    Attributes:
        link_ids: For each gain, the flat index of its link in an array of `shape`.
        gains: They end with an extra 0, which is the gain of a link that was never measured.
    """

    path: Source
    nodes: list[str]
    channels: list[str]
    link_ids: Ints
    gains: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        """Sources, destinations and channels. The last channel stands for an unknown one."""
        return len(self.nodes), len(self.nodes), len(self.channels) + 1

    def series(self, sources: Ints | int, destinations: Ints | int, channels: Ints) -> LinkSeries:
        """The series of these links, broadcast together.

        A link that was never measured takes the gains of its reverse, or else has a gain of 0.
        """
        start, count = self._extents(self.ids(sources, destinations, channels))
        reverse_start, reverse_count = self._extents(self.ids(destinations, sources, channels))
        fallback_start = np.where(reverse_count, reverse_start, len(self.link_ids))
        return LinkSeries(
            self.gains,
            start=np.where(count, start, fallback_start),
            count=np.where(count, count, np.maximum(reverse_count, 1)),
        )

    @cached_property
    def link_strength(self) -> Floats:
        """The mean gain from each node to each other over the first half, or its reverse's."""
        _, start, count = np.unique(self.link_ids, return_index=True, return_counts=True)
        first_half, _ = LinkSeries(self.gains, start, count).halves()
        is_early = np.arange(len(self.link_ids)) < np.repeat(start + first_half.count, count)
        size, _, channels = self.shape
        node_pairs = self.link_ids[is_early] // channels
        totals = np.bincount(node_pairs, self.gains[:-1][is_early], minlength=size * size)
        counts = np.bincount(node_pairs, minlength=size * size)
        means = (totals / np.maximum(counts, 1)).reshape(size, size)
        means = np.where(self.has_link, means, means.T)
        np.fill_diagonal(means, 0)
        return means

    @cached_property
    def has_link(self) -> Mask:
        """Whether the file has the link from each node to each other, in that direction."""
        size, _, channels = self.shape
        counts = np.bincount(self.link_ids // channels, minlength=size * size)
        return counts.reshape(size, size) > 0

    def ids(self, sources: Ints | int, destinations: Ints | int, channels: Ints) -> Ints:
        """The ids of these links.

        Gains on an unknown channel serve every channel on which their link was not measured.
        """
        exact = np.asarray(np.ravel_multi_index((sources, destinations, channels), self.shape))
        on_unknown = exact - channels + len(self.channels)
        _, exact_count = self._extents(exact)
        _, unknown_count = self._extents(on_unknown)
        return np.where((exact_count == 0) & (unknown_count > 0), on_unknown, exact)

    def _extents(self, ids: Ints) -> tuple[Ints, Ints]:
        """Where each link's gains start, and how many there are."""
        start = np.searchsorted(self.link_ids, ids)
        return start, np.searchsorted(self.link_ids, ids, side="right") - start
