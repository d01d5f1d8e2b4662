"""The draws of `RandomStreams.generator`, bit for bit, several times as fast.

A seed keeps its draws, so a quicker generator must be the same one: NumPy's SeedSequence, its
PCG64 (XSL-RR 128/64) and its ziggurat. The gain is from inlining them, and from making no objects.
"""

import math
from contextlib import suppress
from typing import Any, cast

import numpy as np
from llvmlite.ir import IntType
from numba import njit, uint64
from numba.extending import intrinsic
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_r

from d2dcell_protocol.units import Floats

State = Any  # the high and low words of PCG64's state, and then of its increment

_HIGH, _LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)  # its multiplier
_ONE, _WORD = np.uint64(1), 0xFFFFFFFF


_compiled: Any = njit(forceinline=True)


@_compiled
def fill(seed: int, drop: int, purpose: int, first: int, is_normal: bool, out: Floats) -> None:
    """Fills `out[:, row].T` from the stream of slot `first + row`."""
    parts, rows, places = out.shape
    for row in range(rows):
        state = _seeded(np.array([seed & _WORD, seed >> 32, 0, 0, drop, purpose, first + row]))
        for place in range(places):
            for part in range(parts):
                state, out[part, row, place] = _normal(state) if is_normal else _uniform(state)


@_compiled
def _seeded(entropy: Any) -> State:
    """SeedSequence hashes its 32-bit words into a pool of four, and that into PCG64's seed."""
    pool, key = np.empty(4, np.int64), 0x43B0D7E5
    for place in range(4):
        pool[place], key = _hashed(entropy[place], key, 0x931E8875)
    for source in range(len(entropy)):
        for place in range(4):
            if place != source:
                word = pool[source] if source < 4 else entropy[source]
                word, key = _hashed(word, key, 0x931E8875)
                mixed = (0xCA01F9DD * pool[place] - 0x4973F715 * word) & _WORD
                pool[place] = mixed ^ mixed >> 16
    seed, key = np.zeros(4, np.uint64), 0x8B51F9DD
    for place in range(8):
        word, key = _hashed(pool[place % 4], key, 0x58F38DED)
        seed[place // 2] |= uint64(word << 32 * (place % 2))
    step_high, step_low = seed[2] << _ONE | seed[3] >> uint64(63), seed[3] << _ONE | _ONE
    low = step_low + seed[1]
    return _bits((step_high + seed[0] + uint64(low < step_low), low, step_high, step_low))[0]


@_compiled
def _hashed(word: int, key: int, multiplier: int) -> tuple[int, int]:
    next_key = key * multiplier & _WORD
    word = (word ^ key) * next_key & _WORD
    return word ^ word >> 16, next_key


@cast(Any, intrinsic)
def _high_word(typing: Any, a: Any, b: Any) -> Any:
    """Of a 128-bit product: one instruction, which Python cannot spell."""

    def build(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        product = builder.mul(*(builder.zext(word, IntType(128)) for word in words))
        return builder.trunc(builder.lshr(product, IntType(128)(64)), IntType(64))

    return uint64(uint64, uint64), build


@_compiled
def _bits(state: State) -> tuple[State, Any]:
    high, low, step_high, step_low = state
    next_low = low * _LOW + step_low
    high = (
        _high_word(low, _LOW) + high * _LOW + low * _HIGH + step_high + uint64(next_low < step_low)
    )
    folded, turn = high ^ next_low, high >> uint64(58)
    return (high, next_low, step_high, step_low), folded >> turn | folded << (-turn & uint64(63))


@_compiled
def _uniform(state: State) -> tuple[State, float]:
    state, bits = _bits(state)
    return state, np.int64(bits >> uint64(11)) * 2.0**-53


@_compiled
def _normal(state: State) -> tuple[State, float]:
    while True:
        state, bits = _bits(state)
        layer, size = bits & uint64(255), np.int64(bits >> uint64(9) & uint64(2**52 - 1))
        x = size * (1 - (np.int64(bits >> uint64(7)) & 2)) * wi_double[layer]
        if size < np.int64(ki_double[layer]):
            return state, x
        state, u = _uniform(state)
        while layer == 0:  # the tail
            state, v = _uniform(state)
            beyond = -(1 / ziggurat_nor_r) * math.log1p(-u)
            if -2 * math.log1p(-v) > beyond * beyond:
                return state, (ziggurat_nor_r + beyond) * (-1 if size >> 8 & 1 else 1)
            state, u = _uniform(state)
        height = (fi_double[layer - _ONE] - fi_double[layer]) * u + fi_double[layer]
        if height < math.exp(-x * x / 2):
            return state, x


with suppress(RuntimeError):  # no folder is writable, as in a read-only container
    fill.enable_caching()
