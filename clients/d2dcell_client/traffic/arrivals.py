"""A scenario's `[traffic]` table, and the packets that it makes arrive."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.fields import Request
from d2dcell_protocol.units import Ints

_SLOTS_PER_DRAW = 64
# 0.3 ms holds three slots of 0.1 ms, although the quotient in floats is just below 3.
_ROUNDING = 1e-9


class Traffic(Request):
    """The `[traffic]` table: each pair's packets."""

    arrivals: Literal["periodic", "synchronous", "poisson"] = Field(
        default="periodic",
        description="One packet each interval, with a random phase for each pair; the same, with "
        "all pairs together from the first slot; or a Poisson process with that mean interval",
    )
    packet_bytes: int = Field(default=300, ge=1, le=10**9, description="The size of a packet")
    interval_ms: float = Field(
        default=100.0, ge=1e-3, le=1e9, description="The time from one packet of a pair to its next"
    )
    deadline_ms: float = Field(
        default=100.0,
        ge=1e-3,
        le=1e9,
        description="A packet that is not delivered whole in this time is dropped. It may be sent "
        "in the slot of its arrival, which counts towards its delay and its deadline",
    )

    def deadline_slots(self, slot_ms: float) -> int:
        """The slots in which a packet may be sent, the slot of its arrival included."""
        slots = math.floor(self.deadline_ms / slot_ms + _ROUNDING)
        if slots < 1:
            raise ValueError(
                f"traffic.deadline_ms is {self.deadline_ms:g}, and a slot lasts {slot_ms:g} ms, so "
                "no packet could be delivered: raise it, or lower cell.slot_ms"
            )
        return slots


class Arrivals:
    """One drop's arrivals, from a random stream of their own. More pairs only add draws."""

    def __init__(self, traffic: Traffic, streams: RandomStreams, pairs: int) -> None:
        self._traffic, self._streams = traffic, streams
        self._phases = np.zeros(pairs)  # each pair's first arrival, in intervals
        if traffic.arrivals == "periodic":
            self._phases = streams.generator(Stream.TRAFFIC).random(pairs)
        self._drawn_for: tuple[int, float] | None = None

    def in_slot(self, slot: int, slot_ms: float) -> Ints:
        """How many packets reach each pair in a slot, counted from 0."""
        block, offset = divmod(slot, _SLOTS_PER_DRAW)
        if self._drawn_for != (block, slot_ms):
            self._counts = self._draw_block(block, slot_ms / self._traffic.interval_ms)
            self._drawn_for = block, slot_ms
        return self._counts[:, offset]

    def _draw_block(self, block: int, packets_per_slot: float) -> Ints:
        """The arrivals in a block of slots, shaped (pairs, slots)."""
        if self._traffic.arrivals == "poisson":
            rng = self._streams.generator(Stream.TRAFFIC, block)
            return rng.poisson(packets_per_slot, (len(self._phases), _SLOTS_PER_DRAW))
        slot_starts = block * _SLOTS_PER_DRAW + np.arange(_SLOTS_PER_DRAW + 1)
        arrived_before = np.ceil(slot_starts * packets_per_slot - self._phases[:, None] - _ROUNDING)
        return np.diff(arrived_before).astype(np.intp)
