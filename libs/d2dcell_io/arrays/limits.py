"""Which of a file's arrays are read, and how large they may be."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from d2dcell_io.messages import FileError

MAX_ENTRIES = 8_000_000
"""A small file can describe a huge matrix, so the limit on its size is not enough."""

ArraySelector = Callable[[Iterable[str]], Mapping[str, str]] | None
"""Given the names in a file, it maps a key of the result to each name that is to be read.

None reads every array of real numbers under its own name.
"""


def check_size(path: Path, shape: Sequence[int]) -> None:
    """Refuse a matrix beyond `MAX_ENTRIES`, before it is made."""
    if math.prod(max(length, 1) for length in shape) > MAX_ENTRIES:
        size = " × ".join(map(str, shape))
        raise FileError(path, f"{size} is over {MAX_ENTRIES:,} entries, the limit; split it up")
