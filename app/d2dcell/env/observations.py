"""Observations, which are built from a `Problem` alone, so that a policy sees the same anywhere.

An observation is one flat array of values from 0 to 1, made of named parts. N is the number of
subchannels and M the number of pairs.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box
from numpy.typing import NDArray

from d2dcell.allocation import Problem
from d2dcell.engine.engine import Engine
from d2dcell.station.budgets import LIFTED_BUDGET_MW
from d2dcell_protocol.units import Floats, to_db

Observation = NDArray[np.float32]

_UNQUANTISED_TOP_BPS_HZ = 20.0  # an SINR of 60 dB
# The received powers over the noise that are observed as 0 and as 1.
_LOWEST_SNR_DB, _HIGHEST_SNR_DB = -40.0, 120.0


class Observer(ABC):
    """Builds observations, with the parts and scales of the cell that it was made for."""

    def __init__(self, engine: Engine) -> None:
        config, scenario = engine.config, engine.scenario
        self._subchannels, self._pairs = config.subchannels, len(engine.pairs)
        self._has_full_csi = scenario.csi == "full"
        self._protects_cus = config.protect_cus

        self._top_reported_rate = self._top_sent_rate = _UNQUANTISED_TOP_BPS_HZ
        if config.quantiser:
            self._top_reported_rate = config.quantiser.rate_bps_hz(-1).item()
        if scenario.link_adaptation == "reported":
            self._top_sent_rate = self._top_reported_rate

        self._traffic, self._slot_ms = scenario.traffic, config.slot_ms
        self._shapes = self._part_shapes(self._parts(engine.observe()))

    @abstractmethod
    def observe(self, problem: Problem) -> Observation:
        """The observation of a problem that `check` accepts."""

    @abstractmethod
    def _parts(self, problem: Problem) -> dict[str, Floats]:
        """The parts in their order, scaled but not yet clipped."""

    @abstractmethod
    def _part_shapes(self, parts: Mapping[str, Floats]) -> dict[str, tuple[int, ...]]:
        """The shape that each part has in one observation."""

    def space(self) -> Space[Any]:
        return Box(0, 1, (sum(map(math.prod, self._shapes.values())),), np.float32)

    def split(self, observation: Observation) -> dict[str, Observation]:
        """The parts of an observation, or of a batch along any leading axes."""
        observation = np.asarray(observation)
        size = sum(map(math.prod, self._shapes.values()))
        if observation.shape[-1:] != (size,):
            raise ValueError(
                f"the observation has shape {observation.shape}: give one of this environment's, "
                f"with {size} values along its last axis"
            )
        parts, start = {}, 0
        for name, shape in self._shapes.items():
            end = start + math.prod(shape)
            parts[name] = observation[..., start:end].reshape(observation.shape[:-1] + shape)
            start = end
        return parts

    def check(self, problem: Problem) -> None:
        """Raises a ValueError if a problem from elsewhere cannot fill these observations."""
        subchannels, pairs = problem.rates.shape
        if (subchannels, pairs) != (self._subchannels, self._pairs):
            raise ValueError(
                f"the policy is for subchannels={self._subchannels} and pairs={self._pairs}, but "
                f"this cell has subchannels={subchannels} and pairs={pairs}: give the cell the "
                "environment's settings"
            )
        if problem.reported_rates is None:
            raise ValueError(
                "the policy needs a cell's reports, and a bare problem has none: run it with "
                "simulate, Drop or the testbed"
            )
        if self._traffic and problem.backlog_bits is None:
            raise ValueError(
                "the policy observes queues, but this cell has none: give it the environment's "
                "traffic settings"
            )
        if self._has_full_csi and problem.channel is None:
            raise ValueError(
                'the policy observes every gain: run it with csi="full", which is not possible live'
            )

    def _reported_rates(self, problem: Problem) -> Floats:
        """Shaped (N, M)."""
        assert problem.reported_rates is not None
        return problem.reported_rates / self._top_reported_rate

    def _last_slot(self, problem: Problem) -> dict[str, Floats]:
        """Each pair's rate and outcome in the slot before."""
        if problem.last is None:
            return {"last_rate": np.zeros(self._pairs), "last_outage": np.zeros(self._pairs)}
        return {
            "last_rate": problem.last.rate / self._top_sent_rate,
            "last_outage": problem.last.outage.astype(np.float64),
        }

    def _queues(self, problem: Problem) -> dict[str, Floats]:
        """With traffic, each pair's backlog and the time left for its oldest packet."""
        if self._traffic is None:
            return {}
        assert problem.backlog_bits is not None
        assert problem.slots_to_deadline is not None
        # A queue has no greatest length, so x packets are observed as x / (1 + x).
        packets = problem.backlog_bits / (8 * self._traffic.packet_bytes)
        return {
            "backlog": 1 - 1 / (1 + packets),
            "time_left": problem.slots_to_deadline / self._traffic.deadline_slots(self._slot_ms),
        }

    def _gains(self, problem: Problem) -> dict[str, Floats]:
        """With full CSI, each link's SNR at full power, shaped as in `Channel`."""
        if not self._has_full_csi:
            return {}
        channel = problem.channel
        assert channel is not None
        return {
            "cu_to_station": _scaled_snr(problem, channel.cu_to_station, problem.cu_power_dbm),
            "dtx_to_station": _scaled_snr(problem, channel.dtx_to_station, problem.max_power_dbm),
            "cu_to_drx": _scaled_snr(problem, channel.cu_to_drx, problem.cu_power_dbm),
            "dtx_to_drx": _scaled_snr(problem, channel.dtx_to_drx, problem.max_power_dbm),
        }


