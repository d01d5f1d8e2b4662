import numpy as np
import pytest

from d2dcell.runtime.messages import cell_info
from d2dcell.store.cell import CellState
from d2dcell_client import Drx, Scenario, Statistics
from d2dcell_client.devices import Devices
from d2dcell_client.messages import feedback_messages
from d2dcell_protocol import CellConfig


class Steady(Statistics):
    """1e-10 mW from outside the cell, and as much again from each partner."""

    def closest(self, count):
        return ("near", "far", "farthest")[:count]

    def samples_mw(self, partners):
        return np.full(100, 1e-10 * (1 + len(partners)))


def info(**settings):
    return cell_info(CellState("c", config=CellConfig(**settings)))


def test_a_drx_reports_equation_four():
    config = info(subchannels=2, feedback_bits=None, noise_dbm=-100)
    report = Drx("a", config, [Steady()]).report(np.array([5e-8, 5e-9]), np.array([1e-11, 1e-11]))
    # 1e-10 from the CU, 3e-10 with K − 1 = 2 partners, and 1e-10 of noise.
    assert report.sinr_db == pytest.approx([20, 10])


@pytest.mark.parametrize("bits", [4, None])
def test_the_backed_off_report_is_never_above_the_papers(bits):
    paper, two_rounds = (
        Devices(Scenario(), info(feedback_bits=bits, feedback_rounds=rounds)).first_round(0, None)
        for rounds in (1, 2)
    )
    assert (two_rounds.levels - two_rounds.backoffs <= paper.levels + 1e-9).all()
    assert two_rounds.backoffs.any()


def test_one_drx_reports_as_it_does_among_all():
    config = info(feedback_bits=4, feedback_rounds=2)
    devices = Devices(Scenario(samples=300), config)
    channel, statistics = devices.channel, devices.channel.statistics(0)

    class OfTheFifth(Statistics):
        def closest(self, count):
            return tuple(channel.pairs[j] for j in statistics.ranked(range(min(count, 29)))[0, 4])

        def samples_mw(self, partners):
            senders = np.array([[channel.pairs.index(pair) for pair in partners]])
            return next(statistics.samples_mw(np.array([0]), np.array([4]), senders))

    gains = channel.gains(3)
    alone = Drx("p5", config, [OfTheFifth()]).report(gains.dtx_to_drx[:, 4], gains.cu_to_drx[:, 4])
    assert (
        alone == feedback_messages(config, devices.first_round(3, None))[devices.pairs.index("p5")]
    )
    assert any(alone.cqi)
