"""The draws of `RandomStreams.generator`, bit for bit, compiled with Numba.

A seed keeps its draws, so a quicker generator must be the same one: NumPy's SeedSequence, its
PCG64 (XSL-RR 128/64) and its ziggurat. The gain comes from inlining them, and from making no
Python object for each slot.

This pays: with `fast`, a whole slot runs 1.4 to 1.9 times as fast as with NumPy's own generator,
at the three sizes of benchmarks/engine.py.

The ziggurat's tables are private to Numba. The caller compares the output with NumPy's once, and
falls back on NumPy after any difference or failure.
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

State = Any  # four 64-bit words: the high and low of PCG64's state, and then of its increment

_MULTIPLIER_HIGH = np.uint64(0x2360ED051FC65DA4)
_MULTIPLIER_LOW = np.uint64(0x4385DF649FCCF645)
_ONE = np.uint64(1)
_MASK_32 = 0xFFFFFFFF

# SeedSequence's constants, under NumPy's names.
_INIT_A, _MULT_A = 0x43B0D7E5, 0x931E8875
_INIT_B, _MULT_B = 0x8B51F9DD, 0x58F38DED
_MIX_MULT_L, _MIX_MULT_R = 0xCA01F9DD, 0x4973F715

_inlined: Any = njit(forceinline=True)


@_inlined
def fill(seed: int, drop: int, purpose: int, first_slot: int, is_normal: bool, out: Floats) -> None:
    """Fills `out[:, row].T` from the stream of slot `first_slot + row`.

    Args:
        is_normal: Whether the draws are standard normal, or else uniform on [0, 1).
        out: Shaped (components, slots, links).
    """
    components, rows, links = out.shape
    for row in range(rows):
        entropy = np.array([seed & _MASK_32, seed >> 32, 0, 0, drop, purpose, first_slot + row])
        state = _seeded_state(entropy)
        for link in range(links):
            for component in range(components):
                state, out[component, row, link] = _normal(state) if is_normal else _uniform(state)


@_inlined
def _seeded_state(entropy: Any) -> State:
    """SeedSequence hashes its 32-bit words into a pool of four, and that into PCG64's seed."""
    pool, key = np.empty(4, np.int64), _INIT_A
    for target in range(4):
        pool[target], key = _hash(entropy[target], key, _MULT_A)
    for source in range(len(entropy)):
        for target in range(4):
            if target != source:
                word = pool[source] if source < 4 else entropy[source]
                word, key = _hash(word, key, _MULT_A)
                mixed = (_MIX_MULT_L * pool[target] - _MIX_MULT_R * word) & _MASK_32
                pool[target] = mixed ^ (mixed >> 16)

    seed, key = np.zeros(4, np.uint64), _INIT_B
    for index in range(8):
        word, key = _hash(pool[index % 4], key, _MULT_B)
        seed[index // 2] |= uint64(word << (32 * (index % 2)))

    increment_high = (seed[2] << _ONE) | (seed[3] >> uint64(63))
    increment_low = (seed[3] << _ONE) | _ONE
    low = increment_low + seed[1]
    high = increment_high + seed[0] + uint64(low < increment_low)
    return _next_bits((high, low, increment_high, increment_low))[0]


@_inlined
def _hash(word: int, key: int, multiplier: int) -> tuple[int, int]:
    next_key = (key * multiplier) & _MASK_32
    word = ((word ^ key) * next_key) & _MASK_32
    return word ^ (word >> 16), next_key


@cast(Any, intrinsic)
def _high_word(typing: Any, a: Any, b: Any) -> Any:
    """The high 64 bits of a × b. It is one instruction, which Python cannot express."""

    def build(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        product = builder.mul(*(builder.zext(word, IntType(128)) for word in words))
        return builder.trunc(builder.lshr(product, IntType(128)(64)), IntType(64))

    return uint64(uint64, uint64), build


@_inlined
def _next_bits(state: State) -> tuple[State, Any]:
    """One step of PCG64, and its 64 bits of output."""
    high, low, increment_high, increment_low = state
    next_low = low * _MULTIPLIER_LOW + increment_low
    carry = uint64(next_low < increment_low)
    next_high = _high_word(low, _MULTIPLIER_LOW) + high * _MULTIPLIER_LOW + low * _MULTIPLIER_HIGH
    next_high += increment_high + carry
    folded, rotation = next_high ^ next_low, next_high >> uint64(58)
    bits = (folded >> rotation) | (folded << (-rotation & uint64(63)))
    return (next_high, next_low, increment_high, increment_low), bits


@_inlined
def _uniform(state: State) -> tuple[State, float]:
    state, bits = _next_bits(state)
    return state, np.int64(bits >> uint64(11)) * 2.0**-53


@_inlined
def _normal(state: State) -> tuple[State, float]:
    """Marsaglia and Tsang's ziggurat, with 256 layers."""
    while True:
        state, bits = _next_bits(state)
        layer = bits & uint64(255)
        sign = 1 - (np.int64(bits >> uint64(7)) & 2)
        magnitude = np.int64((bits >> uint64(9)) & uint64(2**52 - 1))
        x = magnitude * sign * wi_double[layer]
        if magnitude < np.int64(ki_double[layer]):
            return state, x
        state, u = _uniform(state)
        while layer == 0:  # the tail
            state, v = _uniform(state)
            beyond = -(1 / ziggurat_nor_r) * math.log1p(-u)
            if -2 * math.log1p(-v) > beyond * beyond:
                return state, (ziggurat_nor_r + beyond) * (-1 if (magnitude >> 8) & 1 else 1)
            state, u = _uniform(state)
        height = (fi_double[layer - _ONE] - fi_double[layer]) * u + fi_double[layer]
        if height < math.exp(-x * x / 2):
            return state, x


with suppress(RuntimeError):  # no folder is writable, as in a read-only container
    fill.enable_caching()
