"""Which of a file's nodes are the station, the CUs and the pairs."""

import re
from collections.abc import Collection, Container, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_io import FileError
from d2dcell_io.cells import label
from d2dcell_io.messages import counted, quoted, quoted_list
from d2dcell_io.sources import Source
from d2dcell_protocol.units import Floats, Ints, Mask

STATION_NAME = re.compile("bs|station|gnb|enb", re.IGNORECASE)
CU_NAME = re.compile(r"cu[-_ ]?[0-9]*", re.IGNORECASE)

_PAIR_END_NAME = re.compile(r"d?(?P<end>[tr])x[-_ ]?(?P<pair>.*)", re.IGNORECASE)
_MOST_PAIRS_BY_DEFAULT = 30

NodeName = str | int


class Network(Protocol):
    """Nodes to choose among. Matrices have a row per transmitter and a column per receiver."""

    @property
    def path(self) -> Source: ...
    @property
    def nodes(self) -> list[str]: ...
    @property
    def link_strength(self) -> Floats: ...
    @property
    def has_link(self) -> Mask: ...


class NamedRoles(NamedTuple):
    """The roles that a scenario gives by the nodes' names, in its `table`, such as `[motion]`."""

    table: str
    station: NodeName | None
    cus: Sequence[NodeName]
    pairs: Sequence[tuple[NodeName, NodeName]]

    @property
    def pair_ends(self) -> list[NodeName]:
        return [node for pair in self.pairs for node in pair]


class Roles(NamedTuple):
    """Indices into a network's nodes."""

    station: int
    cus: Ints
    dtxs: Ints
    drxs: Ints

    def described(self, names: Sequence[str]) -> str:
        """The CUs and the pairs, by their nodes' names."""
        cus = " ".join(names[cu] for cu in self.cus)
        ends = zip(self.dtxs, self.drxs, strict=True)
        return f"CUs {cus}; pairs " + " ".join(f"{names[dtx]}>{names[drx]}" for dtx, drx in ends)


def assign_roles(
    network: Network,
    named: NamedRoles,
    cu_count: int,
    pair_count: int | None,
    streams: RandomStreams,
    isolated: Container[int] = (),
) -> Roles:
    """The roles that the scenario names, and the drop's random choice for the rest.

    `isolated` nodes would make poor pairs, so they become CUs first, and choose a partner last.
    """
    stations = find_nodes(network, [] if named.station is None else [named.station])
    cus = find_nodes(network, named.cus)
    pair_ends = find_nodes(network, named.pair_ends)
    taken = [*stations, *set(cus), *pair_ends]
    for node in taken:
        if taken.count(node) > 1:
            cause = f"{named.table} gives node {quoted(network.nodes[node])} two roles; give it one"
            raise FileError(network.path, cause)

    shuffled = streams.generator(Stream.PAIR_POSITIONS).permutation(len(network.nodes)).tolist()
    free = [node for node in shuffled if node not in taken]
    station = stations[0] if stations else _choose_station(network, free)
    free = sorted((node for node in free if node != station), key=lambda node: node in isolated)
    if not cus:
        isolated_first = sorted(free, key=lambda node: node not in isolated)
        cus = _choose_cus(network, isolated_first, station, cu_count, named.table)
    if not pair_ends:
        pair_ends = _choose_pairs(network, [node for node in free if node not in cus], station)

    available = len(pair_ends) // 2
    if not available:
        raise FileError(network.path, _why_no_pair(network, free, station, named.table))
    if pair_count is None:
        pair_count = available if named.pairs else min(available, _MOST_PAIRS_BY_DEFAULT)
    elif pair_count > available:
        raise FileError(
            network.path,
            f"beside the station and the CUs there are nodes for {counted(available, 'pair')}; "
            f"pass --pairs {available}, or name the nodes in {named.table}",
        )
    dtxs, drxs = np.reshape(pair_ends[: 2 * pair_count], (pair_count, 2)).T
    return Roles(station, np.array(cus), dtxs, drxs)


class _HasNodes(Protocol):
    @property
    def path(self) -> Source: ...
    @property
    def nodes(self) -> list[str]: ...


