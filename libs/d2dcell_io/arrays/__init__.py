"""Arrays of numbers in binary files: MATLAB's and NumPy's."""

import re
from pathlib import Path

import numpy as np

from d2dcell_io.arrays.limits import ArraySelector
from d2dcell_io.arrays.mat import read_mat
from d2dcell_io.arrays.npy import read_npy, read_npz
from d2dcell_io.text import suffix


def read_arrays(
    path: Path, data: bytes, select: ArraySelector = None
) -> dict[str, np.ndarray] | None:
    """The arrays in `data`, which was read from `path`; None if it is not such a file."""
    if data.startswith(b"\x93NUMPY"):
        return {"array": read_npy(path, data)}
    if suffix(path) == ".npz" or (data.startswith(b"PK\x03\x04") and b".npy" in data[:100]):
        return read_npz(path, data, select)
    # Octave and `save -ascii` write text under the same suffix, which the table reader takes.
    if re.match(rb"MATLAB [0-9.]+ MAT-file", data) or (
        suffix(path) == ".mat" and (select or b"\0" in data)
    ):
        return read_mat(path, data, select)
    return None
