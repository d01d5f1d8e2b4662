"""Which of a trace's nodes are the station, the CUs and the pairs."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.trace import Trace
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_io import FileError
from d2dcell_io.cells import label
from d2dcell_io.text import counted, quoted
from d2dcell_protocol.units import Floats, Ints, Mask

_MAX_LINKS = 4_000_000
_MOST_PAIRS_UNASKED = 30
STATION_NAME = re.compile("bs|station|gnb|enb", re.IGNORECASE)
CU_NAME = re.compile(r"cu[-_ ]?[0-9]*", re.IGNORECASE)


class Network(Protocol):
    """Nodes to choose among. Matrices have a row for each sender and a column for each receiver."""

    @property
    def path(self) -> Path: ...
    @property
    def nodes(self) -> list[str]: ...
    @property
    def strength(self) -> Floats: ...
    @property
    def listed(self) -> Mask: ...


class Cast(NamedTuple):
    """Indices into a network's nodes."""

    station: int
    cus: Ints
    dtxs: Ints
    drxs: Ints


@dataclass(frozen=True)
class Roles:
    """Indices into a trace's nodes and channels. There is a CU and a channel per subchannel."""

    station: int
    cus: Ints
    dtxs: Ints
    drxs: Ints
    channels: Ints


def described(roles: Cast | Roles, name: Sequence[str]) -> str:
    """The CUs and the pairs, by their nodes' names."""
    ends = zip(roles.dtxs, roles.drxs, strict=True)
    pairs = " ".join(f"{name[dtx]}>{name[drx]}" for dtx, drx in ends)
    return f"CUs {' '.join(name[cu] for cu in roles.cus)}; pairs {pairs}"


def cast(
    trace: Trace, asked: Measured, subchannels: int, pairs: int | None, streams: RandomStreams
) -> Roles:
    """The roles in a measured trace."""
    channels = _choose_channels(trace, asked.channels, subchannels)
    station, cus, dtxs, drxs = cast_nodes(trace, asked, subchannels, pairs, streams)
    if subchannels * len(dtxs) ** 2 > _MAX_LINKS:
        cause = f"subchannels × pairs² is over {_MAX_LINKS:,}, the limit; ask for fewer --pairs"
        raise FileError(trace.path, cause)
    return Roles(station, np.resize(cus, subchannels), dtxs, drxs, np.array(channels))


def cast_nodes(
    trace: Network,
    asked: Measured | Motion,
    cu_count: int,
    pairs: int | None,
    streams: RandomStreams,
    lonely: Container[int] = (),
) -> Cast:
    """The roles that the scenario names, and a drop's own choice for the rest.

    `lonely` nodes would make poor pairs, so they become CUs first, and choose a partner last.
    """
    table, among = f"[{type(asked).__name__.lower()}]", (trace.path, trace.nodes, "node")
    stations = find(*among, [] if asked.station is None else [asked.station])
    cus = find(*among, asked.cus)
    ends = find(*among, [node for pair in asked.pairs for node in pair])
    named = [*stations, *set(cus), *ends]
    for node in named:
        if named.count(node) > 1:
            cause = f"{table} gives node {quoted(trace.nodes[node])} two roles; give it one"
            raise FileError(trace.path, cause)

    shuffled = streams.generator(Stream.PAIR_POSITIONS).permutation(len(trace.nodes)).tolist()
    free = [node for node in shuffled if node not in named]
    station = stations[0] if stations else _choose_station(trace, free)
    free = sorted((node for node in free if node != station), key=lambda node: node in lonely)
    spare = sorted(free, key=lambda node: node not in lonely)
    cus = cus or _choose_cus(trace, spare, station, cu_count, table)
    ends = ends or _choose_pairs(trace, [node for node in free if node not in cus], station)

    available = len(ends) // 2
    if not available:
        raise FileError(trace.path, _why_no_pair(trace, free, station, table))
    if available < (pairs or 1):
        cause = f"beside the station and the CUs there are nodes for {counted(available, 'pair')}"
        mend = f"pass --pairs {available}, or name the nodes in {table}"
        raise FileError(trace.path, f"{cause}; {mend}")
    count = pairs or (available if asked.pairs else min(available, _MOST_PAIRS_UNASKED))
    dtxs, drxs = np.reshape(ends[: 2 * count], (count, 2)).T
    return Cast(station, np.array(cus), dtxs, drxs)


