"""Recorded interference in place of the neighbour cells."""

import numpy as np
import pytest

from d2dcell import Drop
from d2dcell_channel.background import thinned


def drop_on_recording(folder, samples, **settings):
    file = folder / f"{samples}.txt"
    np.savetxt(file, np.random.default_rng(0).normal(-110, 3, samples))
    return Drop(**{"interference.file": file}, pairs=3, samples=200, **settings)


@pytest.mark.parametrize(
    ("settings", "needed"),
    [
        ({}, 17),
        ({"d2d_outage": 0.01}, 197),
        ({"d2d_outage": 0.01, "interference.at": "station"}, 17),
        ({"cu_outage": 0.01, "d2d_outage": 0.05, "interference.at": "devices"}, 37),
    ],
)
def test_a_short_recording_is_refused_with_the_least_length_that_works(tmp_path, settings, needed):
    for samples in 9, needed - 1:
        with pytest.raises(ValueError, match=f"{samples} samples are too few: .* least {needed},"):
            drop_on_recording(tmp_path, samples, **settings)
    assert drop_on_recording(tmp_path, needed, **settings).step().problem.slot == 1


def test_a_lognormal_fit_needs_no_such_length(tmp_path):
    assert drop_on_recording(tmp_path, 9, law="lognormal").step().problem.slot == 1


def test_thinning_keeps_evenly_spaced_quantiles_and_the_greatest_sample():
    assert thinned(np.arange(100, 0, -1), 4).tolist() == [25, 50, 75, 100]
    assert thinned(np.array([3, 1]), 4).tolist() == [1, 3]
