"""A drop whose nodes follow a file's tracks: where the station stands, and when the drop starts."""

import numpy as np

from d2dcell_channel.motion.mobility import Mobility, Nodes, NodeStates
from d2dcell_channel.motion.settings import Motion
from d2dcell_channel.motion.trace_roles import D2D_RANGE_M, CellSite, choose_roles
from d2dcell_channel.motion.tracks import TIME_TOLERANCE_S, Tracks
from d2dcell_channel.recorded.roles import STATION_NAME, find_nodes
from d2dcell_channel.streams import RandomStreams
from d2dcell_io import FileError
from d2dcell_io.messages import counted, quoted, warn

# Statistics are renewed as if nodes moved at least this fast, since they also come and go.
_MIN_RENEWAL_SPEED_M_S = 1.0
_FEWEST_DEVICES = 3  # A CU and a pair.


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
        self._tracks, self._motion = tracks, motion
        station = _station_node(tracks, motion)
        start_s = _start_s(tracks, motion, station)
        origin_m = _station_position_m(tracks, motion, station, start_s)
        self._site = CellSite(station, origin_m, radius_m, start_s)
        roles = choose_roles(tracks, motion, self._site, subchannels, pairs, streams)

        # The drop numbers its devices from 1, in the file's order. The station is node 0.
        self._devices = np.unique(np.concatenate([roles.cus, roles.dtxs, roles.drxs]))
        self.nodes = Nodes(
            cus=np.resize(1 + np.searchsorted(self._devices, roles.cus), subchannels),
            dtxs=1 + np.searchsorted(self._devices, roles.dtxs),
            drxs=1 + np.searchsorted(self._devices, roles.drxs),
        )

        self.speed_m_s = 0.0
        if tracks.has_times:
            speeds_m_s = abs(tracks.velocities_m_s[np.isin(tracks.waypoint_nodes, self._devices)])
            self.speed_m_s = max(float(np.quantile(speeds_m_s, 0.95)), _MIN_RENEWAL_SPEED_M_S)

        departures_s = tracks.departures_s(start_s)[roles.in_some_drop]
        self._first_to_leave = roles.in_some_drop[departures_s.argmin()]
        self._all_present_until_s = departures_s.min()
        if streams.drop == 0:
            self._describe(roles.description)

    def at(self, time_s: float) -> NodeStates:
        states = self._tracks.at(self._site.start_s + time_s, self._devices)
        doppler_m = states.doppler_m
        if not self._tracks.has_times:  # In a fixed layout, fading still follows `speed_kmh`.
            doppler_m = states.travelled_m + self._motion.speed_m_s * time_s
        return NodeStates(
            positions_m=np.append(0, states.positions_m - self._site.origin_m),
            travelled_m=np.append(0, states.travelled_m),
            doppler_m=np.append(0, doppler_m),
            present=np.append(True, states.present),
        )

    def check_slots(self, slots: int) -> None:
        """The last slot's grant is used `delay_slots` later, which must be within the trace.

        A warning says if a device is absent before then.
        """
        if not self._tracks.has_times:
            return
        start_s, end_s = self._site.start_s, self._tracks.steps_s[-1]
        slot_ms, delay = self._motion.slot_ms, self._motion.delay_slots
        available = int((end_s - start_s) * 1000 / slot_ms + 1e-6) + 1 - delay
        if slots > available:
            after_delay = ", after the delay" if delay else ""
            raise FileError(
                self._tracks.path,
                f"the trace is too short: from {start_s:g} s to its end at {end_s:g} s it holds "
                f"{counted(max(available, 0), 'slot')} of {slot_ms:g} ms{after_delay}; "
                "run no more slots than that, or give an earlier motion.start_s or a longer trace",
            )
        last_s = start_s + (slots - 1 + delay) * slot_ms / 1000
        if last_s > self._all_present_until_s + TIME_TOLERANCE_S:
            self._warn_of_absence()

    def _warn_of_absence(self) -> None:
        name = quoted(self._tracks.nodes[self._first_to_leave])
        absence = "is absent at the start"
        if np.isfinite(self._all_present_until_s):
            absence = f"leaves at {self._all_present_until_s:g} s"
        warn(
            self._tracks.path,
            f"not all devices are present throughout: {name} {absence}. An absent pair is silent, "
            "which lowers throughput and fairness. An absent CU closes its subchannel, and is not "
            "served. To avoid that, name nodes that stay, or choose another motion.start_s",
        )
        self._all_present_until_s = np.inf  # This is checked in every slot, so warn only once.

    def _describe(self, roles: str) -> None:
        path, site, has_times = self._tracks.path, self._site, self._tracks.has_times
        positions_m = self.at(0).positions_m
        lengths_m = abs(positions_m[self.nodes.dtxs] - positions_m[self.nodes.drxs])
        longest_m = lengths_m.max()
        start = f" starts at {site.start_s:g} s and" if has_times else ""
        warn(
            path,
            f"the first drop{start} has the station at ({site.origin_m.real:g}, "
            f"{site.origin_m.imag:g}); {roles}, up to {longest_m:.{2 if longest_m < 10 else 0}f} m "
            "long. [motion] can choose others",
        )
        if np.median(lengths_m) > D2D_RANGE_M:
            cause = f"most pairs are over {D2D_RANGE_M} m long, and may carry little"
            warn(path, f"{cause}; name nearer nodes in motion.pairs, or ask for fewer --pairs")
        if (farthest_m := abs(positions_m).max()) > site.radius_m:
            cause = f"a device is {farthest_m:,.0f} m from the station, outside the cell"
            warn(path, f"{cause}; check geometry.radius_m and motion.station_m")
        if has_times and self._motion.speed_kmh != Motion().speed_kmh:
            warn(path, "motion.speed_kmh has no effect: the file's times give the speeds")
        if not has_times and self._motion.start_s is not None:
            warn(path, "motion.start_s has no effect: the file has no times")