def _choose_channels(trace: Trace, asked: Sequence[str | int], count: int) -> list[int]:
    if not trace.channels:  # Every gain is on the unknown channel, which serves them all.
        return [0] * count
    named = find(trace.path, trace.channels, "channel", asked)
    channels = named or list(range(len(trace.channels)))
    if len(set(channels)) < len(channels):
        raise FileError(trace.path, "[measured] lists a channel twice; list each once")
    if len(channels) < count:
        cause = f"{counted(len(channels), 'channel')} cannot carry {count} subchannels"
        raise FileError(trace.path, f"{cause}; pass --subchannels {len(channels)}")
    return channels[:count]


def find(path: Path, names: list[str], kind: str, wanted: Sequence[str | int]) -> list[int]:
    """Where the `wanted` nodes or channels are among a file's."""
    labels = [label(str(name)) for name in wanted]
    for name in labels:
        if name not in names:
            known = ", ".join(map(quoted, names[:8])) + (", ..." if len(names) > 8 else "")
            raise FileError(path, f"it has no {kind} {quoted(name)}; choose from {known}")
    return [names.index(name) for name in labels]


def _choose_station(trace: Network, free: Sequence[int]) -> int:
    """The node named like one; else the one that hears most others, and of those, best."""

    def merit(node: int) -> tuple[bool, int, float]:
        heard = trace.strength[:, node][trace.strength[:, node] > 0]
        return bool(STATION_NAME.fullmatch(trace.nodes[node])), len(heard), np.log(heard).sum()

    if not free:
        raise FileError(trace.path, "no node is left for the station; name one in [measured]")
    return max(sorted(free), key=merit)


def _choose_cus(
    trace: Network, free: Sequence[int], station: int, count: int, table: str
) -> list[int]:
    """The nodes named like CUs; else any `count` that have a link with the station."""
    if named := [node for node in sorted(free) if CU_NAME.fullmatch(trace.nodes[node])]:
        return named
    linked = trace.strength[:, station] > 0
    if heard := [node for node in free if linked[node]]:
        return heard[:count]
    cause = f"no free node has a link with the station, {quoted(trace.nodes[station])}"
    raise FileError(trace.path, f"{cause}; name the station and the cus in {table}")


def _why_no_pair(trace: Network, free: Sequence[int], station: int, table: str) -> str:
    """`free` are the nodes before the CUs were chosen from them."""
    cause = f"no link joins two free nodes, beside the station {quoted(trace.nodes[station])}"
    if trace.strength[np.ix_(free, free)].any():
        mend = f"pass fewer --subchannels, or name the cus or the pairs in {table}"
        return f"{cause} and the CUs; {mend}"
    return f"{cause}; a D2D pair needs gains between devices, so add those to the file"


def _choose_pairs(trace: Network, free: Sequence[int], station: int) -> list[int]:
    """Each node in turn sends to the free node that hears it best: D2D links are short.

    A link listed one way serves both ways. But a node that the file has only as a receiver, with
    no link to the station, stays one: as a sender it would seem to cause no interference there.
    """
    is_free = np.isin(np.arange(len(trace.nodes)), free)
    ends: list[int] = []
    for dtx in free:
        strength = trace.strength[dtx] * is_free
        if not (trace.listed[dtx, station] or trace.listed[station, dtx]):
            strength *= trace.listed[dtx]
        if is_free[dtx] and strength.any():
            ends += [dtx, int(strength.argmax())]
            is_free[ends[-2:]] = False
    return ends