class StationObserver(Observer):
    """One observation of all that the station knows."""

    def observe(self, problem: Problem) -> Observation:
        parts = [part.ravel() for part in self._parts(problem).values()]
        return np.minimum(np.concatenate(parts), 1).astype(np.float32)

    def _parts(self, problem: Problem) -> dict[str, Floats]:
        parts = {"rates": self._reported_rates(problem), "loads": _loads(problem)}
        parts |= self._last_slot(problem) | self._queues(problem)
        if not self._protects_cus:  # the loads are then all 0, and say nothing of the harm to CUs
            parts["interference"] = _scaled_snr(problem, problem.weights, power_dbm=0.0)
        return parts | self._gains(problem)

    def _part_shapes(self, parts: Mapping[str, Floats]) -> dict[str, tuple[int, ...]]:
        return {name: part.shape for name, part in parts.items()}


class PairObserver(Observer):
    """An observation for each pair, as the rows of one array, of what that pair could know.

    The budgets, the other pairs' reports and their queues are known to the station alone.
    """

    @cached_property
    def _one_hot(self) -> Floats:
        """A row for each subchannel, and then a row of zeros for -1."""
        return np.eye(self._subchannels + 1, self._subchannels)

    def observe(self, problem: Problem) -> Observation:
        parts = [part.reshape(self._pairs, -1) for part in self._parts(problem).values()]
        return np.minimum(np.concatenate(parts, axis=1), 1, dtype=np.float32, order="C")

    def _parts(self, problem: Problem) -> dict[str, Floats]:
        """Here the first axis of every part is the pair."""
        last = np.full(self._pairs, -1) if problem.last is None else problem.last.subchannel
        last_subchannel = self._one_hot.take(last, axis=0)
        parts = {"rates": self._reported_rates(problem).T, "last_subchannel": last_subchannel}
        parts |= self._last_slot(problem) | self._queues(problem)
        if gains := self._gains(problem):  # the links that start or end at the pair itself
            parts |= {
                "own_link": gains["dtx_to_drx"].diagonal(axis1=1, axis2=2).T,
                "dtx_to_station": gains["dtx_to_station"].T,
                "cu_to_drx": gains["cu_to_drx"].T,
                "dtx_to_drx": gains["dtx_to_drx"].swapaxes(0, 1),
            }
        return parts

    def _part_shapes(self, parts: Mapping[str, Floats]) -> dict[str, tuple[int, ...]]:
        return {name: part.shape[1:] for name, part in parts.items()}


def _loads(problem: Problem) -> Floats:
    """w_ij / b_i. It is 1 on a closed subchannel, and 0 on one whose budget is lifted."""
    budgets = np.where(problem.budgets < LIFTED_BUDGET_MW, problem.budgets, np.inf)[:, None]
    loads = np.ones(problem.weights.shape)
    np.divide(problem.weights, budgets, out=loads, where=budgets > 0)
    return loads


def _scaled_snr(problem: Problem, gains: Floats, power_dbm: float | None) -> Floats:
    """The received power over the noise, on a scale that is linear in dB."""
    assert power_dbm is not None
    assert problem.noise_dbm is not None
    snr_db = to_db(gains) + (power_dbm - problem.noise_dbm)
    return np.maximum(snr_db - _LOWEST_SNR_DB, 0) / (_HIGHEST_SNR_DB - _LOWEST_SNR_DB)
