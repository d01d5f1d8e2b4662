"""A cell's channel as plain arrays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from d2dcell_protocol.units import DB_LIMIT, Floats, from_db

AXES = {
    "cu_to_station": "N",
    "dtx_to_station": "NM",
    "cu_to_drx": "NM",
    "dtx_to_drx": "NMM",
}
"""The axes of each field in one snapshot: N counts subchannels, and M pairs."""

_MAX_GAIN = float(from_db(DB_LIMIT))

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Channel:
    """Every linear power gain in a cell of N subchannels and M pairs. CU i is on subchannel i.

    With the shapes below the channel is constant. For one that changes, give all four arrays a
    leading axis of snapshots, one for each slot. The arrays are copied, and the copies are
    read-only.

    Attributes:
        cu_to_station: Shaped (N,): from CU i to the station.
        dtx_to_station: Shaped (N, M): from DTx j to the station.
        cu_to_drx: Shaped (N, M): from CU i to DRx j.
        dtx_to_drx: Shaped (N, M, M). `[i, j, k]` is from DTx k to DRx j, so the diagonal holds
            the pairs' own links.
    """

    cu_to_station: Floats
    dtx_to_station: Floats
    cu_to_drx: Floats
    dtx_to_drx: Floats

    def __post_init__(self) -> None:
        for name in AXES:
            object.__setattr__(self, name, _checked_gains(name, getattr(self, name)))
        _check_shapes({name: gains.shape for name, gains in arrays_of(self).items()})

    def __repr__(self) -> str:
        *snapshots, subchannels, pairs = self.dtx_to_station.shape
        length = f"snapshots={snapshots[0]}" if snapshots else "constant"
        return f"<Channel subchannels={subchannels}, pairs={pairs}, {length}>"


def arrays_of(channel: Channel) -> dict[str, Floats]:
    """The channel's four arrays, by name."""
    return {name: getattr(channel, name) for name in AXES}


def unchecked_channel(**arrays: Floats) -> Channel:
    """A channel of arrays that a channel model made, which need no check or copy in each slot."""
    channel = object.__new__(Channel)
    vars(channel).update(arrays)
    return channel


def expected_shapes(snapshots: Shape, subchannels: int, pairs: int) -> dict[str, Shape]:
    """Each field's shape. `snapshots` is empty for a constant channel, and else holds T."""
    lengths = {"N": subchannels, "M": pairs}
    return {name: (*snapshots, *(lengths[axis] for axis in axes)) for name, axes in AXES.items()}


def _checked_gains(name: str, value: object) -> Floats:
    """A read-only copy of one field, or a ValueError that says what is wrong with its values."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal lengths: give a rectangular array") from None
    if given.dtype.kind == "c":
        raise ValueError(f"{name} holds complex amplitudes: give power gains, abs({name}) ** 2")
    if given.dtype.kind not in "fiu":
        raise ValueError(f"{name} holds {given.dtype.name} values: give an array of real numbers")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: for no signal, give {name}.filled(0)")
    if not given.size:
        raise ValueError(f"{name} is empty: give at least one snapshot, subchannel and pair")

    gains = np.array(given, dtype=np.float64, order="C")
    lowest, highest = gains.min(), gains.max()
    if np.isnan(lowest):
        raise ValueError(
            f"{_first(name, gains, np.isnan(gains))}: give every gain, with 0 for no signal"
        )
    if lowest < 0:
        raise ValueError(
            f"{_first(name, gains, gains < 0)}, but a linear power gain is never negative: if "
            f"these are decibels, give 10 ** ({name} / 10), and if amplitudes, their squares"
        )
    if highest > _MAX_GAIN:
        raise ValueError(
            f"{_first(name, gains, gains > _MAX_GAIN)}: give finite gains, up to {_MAX_GAIN:g}. "
            "Look for a distance of 0 in the path loss"
        )
    gains.setflags(write=False)
    return gains


def _first(name: str, gains: Floats, is_wrong: np.ndarray) -> str:
    """Names the first wrong entry, as in `cu_to_drx[0, 2] is nan`."""
    index = np.unravel_index(is_wrong.argmax(), gains.shape)
    subscript = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{subscript} is {gains[index]:.4g}"


def _check_shapes(shapes: Mapping[str, Shape]) -> None:
    """Finds the T, N and M that most fields agree on, and names a field that does not."""
    agreeing: Counter[tuple[Shape, int, int]] = Counter()
    for name in "dtx_to_drx", "dtx_to_station", "cu_to_drx":
        shape = shapes[name]
        leading = len(shape) - len(AXES[name])
        if leading in (0, 1):
            size = shape[:leading], shape[leading], shape[leading + 1]
            expected = expected_shapes(*size)
            agreeing[size] = sum(shapes[field] == expected[field] for field in AXES)
    if not agreeing:
        raise ValueError(
            f"dtx_to_drx is shaped {shapes['dtx_to_drx']}: give (N, M, M) for N subchannels and M "
            "pairs, or (T, N, M, M) for T snapshots"
        )

    (size, _), *_ = agreeing.most_common(1)
    snapshots, subchannels, pairs = size
    for name, shape in expected_shapes(*size).items():
        if shapes[name] != shape:
            counts = f"N = {subchannels} subchannels and M = {pairs} pairs"
            axes = ", ".join(f"T{AXES[name]}" if snapshots else AXES[name])
            if snapshots:
                counts = f"T = {snapshots[0]} snapshots, {counts}"
            hint = ""
            if shapes[name][1:] == shape or shapes[name] == shape[1:]:
                hint = ". Either all four arrays have an axis of snapshots, or none has"
            raise ValueError(
                f"{name} is shaped {shapes[name]}, but the other arrays have {counts}: "
                f"give ({axes}) = {shape}{hint}"
            )
