import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_channel import draws
from d2dcell_channel.draws.compiled import fill
from d2dcell_channel.streams import RandomStreams, Stream


@given(st.integers(0, 2**53 - 1), st.integers(0, 10**6), st.integers(0, 2**31), st.booleans())
def test_the_compiled_generator_draws_what_numpy_does(seed, drop, slot, is_normal):
    drawn = np.empty((3, 1, 4000))  # enough to reach the ziggurat's wedges and its tail
    fill(seed, drop, Stream.AT_DRX.value, slot, is_normal, drawn)
    rng = RandomStreams(seed, drop).generator(Stream.AT_DRX, slot)
    assert ((rng.standard_normal if is_normal else rng.random)((4000, 3)) == drawn[:, 0].T).all()


@pytest.mark.parametrize("compiled", [fill, None])
def test_a_block_holds_each_slots_own_draws(monkeypatch, compiled):
    assert draws._compiled() is fill
    monkeypatch.setattr(draws, "_compiled", lambda: compiled)
    streams = RandomStreams(5, 2)
    at = draws.in_blocks(
        lambda slots: list(draws.normal(streams, Stream.GAINS, slots, 4, 2, 3)), 24
    )
    for slot in *range(40), 3, 1000:
        assert (at(slot) == streams.generator(Stream.GAINS, slot).standard_normal((4, 2, 3))).all()
