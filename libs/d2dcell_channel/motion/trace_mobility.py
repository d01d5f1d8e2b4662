"""A drop on a file's tracks: where the station stands, when it starts, and who has which role."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.motion.mobility import Mobility, Moment, Nodes
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.recorded.roles import CU_NAME, STATION_NAME, Cast, cast_nodes, described, find
from d2dcell_channel.streams import RandomStreams
from d2dcell_io import FileError
from d2dcell_io.cells import label
from d2dcell_io.text import counted, quoted, warn
from d2dcell_protocol.units import Floats, Ints, Mask

MAX_NODES = 2_000
_STATION = "(station)"
_END_NAME = re.compile(r"d?([tr])x[-_ ]?(.*)", re.IGNORECASE)
_TOGETHER_S = (0, 5, 10)  # nodes that are near at all these times make a lasting pair
_REACH_M = 100  # twice the paper's longest pair
_LEAST_SPEED_M_S = 1.0  # even where nobody moves, nodes come and go


class TraceMobility(Mobility):
    """The mobility of a drop whose nodes follow tracks."""

    def __init__(
        self,
        tracks: Tracks,
        motion: Motion,
        radius_m: float,
        subchannels: int,
        pairs: int | None,
        streams: RandomStreams,
    ) -> None:
        self._tracks, self._motion, self._radius_m = tracks, motion, radius_m
        station = _station(tracks, motion)
        self._start_s = _start_s(tracks, motion, station)
        self._origin_m = _origin_m(tracks, motion, station, self._start_s)

        asked = motion.model_copy(
            update={"station": _STATION, "pairs": motion.pairs or _named_pairs(tracks, motion)}
        )
        crowd, members = self._crowd(asked, station, pairs)
        cu_count = _cu_count(asked, members, subchannels, pairs)
        roles = cast_nodes(crowd, asked, cu_count, pairs, streams, crowd.lonely())
        roles = roles._replace(cus=roles.cus[:subchannels])
        cast, order = np.unique(np.concatenate(roles[1:]), return_inverse=True)
        cus, dtxs, drxs = np.split(1 + order, np.cumsum([len(roles.cus), len(roles.dtxs)]))
        self.nodes, self._cast = Nodes(np.resize(cus, subchannels), dtxs, drxs), members[cast]

        speeds_m_s = abs(tracks.velocities_m_s[np.isin(tracks.owners, self._cast)])
        quick_m_s = max(float(np.quantile(speeds_m_s, 0.95)), _LEAST_SPEED_M_S)
        self.speed_m_s = quick_m_s if len(tracks.steps_s) else 0.0
        # Where roles are left open, any member has one in some drop.
        fixed = asked.pairs and (asked.cus or any(map(CU_NAME.fullmatch, crowd.nodes)))
        watched = self._cast if fixed else members
        leaving_s = tracks.leaving_s(self._start_s)[watched]
        self._first_out, self._whole_until_s = watched[leaving_s.argmin()], leaving_s.min()
        if streams.drop == 0:
            self._describe(crowd, roles)

    def at(self, time_s: float) -> Moment:
        places_m, moved_m, stirred_m, present = self._tracks.at(self._start_s + time_s, self._cast)
        if not len(self._tracks.steps_s):
            stirred_m = moved_m + self._motion.speed_m_s * time_s
        return Moment(
            np.append(0, places_m - self._origin_m),
            np.append(0, moved_m),
            np.append(0, stirred_m),
            np.append(True, present),
        )

    def check_slots(self, slots: int) -> None:
        """The last slot's grant is used `delay_slots` later, which must be within the trace.

        A warning says if a device is absent before then.
        """
        if not len(steps_s := self._tracks.steps_s):
            return
        slot_ms, delay = self._motion.slot_ms, self._motion.delay_slots
        room = int((steps_s[-1] - self._start_s) * 1000 / slot_ms + 1e-6) + 1 - delay
        if slots > room:
            cause = (
                f"the trace is too short: from {self._start_s:g} s to its end at {steps_s[-1]:g} s "
                f"it holds {counted(max(room, 0), 'slot')} of {slot_ms:g} ms"
            )
            mend = "play no more, or give an earlier motion.start_s or a longer trace"
            raise FileError(
                self._tracks.path, f"{cause}{', after the delay' * (delay > 0)}; {mend}"
            )

        last_s = self._start_s + (slots - 1 + delay) * slot_ms / 1000
        if last_s > self._whole_until_s + 1e-9:
            self._note_absence()

    def _note_absence(self) -> None:
        name = quoted(self._tracks.nodes[self._first_out])
        gone = f"leaves at {self._whole_until_s:g} s"
        warn(
            self._tracks.path,
            f"not all devices are there throughout: {name} "
            f"{gone if np.isfinite(self._whole_until_s) else 'is absent at the start'}. "
            "An absent pair is silent, which lowers throughput and fairness. An absent CU closes "
            "its subchannel, and is not served. To avoid that, name nodes "
            "that stay, or choose another motion.start_s",
        )
        self._whole_until_s = np.inf  # once is enough

    def _crowd(
        self, asked: Motion, station: int | None, pairs: int | None
    ) -> tuple["_Crowd", Ints]:
        """The nodes that may get a role: those named, and those in the cell at the start.

        If they are too few, others join them: first those outside, and then those yet to come.
        """
        tracks, everyone = self._tracks, np.arange(len(self._tracks.nodes))
        named = find(tracks.path, tracks.nodes, "node", [*asked.cus, *sum(asked.pairs, ())])
        if station in named:
            cause = f"{quoted(tracks.nodes[station])} is the station, and can have no other role"
            raise FileError(tracks.path, cause)
        if not asked.cus:
            named += [node for node, name in enumerate(tracks.nodes) if CU_NAME.fullmatch(name)]
        moments = [tracks.at(self._start_s + later_s, everyone) for later_s in _TOGETHER_S]
        away_m = abs(moments[0].places_m - self._origin_m)
        comes_s = tracks.from_s[np.searchsorted(tracks.owners, everyone)]
        wait_s = np.where(comes_s > self._start_s, comes_s, np.inf)
        wait_s[moments[0].present] = -np.inf
        is_named = np.isin(everyone, named)
        order = np.lexsort((away_m, wait_s, ~is_named))
        order = order[order != station]

        ready = (is_named | moments[0].present & (away_m <= self._radius_m))[order].sum()
        cus = len(set(named)) - 2 * len(asked.pairs)
        needed = max(cus, 1) + 2 * (len(asked.pairs) or pairs or 1)
        if max(needed, is_named.sum()) > MAX_NODES:
            cause = f"at most {MAX_NODES:,} of its nodes can have a role; ask for fewer pairs"
            raise FileError(tracks.path, cause)
        if len(order) < 3:
            cause = f"it has {counted(len(order), 'device')}, and a CU and a pair take three"
            raise FileError(tracks.path, f"{cause}; add more")
        members = np.sort(order[: min(max(ready, needed), MAX_NODES)])
        if outside := moments[0].present[order[len(members) :]].sum():
            mend = "geometry.radius_m and motion.station_m say where the cell is"
            warn(tracks.path, f"left out {counted(outside, 'node')} too far away; {mend}")
        places_m = np.array([np.append(at.places_m[members], self._origin_m) for at in moments])
        names = [*(tracks.nodes[node] for node in members), _STATION]
        return _Crowd(tracks.path, names, places_m), members

    def _describe(self, crowd: "_Crowd", roles: Cast) -> None:
        path, origin_m = self._tracks.path, self._origin_m
        when = f" starts at {self._start_s:g} s and" * bool(len(self._tracks.steps_s))
        station = f"the station at ({origin_m.real:g}, {origin_m.imag:g})"
        places_m = self.at(0).places_m
        lengths_m = abs(places_m[self.nodes.dtxs] - places_m[self.nodes.drxs])
        told = f"{station}; {described(roles, crowd.nodes)}, up to {lengths_m.max():.0f} m long"
        warn(path, f"the first drop{when} has {told}. [motion] can choose others")
        if np.median(lengths_m) > _REACH_M:
            cause = f"most pairs are over {_REACH_M} m long, and may carry little"
            warn(path, f"{cause}; name nearer nodes in motion.pairs, or ask for fewer --pairs")
        if (farthest_m := abs(places_m).max()) > self._radius_m:
            cause = f"a device is {farthest_m:,.0f} m from the station, outside the cell"
            warn(path, f"{cause}; check geometry.radius_m and motion.station_m")
        if len(self._tracks.steps_s) and self._motion.speed_kmh != Motion().speed_kmh:
            warn(path, "motion.speed_kmh has no effect: the file's times give the speeds")
        if not len(self._tracks.steps_s) and self._motion.start_s is not None:
            warn(path, "motion.start_s has no effect: the file has no times")


@dataclass(frozen=True)
class _Crowd:
    """Nodes to choose roles among, with the station last. The nearer two are, the stronger."""

    path: Path
    nodes: list[str]
    places_m: Positions  # at the start, and at a few later times

    def lonely(self) -> set[int]:
        """The nodes that start with no other device within reach."""
        places_m = self.places_m[0, :-1]
        near = abs(places_m - places_m[:, None]) <= _REACH_M
        return set(np.flatnonzero(near.sum(axis=1) == 1).tolist())

    @cached_property
    def strength(self) -> Floats:
        apart_m = sum(abs(places_m - places_m[:, None]) for places_m in self.places_m)
        strength: Floats = (1 - np.eye(len(self.nodes))) / (1 + apart_m)
        return strength

    @cached_property
    def listed(self) -> Mask:
        return self.strength > 0


def _station(tracks: Tracks, motion: Motion) -> int | None:
    """The node that is named as the station, or like one."""
    if motion.station is not None:
        return find(tracks.path, tracks.nodes, "node", [motion.station])[0]
    found = [node for node, name in enumerate(tracks.nodes) if STATION_NAME.fullmatch(name)]
    if len(found) > 1:
        names = " and ".join(quoted(tracks.nodes[node]) for node in found[:2])
        raise FileError(tracks.path, f"{names} could both be the station; set motion.station")
    return found[0] if found else None


def _origin_m(tracks: Tracks, motion: Motion, station: int | None, start_s: float) -> complex:
    if motion.station_m:
        return complex(*motion.station_m)
    if station is None:
        x_m, y_m = tracks.places_m.real, tracks.places_m.imag
        return complex(x_m.min() + x_m.max(), y_m.min() + y_m.max()) / 2
    if tracks.moved_m[tracks.owners == station].any():
        warn(tracks.path, "the station's node moves, but the station stays where it starts")
    return complex(tracks.at(start_s, np.array([station])).places_m[0])


def _start_s(tracks: Tracks, motion: Motion, station: int | None) -> float:
    """By default a trace's warm-up is skipped, until half its greatest crowd is there."""
    if not len(steps_s := tracks.steps_s):
        return 0.0
    if motion.start_s is None:
        crowds = tracks.crowds()
        enough = max(crowds.max() / 2, min(3 + (station is not None), crowds.max()))
        return float(steps_s[(crowds >= enough).argmax()])
    if not steps_s[0] <= motion.start_s <= steps_s[-1]:
        span = f"from {steps_s[0]:g} to {steps_s[-1]:g} s"
        raise FileError(tracks.path, f"motion.start_s is outside the trace; choose {span}")
    return motion.start_s


def _named_pairs(tracks: Tracks, motion: Motion) -> tuple[tuple[str, str], ...]:
    """`tx1` and `rx1` are a pair, and so are `DTx_a` and `DRx_a`."""
    taken = {label(str(name)) for name in (*motion.cus, motion.station)}
    matches = (_END_NAME.fullmatch(name) for name in tracks.nodes if name not in taken)
    ends = {(end[1].lower(), end[2]): end[0] for end in matches if end}
    pairs = tuple(
        (name, ends["r", mark])
        for (kind, mark), name in ends.items()
        if kind == "t" and ("r", mark) in ends
    )
    if pairs and (single := sorted(set(ends.values()).difference(*pairs))):
        warn(tracks.path, f"{quoted(single[0])} is in no pair: no other end is named like it")
    return pairs


def _cu_count(asked: Motion, members: Ints, subchannels: int, pairs: int | None) -> int:
    """Where nodes are scarce, CUs leave enough for the pairs, or else take a third."""
    pairs = len(asked.pairs) or pairs
    return min(max(len(members) - 2 * pairs if pairs else len(members) // 3, 1), subchannels)
