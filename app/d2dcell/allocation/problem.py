"""The problem (10)-(14), and the checks on what a caller hands in."""

import math
import reprlib
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

UNASSIGNED = -1
DEFAULT_TIME_LIMIT_S = 10.0
LARGEST_SUM = 1.79e308  # just short of the largest float, so that a bound has room for rounding


class RefusalError(ValueError):
    """A built-in algorithm does not take a problem of this size."""


class Last(NamedTuple):
    """The slot before, by column."""

    subchannel: Indices  # -1 for none
    rate: Floats  # in bps/Hz; 0 if the pair was silent
    outage: Mask


class Positions(NamedTuple):
    """Metres east and north of the station: a row of x and y for each device."""

    cus: Floats  # by subchannel
    dtxs: Floats  # by column
    drxs: Floats


class LinkGains(Protocol):
    """Every linear power gain in the cell in one slot, as `d2dcell.Channel` holds them."""

    @property
    def cu_to_station(self) -> Floats: ...
    @property
    def dtx_to_station(self) -> Floats: ...
    @property
    def cu_to_drx(self) -> Floats: ...
    @property
    def dtx_to_drx(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Decision:
    """A scheduler's answer with transmit powers. A plain assignment means full power.

    Attributes:
        subchannels: A subchannel for each pair, or -1 or None for none.
        power_dbm: One power for all pairs, or one for each, at most `problem.max_power_dbm`.
            Reports are made for that maximum. A cut of x dB lowers a pair's reported SINR and its
            weight by x dB. A pair at -inf stays silent.
    """

    subchannels: ArrayLike
    power_dbm: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Give each pair at most one subchannel, so that the sum rate is greatest.

    Attributes:
        rates: C_ij, shaped (subchannels, pairs). Read-only, like the other arrays.
        weights: w_ij, the interference that pair j causes at the base station on subchannel i.
        budgets: b_i of (9), in the weights' unit. A subchannel with b_i ≤ 0 is closed.
        k: K, the most pairs on one subchannel. Never above the number of pairs, if there are any.
        time_limit_s: How long the caller is willing to wait. An algorithm may ignore it.
        pairs: The columns' names, in the order of their text: p1, p10, p11, ..., p2.
            Like all below, it is None for a bare problem.
        slot: The number of the slot being scheduled, from 1.
        last: The slot before, as arrays by column: `subchannel` (-1 for none), `rate` in bps/Hz,
            and `outage`. None in the first slot.
        positions_m: Where known, rows of x and y about the station: `cus` by subchannel, and
            `dtxs` and `drxs` by column. No built-in algorithm reads them.
        max_power_dbm: The pairs' full power, for which `rates` and `weights` hold.
        cu_power_dbm: A CU's transmit power.
        noise_dbm: The noise on a subchannel.
        reported_rates: The rates in bps/Hz, before fairness weights them or a backlog caps them.
        backlog_bits: With `[traffic]`, what each pair has queued.
        slots_to_deadline: With `[traffic]`, the slots, this one included, in which each pair's
            oldest packet may still be sent; inf if its queue is empty.
        can_cut_power: Which pairs may be given less than full power. None if all may.
        channel: With `csi = "full"`, the slot's `Channel`, as old as the reports are.
        link_adaptation: With `"ideal"`, a pair sends at the rate of its true SINR, even where its
            entry in `rates` is 0.
        seed: With `slot`, seeds the `random` algorithm.
    """

    rates: Floats
    weights: Floats
    budgets: Floats
    k: int
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    pairs: tuple[str, ...] | None = None
    slot: int | None = None
    last: Last | None = None
    positions_m: Positions | None = None
    max_power_dbm: float | None = None
    cu_power_dbm: float | None = None
    noise_dbm: float | None = None
    reported_rates: Floats | None = None
    backlog_bits: Floats | None = None
    slots_to_deadline: Floats | None = None
    can_cut_power: Mask | None = None
    channel: LinkGains | None = None
    link_adaptation: Literal["reported", "ideal"] = "reported"
    seed: int = 0

    @classmethod
    def of(
        cls,
        rates: ArrayLike,
        weights: ArrayLike,
        budgets: ArrayLike,
        k: int,
        time_limit_s: float | None = None,
        **context: Any,
    ) -> "Problem":
        """A checked copy of a caller's input; raises a ValueError that names the cause."""
        rates, weights = _matrix("rates", rates), _matrix("weights", weights)
        budgets = _numbers("budgets", budgets)
        if weights.shape != rates.shape:
            raise ValueError(
                f"weights have shape {weights.shape} but rates {rates.shape}: "
                "give both a row per subchannel and a column per pair"
            )
        if budgets.shape != rates.shape[:1]:
            raise ValueError(
                f"budgets have shape {budgets.shape}: "
                f"give one for each of the {len(rates)} subchannels (rows of rates)"
            )
        if not all(map(math.isfinite, budgets.tolist())):
            _refuse_any("budgets", budgets, ~np.isfinite(budgets), "finite")
        most_pairs = min(_pair_limit(k), max(rates.shape[1], 1))
        return cls(rates, weights, budgets, most_pairs, _time_limit(time_limit_s), **context)

    @property
    def usable(self) -> Mask:
        """Where a pair has a rate above 0 and, on its own, fits an open subchannel's budget."""
        budgets = self.budgets[:, None]
        return (self.rates > 0) & (self.weights <= budgets) & (budgets > 0)

    def sinr(
        self, subchannels: ArrayLike, power_dbm: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """With `csi = "full"`: the linear SINRs that a choice gives on `channel`.

        Interference from other cells is left out, and the choice need not be feasible.

        Args:
            subchannels: A subchannel for each pair, or -1 for none.
            power_dbm: One power for all pairs, or one for each; by default `max_power_dbm`.

        Returns:
            The pairs' SINRs, with 0 for a pair that has no subchannel, and the CUs' by subchannel.
        """
        from d2dcell.allocation.sinr import sinrs  # it needs the checker, which needs this module

        return sinrs(self, subchannels, power_dbm)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"found {array.dtype.name}")
        numbers = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers, in rows of one length: {error}") from None
    numbers.setflags(write=False)
    return numbers


def _matrix(name: str, values: ArrayLike) -> Floats:
    matrix = _numbers(name, values)
    if matrix.ndim != 2:
        raise ValueError(
            f"{name} have shape {matrix.shape}: give a row per subchannel and a column per pair"
        )
    if matrix.size and not _is_plainly_valid(matrix):
        _refuse_any(name, matrix, ~np.isfinite(matrix), "finite")
        _refuse_any(name, matrix, matrix < 0, "0 or more, in linear units (not dB)")
        with np.errstate(over="ignore"):
            if matrix.sum() > LARGEST_SUM:
                raise ValueError(f"the sum of the {name} overflows: give them in a larger unit")
    return matrix


def _is_plainly_valid(matrix: Floats) -> bool:
    # Read as unsigned integers, negative floats and NaN sort above every valid one, so a single
    # pass finds the worst entry. On a small problem, the full checks cost as much as solving.
    worst: float = matrix.item(matrix.view(np.uint64).argmax())
    return 0 < worst * matrix.size <= LARGEST_SUM


def _refuse_any(name: str, values: Floats, wrong: Mask, rule: str) -> None:
    if wrong.any():
        index = np.argwhere(wrong)[0]
        place = "".join(f"[{position}]" for position in index)
        raise ValueError(f"{name}{place} is {values[tuple(index)]}: {name} must be {rule}")


def _pair_limit(k: object) -> int:
    if isinstance(k, float) and k.is_integer():
        k = int(k)
    if isinstance(k, bool) or not isinstance(k, (int, np.integer)) or k < 1:
        raise ValueError(f"k is {reprlib.repr(k)}: it must be a whole number of pairs, 1 or more")
    return int(k)


def _time_limit(seconds: object) -> float:
    if seconds is None:
        return DEFAULT_TIME_LIMIT_S
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise ValueError(f"time_limit_s is {reprlib.repr(seconds)}: it must be a number above 0")
    return float(seconds)