def find_nodes(file: _HasNodes, names: Sequence[NodeName]) -> list[int]:
    """The indices of the nodes with these names."""
    return find_labels(file.path, file.nodes, names, "node")


def find_labels(path: Source, known: list[str], names: Sequence[str | int], kind: str) -> list[int]:
    """Where the named nodes or channels stand among those that a file has."""
    labels = [label(str(name)) for name in names]
    for name in labels:
        if name not in known:
            cause = f"it has no {kind} {quoted(name)}; choose from {quoted_list(known)}"
            raise FileError(path, cause)
    return [known.index(name) for name in labels]


def pairs_by_name(
    nodes: Iterable[str], taken: Collection[NodeName | None]
) -> tuple[list[tuple[str, str]], list[str]]:
    """The pairs that names suggest, and the nodes named like one end whose other end is absent.

    `tx1` and `rx1` are a pair, and so are `DTx_a` and `DRx_a`. Nodes that are `taken` are not.
    """
    taken_labels = {label(str(name)) for name in taken}
    ends: dict[str, dict[str, str]] = {"t": {}, "r": {}}
    for name in nodes:
        if name not in taken_labels and (match := _PAIR_END_NAME.fullmatch(name)):
            ends[match["end"].lower()][match["pair"]] = name
    transmitters, receivers = ends["t"], ends["r"]
    pairs = [(name, receivers[pair]) for pair, name in transmitters.items() if pair in receivers]
    unmatched = {*transmitters.values(), *receivers.values()}.difference(*pairs)
    return pairs, sorted(unmatched)


def _choose_station(network: Network, free: Sequence[int]) -> int:
    """The node named like a station. Else the one with most incoming links, and the strongest."""

    def score(node: int) -> tuple[bool, int, float]:
        incoming = network.link_strength[:, node]
        incoming = incoming[incoming > 0]
        is_named = bool(STATION_NAME.fullmatch(network.nodes[node]))
        return is_named, len(incoming), np.log(incoming).sum()

    if not free:
        raise FileError(network.path, "no node is left for the station; name one in [measured]")
    return max(sorted(free), key=score)


def _choose_cus(
    network: Network, free: Sequence[int], station: int, count: int, table: str
) -> list[int]:
    """The nodes named like CUs. Else the first `count` that have a link with the station."""
    if named := [node for node in sorted(free) if CU_NAME.fullmatch(network.nodes[node])]:
        return named
    reaches_station = network.link_strength[:, station] > 0
    if linked := [node for node in free if reaches_station[node]]:
        return linked[:count]
    cause = f"no free node has a link with the station, {quoted(network.nodes[station])}"
    raise FileError(network.path, f"{cause}; name the station and the cus in {table}")


def _choose_pairs(network: Network, free: Sequence[int], station: int) -> list[int]:
    """Transmitters and receivers in turn. Each free node sends over its strongest free link.

    A link that is listed one way serves both ways. But a node that the file has only as a
    receiver, with no link to the station, stays a receiver: as a transmitter it would seem to
    cause no interference at the station.
    """
    is_free = np.isin(np.arange(len(network.nodes)), free)
    pair_ends: list[int] = []
    for dtx in free:
        strength = network.link_strength[dtx] * is_free
        if not (network.has_link[dtx, station] or network.has_link[station, dtx]):
            strength *= network.has_link[dtx]
        if is_free[dtx] and strength.any():
            drx = int(strength.argmax())
            pair_ends += [dtx, drx]
            is_free[[dtx, drx]] = False
    return pair_ends


def _why_no_pair(network: Network, free: Sequence[int], station: int, table: str) -> str:
    """`free` are the nodes before the CUs were chosen from them."""
    cause = f"no link joins two free nodes, beside the station {quoted(network.nodes[station])}"
    if network.link_strength[np.ix_(free, free)].any():
        fix = f"pass fewer --subchannels, or name the cus or the pairs in {table}"
        return f"{cause} and the CUs; {fix}"
    return f"{cause}; a D2D pair needs gains between devices, so add those to the file"
