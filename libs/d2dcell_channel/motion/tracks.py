"""Nodes' positions over time, as a file gives them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.mobility import NodeStates
from d2dcell_io.sources import Source
from d2dcell_protocol.units import Floats, Ints, Mask

TIME_TOLERANCE_S = 1e-9


@dataclass(frozen=True, eq=False)
class Tracks:
    """Waypoints, sorted by node and then by time. A node goes straight from each to the next.

    Attributes:
        steps_s: Every time in the file; none for a fixed layout. The other arrays have an entry
            for each waypoint.
        keys: The waypoint's node × (len(steps_s) + 1) + its step, for a binary search.
        until_s: When the node reaches its next waypoint. If it is absent after this one, that
            equals `from_s`, and if it stays in place for ever, it is infinite.
        travelled_m: The length of the node's way up to the waypoint.
    """

    path: Source
    nodes: list[str]
    steps_s: Floats
    keys: Ints
    from_s: Floats
    until_s: Floats
    positions_m: Positions
    velocities_m_s: Positions
    travelled_m: Floats

    @classmethod
    def of(
        cls,
        path: Source,
        names: list[str],
        steps_s: Floats,
        nodes: Ints,
        steps: Ints,
        positions_m: Positions,
        is_fixed: Mask,
    ) -> Self:
        """From a file's rows, in any order.

        A row that `is_fixed` has no time, and a position of NaN says that the node is absent.
        """
        order = np.lexsort((steps, nodes))
        nodes, steps = nodes[order], steps[order]
        positions_m, is_fixed = positions_m[order], is_fixed[order]
        times_s = np.append(steps_s, 0)[steps]
        known = ~np.isnan(positions_m)
        continues = np.append((np.diff(nodes) == 0) & known[1:], False) & known
        continues &= ~_precedes_missed_steps(steps_s, nodes, steps, continues)

        until_s = np.where(continues, np.roll(times_s, -1), times_s)
        displacements_m = np.where(continues, np.roll(positions_m, -1) - positions_m, 0)
        durations_s = np.where(continues, until_s - times_s, 1)
        velocities_m_s = np.asarray(displacements_m / durations_s, complex)
        until_s[is_fixed] = np.inf

        ever_present = np.unique(nodes[known])  # The other nodes are dropped.
        nodes, positions_m = np.searchsorted(ever_present, nodes[known]), positions_m[known]
        # A node that comes back elsewhere has travelled at least the distance between the two.
        travelled_m = np.cumsum(abs(np.diff(positions_m, prepend=0)), dtype=np.float64)
        travelled_m -= travelled_m[np.searchsorted(nodes, nodes)]
        return cls(
            path,
            nodes=[names[node] for node in ever_present],
            steps_s=steps_s,
            keys=nodes * (len(steps_s) + 1) + steps[known],
            from_s=times_s[known],
            until_s=until_s[known],
            positions_m=positions_m,
            velocities_m_s=velocities_m_s[known],
            travelled_m=travelled_m,
        )

    @property
    def has_times(self) -> bool:
        return len(self.steps_s) > 0

    @property
    def waypoint_nodes(self) -> Ints:
        """The node of each waypoint."""
        return self.keys // (len(self.steps_s) + 1)

    def at(self, time_s: float, nodes: Ints) -> NodeStates:
        """An absent node stands where it was last, or where it will first be."""
        step = max(int(np.searchsorted(self.steps_s, time_s + TIME_TOLERANCE_S)) - 1, 0)
        lowest_keys = nodes * (len(self.steps_s) + 1)
        waypoints = np.searchsorted(self.keys, lowest_keys + step, side="right") - 1
        is_yet_to_come = (waypoints < 0) | (self.keys[waypoints] < lowest_keys)
        waypoints[is_yet_to_come] += 1

        from_s, until_s = self.from_s[waypoints], self.until_s[waypoints]
        elapsed_s = np.clip(time_s, from_s, until_s) - from_s
        displacements_m = self.velocities_m_s[waypoints] * elapsed_s
        travelled_m = self.travelled_m[waypoints] + abs(displacements_m)
        return NodeStates(
            positions_m=self.positions_m[waypoints] + displacements_m,
            travelled_m=travelled_m,
            doppler_m=travelled_m,
            present=(from_s - TIME_TOLERANCE_S <= time_s) & (time_s <= until_s + TIME_TOLERANCE_S),
        )

    def arrivals_s(self) -> Floats:
        """When each node is first present."""
        return self.from_s[np.searchsorted(self.waypoint_nodes, np.arange(len(self.nodes)))]

    def departures_s(self, time_s: float) -> Floats:
        """When each node next leaves; -inf if it is absent at `time_s`."""
        every_node = np.arange(len(self.nodes))
        leaves = (self.until_s == self.from_s) & (self.until_s >= time_s - TIME_TOLERANCE_S)
        departures_s = np.full(len(every_node), np.inf)
        np.minimum.at(departures_s, self.waypoint_nodes[leaves], self.until_s[leaves])
        return np.where(self.at(time_s, every_node).present, departures_s, -np.inf)

    def present_counts(self) -> Ints:
        """How many nodes are present from each step to the next."""
        size = len(self.steps_s) + 1
        starts = np.bincount(np.searchsorted(self.steps_s, self.from_s), minlength=size)
        ends = np.bincount(np.searchsorted(self.steps_s, self.until_s), minlength=size)
        return np.cumsum(starts - ends)[:-1]


def _precedes_missed_steps(steps_s: Floats, nodes: Ints, steps: Ints, continues: Mask) -> Mask:
    """The waypoints after which a node that is listed at every step misses some, as in SUMO.

    That needs evenly spaced steps. Waypoints at arbitrary times are always joined.
    """
    step_lengths_s = np.diff(steps_s)
    if not np.allclose(step_lengths_s, step_lengths_s[:1], rtol=1e-3):
        return np.zeros_like(continues)
    skips_steps = np.diff(steps, append=0) > 1
    return skips_steps & np.isin(nodes, nodes[continues & ~skips_steps])
