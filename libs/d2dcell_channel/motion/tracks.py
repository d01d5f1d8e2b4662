"""Nodes' positions over time, as a file gives them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.mobility import Moment
from d2dcell_protocol.units import Floats, Ints, Mask

_ROUNDING_S = 1e-9


@dataclass(frozen=True, eq=False)
class Tracks:
    """Fixes, sorted by node and then by time. A node goes straight from each to the next.

    Attributes:
        steps_s: Every time in the file; none for a fixed layout.
        keys: Each fix's node × (len(steps_s) + 1) + its step.
        until_s: How long the node is there from a fix on: to the next, or only for that instant.
    """

    path: Path
    nodes: list[str]
    steps_s: Floats
    keys: Ints
    from_s: Floats
    until_s: Floats
    places_m: Positions
    velocities_m_s: Positions
    moved_m: Floats

    @classmethod
    def of(
        cls,
        path: Path,
        names: list[str],
        steps_s: Floats,
        nodes: Ints,
        steps: Ints,
        places_m: Positions,
        stays: Mask,
    ) -> Self:
        """From rows in any order. One that `stays` has no time, and one at NaN says "absent"."""
        order = np.lexsort((steps, nodes))
        nodes, steps, places_m, stays = nodes[order], steps[order], places_m[order], stays[order]
        times_s, known = np.append(steps_s, 0)[steps], ~np.isnan(places_m)
        goes_on = np.append((np.diff(nodes) == 0) & known[1:], False) & known
        goes_on &= ~_drops_out(steps_s, nodes, steps, goes_on)

        until_s = np.where(goes_on, np.roll(times_s, -1), times_s)
        ways_m = np.where(goes_on, np.roll(places_m, -1) - places_m, 0)
        velocities_m_s = np.asarray(ways_m / np.where(goes_on, until_s - times_s, 1), complex)
        until_s[stays] = np.inf

        listed = np.unique(nodes[known])  # a node that is never anywhere is no node
        nodes, places_m = np.searchsorted(listed, nodes[known]), places_m[known]
        # A node that comes back elsewhere has moved at least that far.
        moved_m = np.cumsum(abs(np.diff(places_m, prepend=0)), dtype=np.float64)
        moved_m -= moved_m[np.searchsorted(nodes, nodes)]
        return cls(
            path,
            [names[node] for node in listed],
            steps_s,
            nodes * (len(steps_s) + 1) + steps[known],
            times_s[known],
            until_s[known],
            places_m,
            velocities_m_s[known],
            moved_m,
        )

    @property
    def owners(self) -> Ints:
        """The node of each fix."""
        return self.keys // (len(self.steps_s) + 1)

    def at(self, time_s: float, nodes: Ints) -> Moment:
        """An absent node stands where it was last, or will first be."""
        step = max(int(np.searchsorted(self.steps_s, time_s + _ROUNDING_S)) - 1, 0)
        firsts = nodes * (len(self.steps_s) + 1)
        fixes = np.searchsorted(self.keys, firsts + step, side="right") - 1
        fixes += (fixes < 0) | (self.keys[fixes] < firsts)
        from_s, until_s = self.from_s[fixes], self.until_s[fixes]
        present = (from_s - _ROUNDING_S <= time_s) & (time_s <= until_s + _ROUNDING_S)
        ways_m = self.velocities_m_s[fixes] * (np.clip(time_s, from_s, until_s) - from_s)
        moved_m = self.moved_m[fixes] + abs(ways_m)
        return Moment(self.places_m[fixes] + ways_m, moved_m, moved_m, present)

    def leaving_s(self, time_s: float) -> Floats:
        """Until when each node is there without a break; -inf if it is not there at that time."""
        everyone = np.arange(len(self.nodes))
        last = (self.until_s == self.from_s) & (self.until_s >= time_s - _ROUNDING_S)
        leaving_s = np.full(len(everyone), np.inf)
        np.minimum.at(leaving_s, self.owners[last], self.until_s[last])
        return np.where(self.at(time_s, everyone).present, leaving_s, -np.inf)

    def crowds(self) -> Ints:
        """How many nodes are there from each step to the next."""
        size = len(self.steps_s) + 1
        comes, goes = (np.searchsorted(self.steps_s, at_s) for at_s in (self.from_s, self.until_s))
        arrivals = np.bincount(comes, minlength=size) - np.bincount(goes, minlength=size)
        return np.cumsum(arrivals)[:-1]


def _drops_out(steps_s: Floats, nodes: Ints, steps: Ints, goes_on: Mask) -> Mask:
    """The fixes after which a node that is listed step by step misses some, as in SUMO's traces.

    Waypoints, which come at any times, have no such gaps.
    """
    lengths_s = np.diff(steps_s)
    if not np.allclose(lengths_s, lengths_s[:1], rtol=1e-3):
        return np.zeros_like(goes_on)
    skips = np.diff(steps, append=0) > 1
    return skips & np.isin(nodes, nodes[goes_on & ~skips])
