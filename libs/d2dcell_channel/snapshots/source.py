"""A scenario's `channel`: arrays, a function that makes each drop's, or a file."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from d2dcell_channel.arrays import Channel, arrays_of
from d2dcell_channel.snapshots.files import read_channel
from d2dcell_io.messages import escaped
from d2dcell_protocol.fields import MAX_PAIRS, MAX_SUBCHANNELS

ChannelFunction = Callable[[np.random.Generator, int], Channel]

_TRIAL_SLOTS = 2  # a function is tried on a short drop, to find N and M
_digests: WeakKeyDictionary[Channel, str] = WeakKeyDictionary()  # a sweep asks for each many times


class ChannelSource:
    """What the user gave as `channel`, checked. Sources of the same content are equal.

    Attributes:
        given: The `Channel`, the function, or the file's absolute path.
        label: Stands for it in JSON: the path, or a name and a short digest.
        digest: The SHA-256 of the arrays. A function's covers its trial drop and its parameters.
        median_gains: By field, in the first snapshot. They show a mistake in the unit.
    """

    # This is not a dataclass, because Pydantic's `model_dump` would take one apart.
    def __init__(self, given: object) -> None:
        """Raises a ValueError if the value cannot be a channel."""
        self.given: Channel | ChannelFunction | Path
        if isinstance(given, Channel):
            self.given = example = given
            self.digest = _digest(example)
            self.label = f"Channel#{self.digest[:8]}"
        elif isinstance(given, str | PathLike):
            self.given = Path(given).absolute()
            example = read_channel(self.given)
            self.digest, self.label = _digest(example), str(self.given)
        elif callable(given):
            self.given, example = given, _trial_drop(given)
            identity = repr([_digest(example), *_parameters(given)])
            self.digest = hashlib.sha256(identity.encode()).hexdigest()
            self.label = f"{_name(given)}#{self.digest[:8]}"
        else:
            raise ValueError(
                f"it is a {type(given).__name__}: give d2dcell.Channel(**arrays), a function "
                "(rng, slots) that returns one, or the path of an .npz or .mat file"
            )

        *snapshots, subchannels, pairs = example.dtx_to_station.shape
        if subchannels > MAX_SUBCHANNELS or pairs > MAX_PAIRS:
            raise ValueError(
                f"it has {subchannels:,} subchannels and {pairs:,} pairs, and the limits are "
                f"{MAX_SUBCHANNELS} and {MAX_PAIRS:,}: the axes are snapshots, subchannels, pairs"
            )
        self.subchannels: int = subchannels
        self.pairs: int = pairs
        self.median_gains = {
            name: float(np.median(gains[0] if snapshots else gains))
            for name, gains in arrays_of(example).items()
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ChannelSource):
            return NotImplemented
        return (self.label, self.digest) == (other.label, other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return self.label

    @property
    def is_function(self) -> bool:
        return callable(self.given)

    @property
    def file(self) -> Path | None:
        return self.given if isinstance(self.given, Path) else None

    def arrays(self, rng: np.random.Generator, slots: int) -> Channel:
        """All the arrays, or those that the function makes for one drop from `rng`."""
        if isinstance(self.given, Channel):
            return self.given
        if isinstance(self.given, Path):
            channel = read_channel(self.given)
        else:
            channel = _call(self.given, rng, slots)
        *_, subchannels, pairs = channel.dtx_to_station.shape
        if (subchannels, pairs) != (self.subchannels, self.pairs):
            raise ValueError(
                f"channel had {self.subchannels} subchannels and {self.pairs} pairs, and now has "
                f"{subchannels} and {pairs}: keep both numbers the same in every drop"
            )
        return channel


def _as_source(value: object) -> ChannelSource:
    return value if isinstance(value, ChannelSource) else ChannelSource(value)


ChannelSetting = Annotated[
    ChannelSource,
    PlainValidator(_as_source),
    PlainSerializer(lambda source: source.label, when_used="json"),
    WithJsonSchema({"type": "string"}),
]


def _digest(channel: Channel) -> str:
    if channel not in _digests:
        digest = hashlib.sha256(repr(channel.dtx_to_station.shape).encode())
        for gains in arrays_of(channel).values():
            digest.update(gains.data)
        _digests[channel] = digest.hexdigest()
    return _digests[channel]


def _trial_drop(function: ChannelFunction) -> Channel:
    """A short drop of a fixed seed. It is made twice, to see that the seed decides it."""
    first, second = (_call(function, np.random.default_rng(0), _TRIAL_SLOTS) for _ in range(2))
    if _digest(first) != _digest(second):
        raise _function_error(
            function,
            "gives other gains when it is called again with the same seed, so runs would not be "
            "paired: draw only from its rng, or seed your generator with rng.integers(2**32)",
        )
    return first


def _call(function: ChannelFunction, rng: np.random.Generator, slots: int) -> Channel:
    try:
        channel: object = function(rng, slots)
    except Exception as error:
        problem = f"failed when called as (rng, {slots}), with {type(error).__name__}: {error}"
        raise _function_error(function, problem) from error
    if not isinstance(channel, Channel):
        problem = f"returned a {type(channel).__name__}: return a d2dcell.Channel"
        raise _function_error(function, problem)
    *snapshots, _ = channel.cu_to_station.shape
    if snapshots and snapshots[0] < slots:
        problem = f"returned {snapshots[0]} snapshots for {slots} slots: return one for each slot"
        raise _function_error(function, problem)
    return channel


def _parameters(function: object) -> Iterator[object]:
    """The numbers and texts that a function is bound to.

    Two variants of a function can agree on a short drop, as when a blockage starts at another
    slot. These values tell them apart.
    """
    owner = getattr(function, "__self__", function)
    values = list(getattr(owner, "__dict__", {}).values())
    if isinstance(function, partial):
        yield from _parameters(function.func)
        values += [*function.args, *function.keywords.values()]
    elif inspect.isfunction(function):
        variables = inspect.getclosurevars(function)
        values += [*function.__code__.co_consts, *(function.__defaults__ or ())]
        values += (function.__kwdefaults__ or {}).values()
        by_name = {**variables.globals, **variables.nonlocals}
        values += [by_name[name] for name in sorted(by_name)]
    yield from (value for value in values if isinstance(value, int | float | str | np.number))


def _name(function: object) -> str:
    if isinstance(function, partial):
        return _name(function.func)
    name = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', '')}:{name}"


def _function_error(function: object, problem: str) -> ValueError:
    return ValueError(
        escaped(f"the channel function {_name(function).partition(':')[2]} {problem}")
    )
