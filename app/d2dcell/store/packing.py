"""Named values as bytes: a line of JSON, and then the raw bytes of each array.

The JSON gives every array's type and shape, so the bytes can be read on any machine.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from pydantic_core import from_json, to_json

_describe = lru_cache(maxsize=256)(dtype_to_descr)


def pack(values: Mapping[str, Any]) -> bytes:
    """Each value is an array, or anything that JSON can hold."""
    plain, layouts, buffers = {}, {}, []
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            layouts[name] = _describe(value.dtype), value.shape
            buffers.append(value.tobytes())
        else:
            plain[name] = value
    return b"".join([to_json([plain, layouts]), b"\n", *buffers])


def unpack(packed: bytes) -> dict[str, Any]:
    offset = packed.index(b"\n") + 1
    plain, layouts = from_json(packed[:offset])
    values = dict(plain)
    for name, (description, shape) in layouts.items():
        array = np.frombuffer(packed, descr_to_dtype(description), math.prod(shape), offset)
        values[name] = array.reshape(shape).copy()
        offset += array.nbytes
    return values