def _station_node(tracks: Tracks, motion: Motion) -> int | None:
    """The node that is named as the station, or like one."""
    if motion.station is not None:
        return find_nodes(tracks, [motion.station])[0]
    found = [node for node, name in enumerate(tracks.nodes) if STATION_NAME.fullmatch(name)]
    if len(found) > 1:
        names = " and ".join(quoted(tracks.nodes[node]) for node in found[:2])
        raise FileError(tracks.path, f"{names} could both be the station; set motion.station")
    return found[0] if found else None


def _station_position_m(
    tracks: Tracks, motion: Motion, station: int | None, start_s: float
) -> complex:
    if motion.station_m:
        return complex(*motion.station_m)
    if station is None:
        x_m, y_m = tracks.positions_m.real, tracks.positions_m.imag
        return complex(x_m.min() + x_m.max(), y_m.min() + y_m.max()) / 2
    if tracks.travelled_m[tracks.waypoint_nodes == station].any():
        warn(tracks.path, "the station's node moves, but the station stays where it starts")
    return complex(tracks.at(start_s, np.array([station])).positions_m[0])


def _start_s(tracks: Tracks, motion: Motion, station: int | None) -> float:
    """By default a trace's warm-up is skipped, until half of its peak number of nodes are there."""
    if not tracks.has_times:
        return 0.0
    steps_s = tracks.steps_s
    if motion.start_s is None:
        counts = tracks.present_counts()
        fewest = _FEWEST_DEVICES if station is None else _FEWEST_DEVICES + 1
        enough = max(counts.max() / 2, min(fewest, counts.max()))
        return float(steps_s[(counts >= enough).argmax()])
    if not steps_s[0] <= motion.start_s <= steps_s[-1]:
        span = f"from {steps_s[0]:g} to {steps_s[-1]:g} s"
        raise FileError(tracks.path, f"motion.start_s is outside the trace; choose {span}")
    return motion.start_s
