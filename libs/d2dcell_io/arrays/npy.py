"""NumPy's .npy and .npz. Only numbers are read, and nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from d2dcell_io.arrays.limits import ArraySelector, check_size
from d2dcell_io.messages import FileError
from d2dcell_io.text import MAX_BYTES, too_large


class Header(NamedTuple):
    """What an array's file says of it, before its values."""

    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "fiu"


def read_npy(path: Path, data: bytes) -> np.ndarray:
    """The array in `data`, which was read from `path`."""
    with damage_named(path):
        file = io.BytesIO(data)
        return read_values(path, file, real_header(path, "array", file))


def read_npz(path: Path, data: bytes, select: ArraySelector = None) -> dict[str, np.ndarray]:
    """The selected arrays in `data`, which was read from `path`."""
    arrays, remaining_bytes = {}, MAX_BYTES
    with damage_named(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        found = members(archive)
        names = select(found) if select else {name: name for name in found}
        for key, name in names.items():
            with open_member(path, archive, found[name]) as file:
                header = real_header(path, name, file) if select else read_header(file)
                if header.is_real:
                    remaining_bytes -= found[name].file_size
                    if remaining_bytes < 0:
                        raise too_large(path)
                    arrays[key] = read_values(path, file, header)
    return arrays


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    """Turn the many kinds of error of zipfile, zlib and NumPy into one that names the file."""
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        cause = f"it is damaged ({str(error)[:200]}); save it again with numpy.savez"
        raise FileError(path, cause) from None


def members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """An archive's arrays by name."""
    return {member.filename.removesuffix(".npy"): member for member in archive.filelist}


def open_member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """zipfile stops at the declared size for NumPy's two methods, but not for bzip2 or LZMA."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileError(path, "NumPy did not pack it; save it with numpy.savez_compressed")
    return archive.open(member)


def read_header(file: IO[bytes]) -> Header:
    """The array's header. The file is left at the first value."""
    if np.lib.format.read_magic(file) == (1, 0):
        return Header(*np.lib.format.read_array_header_1_0(file))
    return Header(*np.lib.format.read_array_header_2_0(file))


def real_header(path: Path, name: str, file: IO[bytes]) -> Header:
    """The header of an array that must hold real numbers."""
    header = read_header(file)
    if not header.is_real:
        cause = f"{name} holds {header.dtype.name} values; only real numbers are read"
        cause += ", and never a pickle"
        fixes = {"c": f"the powers, abs({name}) ** 2", "V": f"one field, {name}[FIELD]"}
        fix = fixes.get(header.dtype.kind, f"it as numpy.asarray({name}, float)")
        raise FileError(path, f"{cause}. Save {fix}")
    return header


def read_values(path: Path, file: IO[bytes], header: Header) -> np.ndarray:
    """The file's next values, as an array of the header's shape."""
    check_size(path, header.shape)
    count = math.prod(header.shape)
    values = np.frombuffer(file.read(max(count, 0) * header.dtype.itemsize), header.dtype)
    return values.reshape(header.shape, order="F" if header.fortran_order else "C")
