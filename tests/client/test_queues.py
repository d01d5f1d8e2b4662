import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_channel.streams import RandomStreams
from d2dcell_client.traffic import Queues, Traffic


def queues(pairs=1, slot_ms=1.0, **traffic):
    return Queues(Traffic(**traffic), RandomStreams(0, 0), pairs, slot_ms)


@given(
    arrivals=st.sampled_from(["periodic", "synchronous", "poisson"]),
    interval_ms=st.floats(0.1, 8),
    deadline_ms=st.floats(1, 9),
    served=st.lists(st.lists(st.integers(0, 60), min_size=3, max_size=3), max_size=40),
)
def test_packets_are_conserved(arrivals, interval_ms, deadline_ms, served):
    held = queues(
        3, arrivals=arrivals, packet_bytes=3, interval_ms=interval_ms, deadline_ms=deadline_ms
    )
    arrived_by_slot, delivered, dropped, due = [held.arrived], 0, 0, 0
    for bits in served:
        counts = held.advance(np.array(bits, float))
        arrived_by_slot.append(held.arrived)
        delivered += sum(count for _, count in counts.delays_ms)
        dropped, due = dropped + counts.dropped, due + counts.due
        assert held.arrived == delivered + dropped + held.queued
        assert all(1 <= delay_ms <= deadline_ms + 1e-6 for delay_ms, _ in counts.delays_ms)
        assert held.queued == np.ceil(held.backlog_bits() / 24).sum()
        assert due == [0, *arrived_by_slot][max(len(arrived_by_slot) - int(deadline_ms + 1e-9), 0)]


def test_a_packet_takes_several_slots_and_is_dropped_at_its_deadline():
    held = queues(2, arrivals="synchronous", packet_bytes=10, interval_ms=5, deadline_ms=3)
    assert held.advance(np.array([50.0, 50.0])) == (0, 0, [])
    assert held.advance(np.array([0.0, 0.0])) == (0, 0, [])
    assert (held.backlog_bits().tolist(), held.slots_to_deadline().tolist()) == ([30, 30], [1, 1])
    assert held.advance(np.array([30.0, 29.0])) == (2, 1, [(3, 1)])
    assert held.backlog_bits().tolist() == [0, 0]
    assert np.isposinf(held.slots_to_deadline()).all()


@pytest.mark.parametrize(("load", "success"), [(0.6, 1.0), (0.5, 0.9)])
def test_the_mean_delay_is_that_of_the_slotted_queue(load, success):
    held = queues(100, arrivals="poisson", packet_bytes=1, interval_ms=1 / load, deadline_ms=1000)
    rng = np.random.default_rng(0)
    delays = [
        delay
        for _ in range(3000)
        for delay in held.advance(8.0 * (rng.random(100) < success)).delays_ms
    ]
    delays_ms, counts = np.transpose(delays)
    expected = (2 - load) / (2 * (success - load))
    assert np.average(delays_ms, weights=counts) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("arrivals", ["periodic", "synchronous"])
def test_regular_arrivals_keep_their_interval_whatever_the_rounding(arrivals):
    held = queues(50, slot_ms=0.1, arrivals=arrivals, interval_ms=0.3, deadline_ms=0.1)
    has_packet = []
    for _ in range(300):
        has_packet.append(held.backlog_bits() > 0)
        held.advance(np.zeros(50))
    assert (np.reshape(has_packet, (100, 3, 50)) == has_packet[:3]).all()
    assert np.sum(has_packet) == 100 * 50
    assert has_packet[0].all() == (arrivals == "synchronous")


def test_memory_does_not_grow_in_overload():
    held, sizes = queues(20, arrivals="poisson", interval_ms=0.01, deadline_ms=10), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(320):
            held.advance(np.zeros(20))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < 1.2 * sizes[0]
