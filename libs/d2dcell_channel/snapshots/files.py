"""A `Channel` from an .npz or .mat file."""

from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from d2dcell_channel.arrays import AXES, Channel, Shape, expected_shapes
from d2dcell_io.arrays import read_arrays
from d2dcell_io.messages import FileError, quoted_list, warn
from d2dcell_io.sources import source_version
from d2dcell_io.text import read_bytes
from d2dcell_protocol.fields import MAX_SUBCHANNELS

_NAMES = ", ".join(AXES)


def read_channel(path: Path) -> Channel:
    """The file's channel. It is read again only if the file has changed."""
    return _read(path, source_version(path))


@lru_cache(maxsize=4)
def _read(path: Path, version: Hashable) -> Channel:
    data = read_bytes(path)
    arrays = read_arrays(path, data, partial(_wanted_names, path))
    if arrays is None or arrays.keys() != AXES.keys():
        hint = f"save {_NAMES} by name, with numpy.savez or MATLAB's save"
        raise FileError(path, f"it is not an .npz or .mat file; {hint}")
    if data.startswith(b"MATLAB"):
        arrays = _with_matlab_axes_restored(path, arrays)
    try:
        return Channel(**arrays)
    except ValueError as error:
        raise FileError(path, str(error)) from None


def _wanted_names(path: Path, names: Iterable[str]) -> dict[str, str]:
    found = list(names)
    if missing := [name for name in AXES if name not in found]:
        held = quoted_list(found) or "nothing"
        cause = f"it has no array named {missing[0]}, but holds {held}"
        raise FileError(path, f"{cause}; save {_NAMES} under those names")
    return {name: name for name in AXES}


def _with_matlab_axes_restored(
    path: Path, arrays: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """MATLAB stores a vector as a row or a column, and drops trailing axes of length 1."""
    shapes = {name: array.shape for name, array in arrays.items()}
    first, second, third, *_ = *shapes["dtx_to_drx"], 1, 1, 1
    constant = expected_shapes((), subchannels=first, pairs=second)
    changing = expected_shapes((first,), subchannels=second, pairs=third)
    is_row = shapes["cu_to_station"] == (1, first)
    as_column = shapes | {"cu_to_station": (first,)} if is_row else shapes
    is_constant = _fit(as_column, constant) and first <= MAX_SUBCHANNELS
    is_changing = _fit(shapes, changing)

    if is_constant and is_changing:
        # One pair on N subchannels looks like T snapshots of one pair on one subchannel,
        # unless the file's writer kept the trailing axes, as SciPy does.
        is_constant = shapes != changing
        if first > 1 and len(shapes["dtx_to_drx"]) == 2:
            warn(
                path,
                f"took the arrays for a constant channel of {first} subchannels and one pair; "
                "if they are snapshots of one subchannel, give them as an .npz file",
            )
    if is_constant or is_changing:
        wanted = constant if is_constant else changing
        return {name: array.reshape(wanted[name]) for name, array in arrays.items()}

    # `Channel` will name the wrong array, which must not be a right one that is only a row.
    restored = dict(arrays)
    if len(shapes["cu_to_station"]) == len(shapes["dtx_to_station"]) == 2:
        restored["cu_to_station"] = arrays["cu_to_station"].squeeze()
    return restored


def _fit(stored: Mapping[str, Shape], wanted: Mapping[str, Shape]) -> bool:
    return all(_trimmed(stored[name]) == _trimmed(wanted[name]) for name in AXES)


def _trimmed(shape: Shape) -> Shape:
    while shape[-1:] == (1,):
        shape = shape[:-1]
    return shape
