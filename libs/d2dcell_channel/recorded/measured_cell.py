"""One drop's cell in a measured trace: its nodes' roles, its channels, and the links it uses."""

import json
import shlex
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from d2dcell_channel.recorded.roles import (
    NamedRoles,
    Roles,
    assign_roles,
    find_labels,
    pairs_by_name,
)
from d2dcell_channel.recorded.settings import Measured
from d2dcell_channel.recorded.trace import Trace
from d2dcell_channel.streams import RandomStreams
from d2dcell_io import FileError
from d2dcell_io.messages import counted, quoted, warn
from d2dcell_protocol.units import Ints

_MAX_LINKS = 4_000_000


class LinkIndices(NamedTuple):
    """Indices into a trace, which broadcast to an array of links."""

    sources: Ints | int
    destinations: Ints | int
    channels: Ints


class CellLinks(NamedTuple):
    """The links behind each field of `Gains`, and those between pairs, as (N, DRxs, DTxs)."""

    cu_to_station: LinkIndices
    dtx_to_station: LinkIndices
    dtx_to_drx: LinkIndices
    cu_to_drx: LinkIndices
    between_pairs: LinkIndices


@dataclass(frozen=True)
class MeasuredCell:
    """Each subchannel has one of `roles.cus`, and one of the trace's `channels`."""

    trace: Trace
    settings: Measured
    roles: Roles
    channels: Ints

    @classmethod
    def choose(
        cls,
        trace: Trace,
        settings: Measured,
        subchannels: int,
        pairs: int | None,
        streams: RandomStreams,
    ) -> Self:
        channels = _choose_channels(trace, settings, subchannels)
        named = NamedRoles("[measured]", settings.station, settings.cus, settings.pairs)
        roles = assign_roles(trace, named, subchannels, pairs, streams)
        if subchannels * len(roles.dtxs) ** 2 > _MAX_LINKS:
            cause = f"subchannels × pairs² is over {_MAX_LINKS:,}, the limit; ask for fewer --pairs"
            raise FileError(trace.path, cause)
        roles = roles._replace(cus=np.resize(roles.cus, subchannels))
        return cls(trace, settings, roles, np.array(channels))

    def links(self, placement: Ints | None = None) -> CellLinks:
        """With CU `placement[i]` on subchannel i, or by default CU i."""
        station, cus, dtxs, drxs = self.roles
        if placement is not None:
            cus = cus[placement]
        by_row = self.channels[:, None]
        return CellLinks(
            cu_to_station=LinkIndices(cus, station, self.channels),
            dtx_to_station=LinkIndices(dtxs, station, by_row),
            dtx_to_drx=LinkIndices(dtxs, drxs, by_row),
            cu_to_drx=LinkIndices(cus[:, None], drxs, by_row),
            between_pairs=LinkIndices(dtxs, drxs[:, None], by_row[:, None]),
        )

    def has_same_nodes_as(self, other: "MeasuredCell") -> bool:
        """Whether both have the same CUs and the same pairs, in any order and direction."""
        same_cus = set(self.roles.cus.tolist()) == set(other.roles.cus.tolist())
        return same_cus and self._unordered_pairs() == other._unordered_pairs()

    def describe(self) -> None:
        """Log the roles that were chosen, and the links that the trace lacks."""
        trace, settings = self.trace, self.settings
        if settings.station is None or not settings.cus or not settings.pairs:
            warn(
                trace.path,
                f"the first drop has station {trace.nodes[self.roles.station]}; "
                f"{self.roles.described(trace.nodes)}. [measured] can name others",
            )
        if not settings.pairs:
            self._warn_of_named_pairs()
        self._warn_of_unmeasured_links()

    def _unordered_pairs(self) -> set[frozenset[int]]:
        ends = zip(self.roles.dtxs.tolist(), self.roles.drxs.tolist(), strict=True)
        return set(map(frozenset, ends))

    def _warn_of_named_pairs(self) -> None:
        pairs, _ = pairs_by_name(self.trace.nodes, [self.settings.station, *self.settings.cus])
        if pairs:
            transmitter, receiver = map(quoted, pairs[0])
            listed = json.dumps(pairs, separators=(",", ":"), ensure_ascii=False)
            warn(
                self.trace.path,
                f"{transmitter} and {receiver} are named like a pair, but each drop pairs the "
                "nodes by their gains and not by their names. To pair them by name, pass "
                f"--set {shlex.quote(f'measured.pairs={listed}')}",
            )

    def _warn_of_unmeasured_links(self) -> None:
        trace, forward, reverse = self.trace, [], []
        for sources, destinations, channels in self.links():
            forward.append(trace.ids(sources, destinations, channels).ravel())
            reverse.append(trace.ids(destinations, sources, channels).ravel())
        is_unmeasured = ~np.isin(np.concatenate(forward), trace.link_ids)
        has_reverse = np.isin(np.unique(np.concatenate(reverse)[is_unmeasured]), trace.link_ids)
        for links, substitute in (has_reverse, "the reverse link"), (~has_reverse, "no signal"):
            if links.any():
                count = counted(links.sum(), "unmeasured link")
                warn(trace.path, f"taking {substitute} for {count}")


def _choose_channels(trace: Trace, settings: Measured, count: int) -> list[int]:
    if not trace.channels:  # Every gain is on the unknown channel, which serves all subchannels.
        return [0] * count
    channels = find_labels(trace.path, trace.channels, settings.channels, "channel")
    channels = channels or list(range(len(trace.channels)))
    if len(set(channels)) < len(channels):
        raise FileError(trace.path, "[measured] lists a channel twice; list each once")
    if len(channels) < count:
        cause = f"{counted(len(channels), 'channel')} cannot carry {count} subchannels"
        raise FileError(trace.path, f"{cause}; pass --subchannels {len(channels)}")
    return channels[:count]
