"""Checks of the motion in a positions file, which show a wrong unit, a jump or a lost stretch."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from d2dcell_channel.motion.settings import MAX_SPEED_KMH, PositionsFile
from d2dcell_channel.motion.tracks import Tracks
from d2dcell_channel.motion.units import LENGTH, TIME
from d2dcell_io import FileError
from d2dcell_io.messages import counted, quoted, warn
from d2dcell_protocol.units import Floats, Ints

_MAX_SPEED_M_S = MAX_SPEED_KMH / 3.6
_FASTEST_TRAFFIC_M_S = 70
_SLOWEST_WALK_M_S = 0.1
_MIN_SPEED_M_S = 0.005  # Somebody who walks seems slower if milliseconds are taken for seconds.
_SLOWEST_JUMP_M_S = 40
_JUMP_RATIO = 5
_LONG_GAP_STEPS = 2.5  # At least two rows are missing.
_UNIT_ADVICE = f"declare the units with --set {TIME.key}=UNIT and --set {LENGTH.key}=UNIT"


@dataclass(frozen=True)
class Segments:
    """The straight stretches between a node's waypoints, in the order of node and time."""

    tracks: Tracks
    nodes: Ints
    start_s: Floats
    durations_s: Floats
    speeds_m_s: Floats

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        durations_s = tracks.until_s - tracks.from_s
        is_segment = (durations_s > 0) & np.isfinite(durations_s)
        return cls(
            tracks,
            nodes=tracks.waypoint_nodes[is_segment],
            start_s=tracks.from_s[is_segment],
            durations_s=durations_s[is_segment],
            speeds_m_s=np.abs(tracks.velocities_m_s[is_segment]),
        )

    @property
    def median_speed_m_s(self) -> float:
        """The median while moving, so that parked nodes do not hide a wrong unit."""
        moving = self.speeds_m_s[self.speeds_m_s > 0]
        return float(np.median(moving)) if len(moving) else 0.0

    def speed_note(self) -> str:
        if not self.speeds_m_s.any():
            return "no node moves"
        median, greatest = _speed(self.median_speed_m_s), _speed(self.speeds_m_s.max())
        return f"median speed {median} while moving, greatest {greatest}"

    def check_median_speed(self, settings: PositionsFile, time_unit_assumed: bool) -> None:
        """Refuse an impossible median. Declaring both units turns that into a warning."""
        if not self.speeds_m_s.any():
            return
        median_m_s = self.median_speed_m_s
        # One jump among nodes that stand still is no sign of a wrong unit.
        overall_m_s = np.median(self.speeds_m_s)
        # Nor is the jitter in the measured positions of nodes that stand among others who walk.
        somebody_walks = self._node_medians_m_s().max() >= _SLOWEST_WALK_M_S
        both_declared = settings.time_unit is not None and settings.length_unit is not None
        cause = f"the median speed is {_speed(median_m_s)}"
        if overall_m_s > _MAX_SPEED_M_S:
            message = f"{cause}, over {MAX_SPEED_KMH:,} km/h, so a unit is wrong; {_UNIT_ADVICE}"
            if not both_declared:
                raise FileError(self.tracks.path, message)
            warn(self.tracks.path, message)
        elif median_m_s < _MIN_SPEED_M_S and time_unit_assumed and not somebody_walks:
            raise FileError(
                self.tracks.path,
                f"{cause}, too slow for any traveller; {_UNIT_ADVICE}. If the nodes do hardly "
                "move, pass --set motion.time_unit=s",
            )
        elif median_m_s < _SLOWEST_WALK_M_S and settings.time_unit is None:
            warn(self.tracks.path, f"{cause}, far below a walk; if that is wrong, {_UNIT_ADVICE}")
        elif overall_m_s > _FASTEST_TRAFFIC_M_S and not both_declared:
            warn(self.tracks.path, f"{cause}, above road traffic; if that is wrong, {_UNIT_ADVICE}")

    def warn_of_jumps(self) -> None:
        """A jump is fast, and many times as fast as its own node usually is, or as most are."""
        if not len(self.nodes):
            return
        speeds_m_s = self.speeds_m_s
        limits_m_s = np.minimum(
            np.maximum(_JUMP_RATIO * self._node_medians_m_s(), _SLOWEST_JUMP_M_S),
            max(_JUMP_RATIO * np.median(speeds_m_s), _FASTEST_TRAFFIC_M_S),
        )
        if (is_jump := speeds_m_s > limits_m_s).any():
            worst = int(np.argmax(speeds_m_s * is_jump))
            distance_m = speeds_m_s[worst] * self.durations_s[worst]
            warn(
                self.tracks.path,
                f"{self._node(worst)} jumps {distance_m:,.0f} m {self._span(worst)}, at "
                f"{_speed(speeds_m_s[worst])} ({counted(is_jump.sum(), 'jump')} in all). It is "
                "simulated at that speed; if the position is wrong, delete its row",
            )

    def warn_of_bridged_gaps(self) -> None:
        if not len(self.nodes):
            return
        step_s = np.median(self.durations_s)
        is_gap = (self.durations_s > _LONG_GAP_STEPS * step_s) & (self.speeds_m_s > 0)
        if is_gap.any():
            longest = int(np.argmax(self.durations_s * is_gap))
            distance_m = self.speeds_m_s[longest] * self.durations_s[longest]
            warn(
                self.tracks.path,
                f"a gap of {self.durations_s[longest] / step_s:,.0f} steps of {step_s:g} s was "
                f"bridged: {self._node(longest)} has no rows {self._span(longest)}, and goes "
                f"{distance_m:,.0f} m in a straight line ({counted(is_gap.sum(), 'such gap')} in "
                "all). If it is absent then, add a row in the gap with empty x and y",
            )

    def _node_medians_m_s(self) -> Floats:
        """For each segment, the lower median of its node's speeds."""
        _, starts, counts = np.unique(self.nodes, return_index=True, return_counts=True)
        ordered = self.speeds_m_s[np.lexsort((self.speeds_m_s, self.nodes))]
        return np.repeat(ordered[starts + (counts - 1) // 2], counts)

    def _node(self, segment: int) -> str:
        return quoted(self.tracks.nodes[self.nodes[segment]])

    def _span(self, segment: int) -> str:
        start_s = self.start_s[segment]
        return f"from {start_s:.10g} to {start_s + self.durations_s[segment]:.10g} s"


def _speed(speed_m_s: float) -> str:
    return f"{speed_m_s:.3g} m/s" if speed_m_s < 999 else f"{speed_m_s:,.0f} m/s"
