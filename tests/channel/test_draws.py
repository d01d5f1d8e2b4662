import os
import subprocess
import sys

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
    assert draws._compiled_fill() is fill
    monkeypatch.setattr(draws, "_compiled_fill", lambda: compiled)
    streams = RandomStreams(5, 2)
    draws_of = draws.in_blocks(
        lambda slots: list(draws.normal(streams, Stream.GAINS, slots, 4, 2, 3)), 24
    )
    for slot in *range(40), 3, 1000:
        assert (
            draws_of(slot) == streams.generator(Stream.GAINS, slot).standard_normal((4, 2, 3))
        ).all()


def test_only_the_kept_slots_and_the_latest_blocks_stay_cached():
    computed = []
    value_at = draws.in_blocks(lambda slots: computed.extend(slots) or list(slots), 2**14, 8)
    for _ in range(2):
        assert [value_at(slot) for slot in range(20)] == list(range(20))
    assert computed == [*range(20), *range(8, 20)]


DRAW_AFTER_IMPORTING_NUMBA = """
import sys
import numba
from d2dcell_channel import draws
from d2dcell_channel.streams import RandomStreams, Stream

{breakage}
print(draws.normal(RandomStreams(5, 2), Stream.GAINS, range(3, 4), 1).item())
assert draws._compiled_fill() is None
"""


@pytest.mark.parametrize(
    ("variables", "breakage"),
    [
        ({"NUMBA_DISABLE_JIT": "1"}, ""),
        ({}, "import numba.np.random._constants as private; del private.ki_double"),
    ],
)
def test_any_failure_of_the_compiled_generator_falls_back_on_numpy(variables, breakage):
    program = DRAW_AFTER_IMPORTING_NUMBA.format(breakage=breakage)
    result = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | variables, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert float(result.stdout) == RandomStreams(5, 2).generator(Stream.GAINS, 3).standard_normal()
