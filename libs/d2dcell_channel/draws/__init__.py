"""A drop's draws for many slots at once, since a small cell's time goes on calls, not sums."""

import math
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np

from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats

T = TypeVar("T")
Filler = Callable[[int, int, int, int, bool, Floats], None]

_MOST_SLOTS, _MOST_VALUES = 64, 2**16  # a block stays in the processor's cache


def in_blocks(compute: Callable[[range], list[T]], values_a_slot: int) -> Callable[[int], T]:
    """A slot's value, from a function that gives those of many. Runs side by side share them.

    Blocks double in length from the first slot on, so a short drop draws little in vain.
    """
    fitting = min(max(_MOST_VALUES // max(values_a_slot, 1), 1), _MOST_SLOTS)
    longest = 1 << (fitting.bit_length() - 1)
    block = lru_cache(maxsize=2)(lambda first, length: compute(range(first, first + length)))

    def at(slot: int) -> T:
        length = longest if slot >= longest else 1 << (max(slot, 1).bit_length() - 1)
        return block(slot - slot % length, length)[slot % length]

    return at


def normal(streams: RandomStreams, purpose: Stream, slots: range, *shape: int) -> Floats:
    """Each slot's `standard_normal(shape)`, stacked."""
    return _draw(streams, purpose, slots, shape, is_normal=True)


def uniform(streams: RandomStreams, purpose: Stream, slots: range, *shape: int) -> Floats:
    """Each slot's `random(shape)`, stacked."""
    return _draw(streams, purpose, slots, shape, is_normal=False)


def _draw(
    streams: RandomStreams, purpose: Stream, slots: range, shape: tuple[int, ...], is_normal: bool
) -> Floats:
    # The last axis varies slowest in memory, since callers take its parts one by one.
    drawn = np.empty((shape[-1], len(slots), math.prod(shape[:-1])))
    # Numba is slow to import, and may be absent. Where `fast` has paid for it, it serves here too.
    if "numba" in sys.modules and slots.stop < 2**32 and (fill := _compiled()):
        fill(streams.seed, streams.drop, int(purpose), slots.start, is_normal, drawn)
    else:
        for slot, row in zip(slots, drawn.transpose(1, 2, 0), strict=True):
            rng = streams.generator(purpose, slot)
            row[:] = (rng.standard_normal if is_normal else rng.random)(row.shape)
    return drawn.transpose(1, 2, 0).reshape(len(slots), *shape)


@cache
def _compiled() -> Filler | None:
    """The compiled generator, if it draws just what this NumPy does."""
    try:
        from d2dcell_channel.draws.compiled import fill
    except ImportError:
        return None
    drawn = np.empty((1, 1, 20_000))
    fill(2**40, 1, Stream.GAINS.value, 2, True, drawn)
    expected = RandomStreams(2**40, 1).generator(Stream.GAINS, 2).standard_normal(drawn.shape)
    return fill if (drawn == expected).all() else None
