"""The first-in, first-out queues of a drop's transmitters."""

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from d2dcell_channel.streams import RandomStreams
from d2dcell_protocol.records import PacketCounts
from d2dcell_protocol.units import Floats

from .arrivals import Arrivals, Traffic

# A backlog that went to the station as a rate comes back short by rounding, by far less than this.
_ROUNDING = 1e-9


@dataclass(slots=True)
class _Burst:
    """The packets that reached one pair in one slot, and are still queued."""

    slot: int
    packets: int


class Queues:
    """Each pair's queue, in the order in which the channel numbers the pairs.

    The queues keep their own count of slots, so they outlast a change of the cell's configuration.
    Packets that arrive together are held as one count, and none is held past its deadline, so the
    memory is bounded in overload.

    Attributes:
        arrived: All packets so far. Each is `delivered`, `dropped` or still `queued`.
    """

    def __init__(
        self, traffic: Traffic, streams: RandomStreams, pairs: int, slot_ms: float
    ) -> None:
        self._traffic, self._arrivals = traffic, Arrivals(traffic, streams, pairs)
        self._packet_bits = 8.0 * traffic.packet_bytes
        self.set_slot_length(slot_ms)
        self._slot = 0
        self._bursts: list[deque[_Burst]] = [deque() for _ in range(pairs)]
        self._packets = np.zeros(pairs, np.int64)
        self._head_bits_sent = np.zeros(pairs)  # of each pair's oldest packet
        self._head_slots = np.full(pairs, np.inf)  # when that packet arrived
        self._not_yet_due: deque[_Burst] = deque()  # all pairs' arrivals, delivered or not
        self.arrived = self.delivered = self.dropped = 0
        self._admit_arrivals()

    def set_slot_length(self, slot_ms: float) -> None:
        """Applies from now on, to the deadlines of the queued packets too."""
        self._deadline_slots = self._traffic.deadline_slots(slot_ms)
        self._slot_ms = slot_ms

    @property
    def queued(self) -> int:
        return int(self._packets.sum())

    def backlog_bits(self) -> Floats:
        """What each pair has to send, this slot's arrivals included."""
        backlog_bits: Floats = self._packets * self._packet_bits - self._head_bits_sent
        return backlog_bits

    def slots_to_deadline(self) -> Floats:
        """The slots left for each pair's oldest packet, this one included; inf if it has none."""
        slots: Floats = np.maximum(self._head_slots + (self._deadline_slots - self._slot), 1)
        return slots

    def advance(self, delivered_bits: Floats) -> PacketCounts:
        """Ends a slot in which each pair delivered so many bits, and starts the next."""
        delays = self._remove_delivered(delivered_bits)
        due, dropped = self._drop_expired()
        self.delivered += delays.total()
        self.dropped += dropped
        self._slot += 1
        self._admit_arrivals()
        delays_ms = [(round(slots * self._slot_ms, 9), count) for slots, count in delays.items()]
        return PacketCounts(due, dropped, delays_ms)

    def _admit_arrivals(self) -> None:
        counts = self._arrivals.in_slot(self._slot, self._slot_ms)
        (pairs,) = counts.nonzero()
        for pair, packets in zip(pairs.tolist(), counts[pairs].tolist(), strict=True):
            if not self._bursts[pair]:
                self._head_slots[pair] = self._slot
            self._bursts[pair].append(_Burst(self._slot, packets))
        if total := int(counts.sum()):
            self._packets += counts
            self._not_yet_due.append(_Burst(self._slot, total))
            self.arrived += total

    def _remove_delivered(self, delivered_bits: Floats) -> Counter[int]:
        """Returns how many packets were completed with each delay, in slots."""
        sent_bits = self._head_bits_sent + delivered_bits
        whole = (sent_bits / self._packet_bits * (1 + _ROUNDING)).astype(np.int64)
        completed = np.minimum(whole, self._packets)
        self._packets -= completed
        rest_bits = np.maximum(sent_bits - completed * self._packet_bits, 0)
        self._head_bits_sent = rest_bits * (self._packets > 0)

        delays: Counter[int] = Counter()
        (pairs,) = completed.nonzero()
        for pair, left in zip(pairs.tolist(), completed[pairs].tolist(), strict=True):
            while left:
                oldest = self._bursts[pair][0]
                taken = min(left, oldest.packets)
                delays[self._slot - oldest.slot + 1] += taken
                oldest.packets -= taken
                left -= taken
                if not oldest.packets:
                    self._pop_oldest(pair)
        return delays

    def _drop_expired(self) -> tuple[int, int]:
        """Returns how many packets fall due in this slot, and how many of those are dropped."""
        last_expired = self._slot - self._deadline_slots + 1  # as a slot of arrival
        due = dropped = 0
        while self._not_yet_due and self._not_yet_due[0].slot <= last_expired:
            due += self._not_yet_due.popleft().packets
        for pair in (self._head_slots <= last_expired).nonzero()[0].tolist():
            self._head_bits_sent[pair] = 0
            while self._head_slots[pair] <= last_expired:
                packets = self._pop_oldest(pair)
                self._packets[pair] -= packets
                dropped += packets
        return due, dropped

    def _pop_oldest(self, pair: int) -> int:
        """Removes a pair's oldest burst, and returns the packets that were left in it."""
        bursts = self._bursts[pair]
        packets = bursts.popleft().packets
        self._head_slots[pair] = bursts[0].slot if bursts else np.inf
        return packets
