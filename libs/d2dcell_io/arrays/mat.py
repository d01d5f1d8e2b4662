"""Named matrices from a MAT-file of version 5 to 7.

`scipy.io.loadmat` unpacks without limit, and one damaged byte can crash the interpreter in its
compiled reader. Real matrices are a small part of the format, so they are read here.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from d2dcell_io.arrays.limits import ArraySelector, check_size
from d2dcell_io.messages import FileError
from d2dcell_io.text import MAX_BYTES, too_large

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_DTYPES = {1: "b", 2: "B", 3: "h", 4: "H", 5: "i", 6: "I", 7: "f", 9: "d", 12: "q", 13: "Q"}
_COMPRESSED = 15
_MOST_FIELDS = 1000
_STRUCT_CLASS = 2
_SPARSE_CLASS = 5
_DENSE_CLASSES = range(6, 16)
_OPAQUE_CLASS = 17
_COMPLEX_OR_LOGICAL = 0x0A00

_Element = tuple[int, memoryview]
"""A data type's code, and the bytes."""


def read_mat(path: Path, data: bytes, select: ArraySelector = None) -> dict[str, np.ndarray]:
    """The selected matrices in `data`, which was read from `path`."""
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        cause = "it is not a MAT-file of version 5 to 7 (7.3 is HDF5, and Octave's default is text)"
        raise FileError(path, f"{cause}; save it with save('-v7', ...)")
    try:
        variables = _variables(path, memoryview(data)[_HEADER_BYTES:], order)
        dense = {name: name for name, content in variables.items() if _is_dense(content, order)}
        names = select(variables) if select else dense
        return {key: _matrix(path, name, variables[name], order) for key, name in names.items()}
    except FileError:
        raise
    except (ValueError, TypeError, LookupError, StopIteration, struct.error, zlib.error):
        raise FileError(path, "it is damaged or cut short; save it again") from None


def _variables(path: Path, data: memoryview, order: str) -> dict[str, memoryview]:
    """Each variable's content by name: its flags, shape, name and values, in that order."""
    variables, remaining_bytes = {}, MAX_BYTES
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(content, remaining_bytes + 1)
            remaining_bytes -= len(unpacked)
            if remaining_bytes < 0:
                raise too_large(path)
            if not unpacker.eof:
                raise ValueError("the checksum was never reached")
            _, content = next(_elements(memoryview(unpacked), order))
        parts = _elements(content, order)
        array_class = _flags(next(parts), order) & 0xFF
        if array_class != _OPAQUE_CLASS:  # Tables and strings have no shape.
            next(parts)
        if name := _text(next(parts)):  # MATLAB's internal array has no name.
            variables[name] = content
        if array_class == _STRUCT_CLASS:
            variables |= {f"{name}.{field}": value for field, value in _fields(parts, order)}
    return variables


def _fields(parts: Iterator[_Element], order: str) -> list[tuple[str, memoryview]]:
    """The fields of a single struct that are not empty. An array of structs gives none."""
    (width,) = _numbers(next(parts), order).tolist()
    padded_names = _text(next(parts))
    values = [value for _, value in islice(parts, _MOST_FIELDS)]
    if len(values) * width != len(padded_names):
        return []
    names = (
        padded_names[index * width : (index + 1) * width].partition("\0")[0]
        for index in range(len(values))
    )
    return [(name, value) for name, value in zip(names, values, strict=True) if value]


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # Up to four bytes are kept inside the tag.
            kind, size, start = kind & 0xFFFF, kind >> 16, position + 4
            position += 8
        else:
            start = position + 8
            padding = 0 if kind == _COMPRESSED else -size % 8
            position = start + size + padding
        if start + size > min(position, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]


def _is_dense(content: memoryview, order: str) -> bool:
    flags = _flags(next(_elements(content, order)), order)
    return not flags & _COMPLEX_OR_LOGICAL and flags & 0xFF in _DENSE_CLASSES


def _matrix(path: Path, name: str, content: memoryview, order: str) -> np.ndarray:
    parts = _elements(content, order)
    flags = _flags(next(parts), order)
    if flags & _COMPLEX_OR_LOGICAL or flags & 0xFF not in (_SPARSE_CLASS, *_DENSE_CLASSES):
        raise FileError(path, f"{name} is not a matrix of real numbers; save it as double({name})")
    shape = _numbers(next(parts), order).tolist()
    check_size(path, shape)
    next(parts)  # The name.
    if flags & 0xFF != _SPARSE_CLASS:
        return _numbers(next(parts), order).reshape(shape, order="F")
    rows, starts, values = [_numbers(next(parts), order) for _ in range(3)]
    count = min(starts[-1], len(values))
    columns = np.searchsorted(starts, np.arange(count), side="right") - 1
    matrix = np.zeros(shape)
    matrix[rows[:count], columns] = values[:count]
    return matrix


def _text(element: _Element) -> str:
    return bytes(element[1]).decode("latin-1")


def _flags(element: _Element, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", element[1])[0])


def _numbers(element: _Element, order: str) -> np.ndarray:
    kind, content = element
    return np.frombuffer(content, order + _DTYPES[kind])
