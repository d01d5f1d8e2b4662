"""Many problems of one shape, stacked along the first axis, as `d2dcell dataset` writes them."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import IO

import numpy as np

from d2dcell.files.problems.stored_problem import (
    ARRAYS,
    StoredProblem,
    checked_problem,
    select_arrays,
)
from d2dcell_io import FileError
from d2dcell_io.arrays import npy

Shapes = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class Stack:
    """The problems of a `.npz` file, read one at a time, so that it may be of any size."""

    path: Path
    k: int | None
    shapes: Shapes

    @classmethod
    def open(cls, path: Path, k: int | None) -> "Stack | None":
        """None if the file is not a stack, or is not stored problem by problem."""
        # A pipe can be read only once. Any error is reported when the file is read whole.
        with suppress(OSError, FileError), ExitStack() as closing:
            if path.is_file() and zipfile.is_zipfile(path):
                headers = {name: header for name, _, header in _open_arrays(path, closing)}
                shapes = {name: header.shape for name, header in headers.items()}
                if is_stack(shapes) and not any(h.fortran_order for h in headers.values()):
                    return cls(path, k, shapes)
        return None

    def __len__(self) -> int:
        return self.shapes["rates"][0]

    def __iter__(self) -> Iterator[StoredProblem]:
        with ExitStack() as closing:
            arrays = _open_arrays(self.path, closing)
            slices = {name: _read_slices(self.path, file, header) for name, file, header in arrays}
            yield from _problems(self.path, self.shapes, slices, self.k)


def is_stack(shapes: Shapes) -> bool:
    """Whether the rates have an axis for the problems."""
    return len(shapes.get("rates", ())) == 3


def unstack(path: Path, arrays: Mapping[str, np.ndarray], k: int | None) -> list[StoredProblem]:
    """The problems of a stack that has been read whole."""
    shapes = {name: array.shape for name, array in arrays.items()}
    slices = {name: iter(np.atleast_1d(array)) for name, array in arrays.items()}
    if "k" in arrays:  # MATLAB stores a vector as a row or a column.
        slices["k"], shapes["k"] = iter(arrays["k"].ravel()), (arrays["k"].size,)
    return list(_problems(path, shapes, slices, k))


def _problems(
    path: Path, shapes: Shapes, slices: dict[str, Iterator[np.ndarray]], k: int | None
) -> Iterator[StoredProblem]:
    count = shapes["rates"][0]
    allowed_shapes = dict.fromkeys(ARRAYS, (shapes["rates"],)) | {
        "budgets": (shapes["rates"][:2],),
        "k": ((count,), (count, 1), (), (1,)),
    }
    for name, shape in shapes.items():
        if shape not in allowed_shapes[name]:
            needed = allowed_shapes[name][0]
            cause = f"{name} has shape {shape}, but rates {shapes['rates']} need {needed}"
            raise FileError(path, f"{cause}; order the axes as problems, subchannels, pairs")
    if not count:
        raise FileError(path, "it holds no problem; save it again")
    if shapes.get("k") in ((), (1,)):
        slices["k"] = repeat(next(slices["k"]))
    for number in range(1, count + 1):
        fields = {name: next(one_slice) for name, one_slice in slices.items()}
        try:
            problem = checked_problem(path, fields, k)
        except FileError as error:
            raise FileError(path, f"problem {number}: {error.cause}") from None
        yield StoredProblem(problem)


def _open_arrays(path: Path, closing: ExitStack) -> Iterator[tuple[str, IO[bytes], npy.Header]]:
    with npy.damage_named(path):
        archive = closing.enter_context(zipfile.ZipFile(path))
        members = npy.members(archive)
        for field, name in select_arrays(path, members).items():
            file = closing.enter_context(npy.open_member(path, archive, members[name]))
            yield field, file, npy.real_header(path, name, file)


def _read_slices(path: Path, file: IO[bytes], header: npy.Header) -> Iterator[np.ndarray]:
    one_slice = header._replace(shape=header.shape[1:])
    while True:
        with npy.damage_named(path):
            values = npy.read_values(path, file, one_slice)
        yield values
