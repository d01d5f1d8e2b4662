"""Named arrays from NumPy's .npz. Only numbers are read, and nothing is unpickled."""

import io
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from d2dcell.files.stored import check_size, wanted_arrays
from d2dcell_protocol.files import FileError
from d2dcell_protocol.files.text import MAX_BYTES, too_large


def read_npz(path: Path, data: bytes) -> dict[str, np.ndarray]:
    """The problem's arrays in `data`, which was read from `path`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.filelist}
            wanted = {field: members[name] for field, name in wanted_arrays(path, members).items()}
            if sum(member.file_size for member in wanted.values()) > MAX_BYTES:
                raise too_large(path)
            return {field: _read(path, archive, member) for field, member in wanted.items()}
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy have a dozen kinds between them.
        raise FileError(path, f"it is damaged ({error}); save it again with numpy.savez") from None


def _read(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    # zipfile stops at the declared size for these two methods, but not for bzip2 or LZMA.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileError(path, "NumPy did not pack it; save it with numpy.savez_compressed")
    with archive.open(member) as file:
        _check_header(path, member.filename.removesuffix(".npy"), file)
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _check_header(path: Path, name: str, file: IO[bytes]) -> None:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    check_size(path, shape)
    if dtype.kind not in "fiu":
        cause = f"{name} holds {dtype.name} values; only real numbers are read, and never a pickle"
        raise FileError(path, f"{cause}. Save it as numpy.asarray({name}, float)")
