"""What both environments share: the drops of a scenario, run one after another as episodes."""

import logging
import reprlib
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from d2dcell.allocation import Allocation
from d2dcell.engine.engine import Engine
from d2dcell.engine.single_run import SingleRun
from d2dcell.engine.slot_result import SlotResult
from d2dcell_channel.model import ChannelModel
from d2dcell_io.messages import counted
from d2dcell_protocol.fields import MAX_COUNT

from .power_levels import PowerLevels

_log = logging.getLogger("d2dcell")

RESET_OPTIONS = frozenset({"drop"})
_MAX_DROPS = 2**32
# The channel's draws are compiled once Numba has been imported. They give the same numbers, and
# a step is then up to twice as fast. The import takes about as long as this many steps.
_STEPS_BEFORE_COMPILING = 1000


class Episodes:
    """An episode is a drop of `slots` slots, exactly as `simulate` runs it.

    Attributes:
        engine: That of the present episode.
        problem: The next slot's. If the channel ends with the episode, it stays the last slot's.
        scheduler: The algorithm that the scenario names.
        shape: The subchannels and the pairs, which every episode has.
        seed: That of the present episode.
        drop: Which of the seed's drops that is.
    """

    def __init__(self, source: str | Path | None, settings: Mapping[str, Any]) -> None:
        self._scenario, self.scheduler, self._slots = SingleRun.of(source, settings)
        self._is_seeded = "seed" in self._scenario.model_fields_set
        self.seed, self.drop, self._next_drop = self._scenario.seed, 0, 0
        self._steps = 0
        self._warned: set[str] = set()

        self.engine = Engine(self._scenario, self.drop, self._slots)
        self._drops = _count_drops(self.engine.devices.channel, self._slots)
        self.problem = self.engine.observe()
        self.shape = self.engine.config.subchannels, len(self.engine.pairs)

    @property
    def is_over(self) -> bool:
        return self.engine.slots_done >= self._slots

    def power_levels(self, levels_dbm: Sequence[float] | None) -> PowerLevels | None:
        if levels_dbm is None:
            return None
        return PowerLevels(levels_dbm, self.engine.config.d2d_power_dbm)

    def reset(self, seed: int | None, drop: object, rng: np.random.Generator) -> None:
        """Starts the given drop; by default drop 0 of a new seed, or else the next drop.

        Args:
            seed: One that `checked_seed` has passed.
            rng: Gives a seed when none has been set, so that unseeded copies run different drops.
        """
        if drop is not None:
            drop = _whole_number("options['drop']", drop, self._drops - 1)
        elif seed is not None:
            drop = 0
        elif self._next_drop < self._drops:
            drop = self._next_drop
        else:
            self.warn_once(
                f"the channel's snapshots are used up after {counted(self._drops, 'episode')}, so "
                "later episodes repeat them: evaluate a policy on other snapshots"
            )
            drop, self._is_seeded = 0, False  # with a new seed, only the gains repeat
        if seed is None:
            seed = self.seed if self._is_seeded else int(rng.integers(MAX_COUNT + 1))

        self.engine = self._engine_for(seed, drop)
        self.problem = self.engine.observe()
        self.seed, self.drop, self._next_drop, self._is_seeded = seed, drop, drop + 1, True

    def step(self, allocation: Allocation) -> SlotResult:
        self._steps += 1
        if self._steps % _STEPS_BEFORE_COMPILING == 0:  # again and again, for unpickled copies
            with suppress(ImportError):
                import_module("numba")
        slot = self.engine.step(allocation)
        try:
            self.problem = self.engine.observe()
        except ValueError:  # a trace, or a channel's snapshots, may end with the episode
            if not self.is_over:
                raise
        return slot

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            _log.warning("%s", message)

    def _engine_for(self, seed: int, drop: int) -> Engine:
        scenario = self._scenario.model_copy(update={"seed": seed})
        engine = Engine(scenario, drop, self._slots)
        if len(engine.pairs) == (pairs := self.shape[1]):
            return engine
        # `pairs` is not set from the start, since that changes the roles in a positions file.
        self.warn_once(
            "the file's nodes make more pairs in some drops than in others, and the environment "
            f"needs one size: it keeps {pairs}, so pass pairs={pairs} to simulate too"
        )
        return Engine(scenario.model_copy(update={"pairs": pairs}), drop, self._slots)


def checked_seed(seed: object) -> int | None:
    return None if seed is None else _whole_number("seed", seed, MAX_COUNT)


def refuse_rendering(render_mode: object) -> None:
    """Stable-Baselines3 asks for `rgb_array`, and asks again without it after a TypeError."""
    if render_mode is not None:
        raise TypeError(
            f"render_mode is {reprlib.repr(render_mode)}, but the environment does not render: "
            "leave it out, and watch a policy on the dashboard of `d2dcell testbed`"
        )


def _count_drops(channel: ChannelModel, slots: int) -> int:
    """How many drops the channel holds. Raises its ValueError if it is too short for one."""

    def is_too_many(drops: int) -> bool:
        try:
            channel.check_slots(slots, drops)
        except ValueError:
            return True
        return False

    channel.check_slots(slots)
    return bisect_left(range(1, _MAX_DROPS + 1), True, key=is_too_many)


def _whole_number(name: str, value: object, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise ValueError(f"{name} is {reprlib.repr(value)}: give a whole number from 0 to {most:,}")
    return int(value)
