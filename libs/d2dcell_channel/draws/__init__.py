"""A drop's random draws for a block of slots at once.

In a small cell, NumPy spends more time on each call than on its arithmetic. Every slot still has
its own stream, so its values do not depend on the block that it falls in.
"""

import logging
import math
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np

from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats

T = TypeVar("T")
Fill = Callable[[int, int, int, int, bool, Floats], None]

# So that a block stays in the processor's cache.
_MAX_BLOCK_SLOTS = 64
_MAX_BLOCK_VALUES = 2**16


def in_blocks(
    compute: Callable[[range], list[T]], values_per_slot: int, kept_slots: int = 0
) -> Callable[[int], T]:
    """Turns a function of a range of slots into a cached function of one slot.

    Blocks double in length from the first slot on, so a short drop draws little that it does not
    use. The latest two are cached, for runs that step side by side.

    Args:
        compute: Gives a value for each slot of the range.
        values_per_slot: About how many numbers it handles for a slot.
        kept_slots: So many of the first slots stay cached, for runs that follow each other.
    """
    slots_that_fit = min(max(_MAX_BLOCK_VALUES // max(values_per_slot, 1), 1), _MAX_BLOCK_SLOTS)
    longest = _power_of_two_within(slots_that_fit)
    kept_block, recent_block = cache(compute), lru_cache(maxsize=2)(compute)
    latest: tuple[range, list[T]] = range(0), []  # a slot asks for its values many times

    def value_at(slot: int) -> T:
        nonlocal latest
        slots, values = latest
        if slot not in slots:
            length = longest if slot >= longest else _power_of_two_within(slot)
            first = slot - slot % length
            slots = range(first, first + length)
            values = kept_block(slots) if first < kept_slots else recent_block(slots)
            latest = slots, values
        return values[slot - slots.start]

    return value_at


def normal(streams: RandomStreams, purpose: Stream, slots: range, *shape: int) -> Floats:
    """Each slot's `standard_normal(shape)`, shaped (slots, *shape)."""
    return _draw(streams, purpose, slots, shape, is_normal=True)


def uniform(streams: RandomStreams, purpose: Stream, slots: range, *shape: int) -> Floats:
    """Each slot's `random(shape)`, shaped (slots, *shape)."""
    return _draw(streams, purpose, slots, shape, is_normal=False)


def _power_of_two_within(number: int) -> int:
    return 1 << (max(number, 1).bit_length() - 1)


def _draw(
    streams: RandomStreams, purpose: Stream, slots: range, shape: tuple[int, ...], is_normal: bool
) -> Floats:
    # The last axis varies slowest in memory, since callers take its components one by one.
    drawn = np.empty((shape[-1], len(slots), math.prod(shape[:-1])))
    # Numba is slow to import and may be absent, so it is used only if `fast` has imported it.
    if "numba" in sys.modules and slots.stop < 2**32 and (fill := _compiled_fill()):
        fill(streams.seed, streams.drop, int(purpose), slots.start, is_normal, drawn)
    else:
        for slot, row in zip(slots, drawn.transpose(1, 2, 0), strict=True):
            rng = streams.generator(purpose, slot)
            row[:] = rng.standard_normal(row.shape) if is_normal else rng.random(row.shape)
    return drawn.transpose(1, 2, 0).reshape(len(slots), *shape)


@cache
def _compiled_fill() -> Fill | None:
    """The compiled generator, if it works here and draws exactly what this NumPy does."""
    seed, drop, slot = 2**40, 1, 2
    drawn = np.empty((1, 1, 20_000))
    try:
        from d2dcell_channel.draws.compiled import fill

        fill(seed, drop, Stream.GAINS.value, slot, True, drawn)
    except Exception:
        # It uses private names of Numba and needs its compiler, so it can fail in many ways.
        logging.getLogger("d2dcell").debug("drawing with NumPy alone", exc_info=True)
        return None
    expected = RandomStreams(seed, drop).generator(Stream.GAINS, slot).standard_normal(drawn.shape)
    return fill if (drawn == expected).all() else None
