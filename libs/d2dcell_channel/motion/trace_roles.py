"""Which of a positions file's nodes get which role in a drop."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.recorded.roles import (
    CU_NAME,
    NamedRoles,
    assign_roles,
    find_nodes,
    pairs_by_name,
)
from d2dcell_channel.streams import RandomStreams
from d2dcell_io import FileError
from d2dcell_io.messages import counted, quoted, warn
from d2dcell_io.sources import Source
from d2dcell_protocol.units import Floats, Ints, Mask

MAX_NODES = 2_000
D2D_RANGE_M = 100  # Twice the paper's longest pair.

_STATION = "(station)"
_PAIRING_TIMES_S = (0, 5, 10)  # Nodes that are near at all these times make a lasting pair.


class CellSite(NamedTuple):
    """Where and when the cell is in the file. `station` is its node, if it has one."""

    station: int | None
    origin_m: complex
    radius_m: float
    start_s: float


class TraceRoles(NamedTuple):
    """Indices into the file's nodes.

    Attributes:
        in_some_drop: The nodes that have a role in this drop, or could have one in another.
    """

    cus: Ints
    dtxs: Ints
    drxs: Ints
    in_some_drop: Ints
    description: str


def choose_roles(
    tracks: Tracks,
    motion: Motion,
    site: CellSite,
    subchannels: int,
    pair_count: int | None,
    streams: RandomStreams,
) -> TraceRoles:
    """There are at most `subchannels` CUs, and fewer where nodes are scarce."""
    named = NamedRoles("[motion]", _STATION, motion.cus, motion.pairs or _pairs(tracks, motion))
    candidates = _candidates(tracks, named, site, pair_count)
    network = _Proximity.of(tracks, candidates, site)
    cu_count = _cu_count(len(candidates), subchannels, len(named.pairs) or pair_count)
    roles = assign_roles(network, named, cu_count, pair_count, streams, network.isolated())
    roles = roles._replace(cus=roles.cus[:subchannels])

    cus, dtxs, drxs = candidates[roles.cus], candidates[roles.dtxs], candidates[roles.drxs]
    are_fixed = named.pairs and (named.cus or any(map(CU_NAME.fullmatch, network.nodes)))
    in_some_drop = np.unique(np.concatenate([cus, dtxs, drxs])) if are_fixed else candidates
    return TraceRoles(cus, dtxs, drxs, in_some_drop, roles.described(network.nodes))


def _pairs(tracks: Tracks, motion: Motion) -> list[tuple[str, str]]:
    pairs, unmatched = pairs_by_name(tracks.nodes, [*motion.cus, motion.station])
    if pairs and unmatched:
        warn(tracks.path, f"{quoted(unmatched[0])} is in no pair: no other end is named like it")
    return pairs


def _cu_count(node_count: int, subchannels: int, pair_count: int | None) -> int:
    """CUs leave enough nodes for the pairs, or take a third if the number of pairs is open."""
    spare = node_count - 2 * pair_count if pair_count else node_count // 3
    return min(max(spare, 1), subchannels)


def _candidates(tracks: Tracks, named: NamedRoles, site: CellSite, pair_count: int | None) -> Ints:
    """The nodes that may get a role: those that are named, and those in the cell at the start.

    If they are too few, others join them: first those outside, and then those yet to come.
    """
    every_node = np.arange(len(tracks.nodes))
    named_nodes = find_nodes(tracks, [*named.cus, *named.pair_ends])
    if site.station in named_nodes:
        cause = f"{quoted(tracks.nodes[site.station])} is the station, and can have no other role"
        raise FileError(tracks.path, cause)
    if not named.cus:
        named_nodes += [node for node, name in enumerate(tracks.nodes) if CU_NAME.fullmatch(name)]
    is_named = np.isin(every_node, named_nodes)

    start = tracks.at(site.start_s, every_node)
    distances_m = abs(start.positions_m - site.origin_m)
    is_in_cell = start.present & (distances_m <= site.radius_m)
    arrivals_s = tracks.arrivals_s()
    available_from_s = np.where(arrivals_s > site.start_s, arrivals_s, np.inf)
    available_from_s[start.present] = -np.inf
    by_preference = np.lexsort((distances_m, available_from_s, ~is_named))
    by_preference = by_preference[by_preference != site.station]

    named_cu_count = len(set(named_nodes)) - 2 * len(named.pairs)
    needed = max(named_cu_count, 1) + 2 * (len(named.pairs) or pair_count or 1)
    if max(needed, is_named.sum()) > MAX_NODES:
        cause = f"at most {MAX_NODES:,} of its nodes can have a role; ask for fewer pairs"
        raise FileError(tracks.path, cause)
    if len(by_preference) < 3:
        cause = f"it has {counted(len(by_preference), 'device')}, and a CU and a pair take three"
        raise FileError(tracks.path, f"{cause}; add more")

    count = min(max((is_named | is_in_cell)[by_preference].sum(), needed), MAX_NODES)
    left_out = by_preference[count:]
    _warn_of_left_out(tracks, site, is_in_cell[left_out], start.present[left_out])
    return np.sort(by_preference[:count])


def _warn_of_left_out(tracks: Tracks, site: CellSite, in_cell: Mask, present: Mask) -> None:
    """The masks are over the nodes that get no role in any drop."""
    if in_cell.any():
        warn(
            tracks.path,
            f"left out {counted(in_cell.sum(), 'node')} in the cell, since the limit is "
            f"{MAX_NODES:,} nodes and the nearest to the station are kept; "
            "name any that you need in motion.cus or motion.pairs",
        )
    if (outside := present & ~in_cell).any():
        warn(
            tracks.path,
            f"left out {counted(outside.sum(), 'node')} over {site.radius_m:g} m from the station; "
            "geometry.radius_m and motion.station_m say where the cell is",
        )
    if not present.all():
        warn(
            tracks.path,
            f"left out {counted((~present).sum(), 'node')} not present at {site.start_s:.10g} s, "
            "when roles are given; motion.start_s chooses another time",
        )


@dataclass(frozen=True)
class _Proximity:
    """A network in which nearer nodes have stronger links. The station is the last node.

    Attributes:
        positions_m: A row for the start, and one for each of a few later times.
    """

    path: Source
    nodes: list[str]
    positions_m: Positions

    @classmethod
    def of(cls, tracks: Tracks, nodes: Ints, site: CellSite) -> "_Proximity":
        states = (tracks.at(site.start_s + later_s, nodes) for later_s in _PAIRING_TIMES_S)
        positions_m = np.array([np.append(state.positions_m, site.origin_m) for state in states])
        return cls(tracks.path, [*(tracks.nodes[node] for node in nodes), _STATION], positions_m)

    def isolated(self) -> set[int]:
        """The nodes that start with no other device within range."""
        start_m = self.positions_m[0, :-1]
        is_near = abs(start_m - start_m[:, None]) <= D2D_RANGE_M
        return set(np.flatnonzero(is_near.sum(axis=1) == 1).tolist())

    @cached_property
    def link_strength(self) -> Floats:
        summed_distances_m = sum(abs(row_m - row_m[:, None]) for row_m in self.positions_m)
        strength: Floats = (1 - np.eye(len(self.nodes))) / (1 + summed_distances_m)
        return strength

    @cached_property
    def has_link(self) -> Mask:
        return self.link_strength > 0
