"""The assignment problem (10)-(14), with all else that a scheduler may know of its slot."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation.decision import as_powers_dbm, as_subchannels
from d2dcell.allocation.sinr import LinkGains, sinrs
from d2dcell.allocation.validation import checked_arrays, checked_k, checked_time_limit_s
from d2dcell_protocol.units import Floats, Ints, Mask, from_db

DEFAULT_TIME_LIMIT_S = 10.0


class Last(NamedTuple):
    """What each pair did in the previous slot."""

    subchannel: Ints  # -1 for none
    rate: Floats  # in bps/Hz; 0 if the pair was silent
    outage: Mask


class Positions(NamedTuple):
    """Metres east and north of the station: a row of x and y for each device."""

    cus: Floats  # by subchannel
    dtxs: Floats  # by pair
    drxs: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Give each pair at most one subchannel, so that the sum rate is greatest.

    Attributes:
        rates: C_ij, shaped (subchannels, pairs). Read-only, like the other arrays.
        weights: w_ij, the interference that pair j causes at the base station on subchannel i.
        budgets: b_i of (9), in the weights' unit. A subchannel with b_i ≤ 0 is closed.
        k: K, the most pairs on one subchannel. Never above the number of pairs, if there are any.
        time_limit_s: How long the caller is willing to wait. An algorithm may ignore it.
        pairs: The columns' names, sorted as text: p1, p10, p11, ..., p2.
            This and the attributes below are None for a bare problem, as from `solve`.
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
        rate_caps: With `[traffic]`, the rate in bps/Hz that would empty each pair's queue.
        fairness_weights: Under `proportional_fair`, what each pair's rates are multiplied by.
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
    rate_caps: Floats | None = None
    fairness_weights: Floats | None = None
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
        rates, weights, budgets = checked_arrays(rates, weights, budgets)
        k = min(checked_k(k), max(rates.shape[1], 1))
        if time_limit_s is None:
            return cls(rates, weights, budgets, k, **context)
        return cls(rates, weights, budgets, k, checked_time_limit_s(time_limit_s), **context)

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
        if (
            self.channel is None
            or self.max_power_dbm is None
            or self.cu_power_dbm is None
            or self.noise_dbm is None
        ):
            raise ValueError('the gains between devices are not known: set csi = "full"')
        chosen = as_subchannels(np.asarray(subchannels), self.rates.shape)
        if power_dbm is None:
            power_dbm = self.max_power_dbm
        return sinrs(
            self.channel,
            chosen,
            powers_mw=from_db(as_powers_dbm(power_dbm, chosen, self.max_power_dbm)),
            cu_power_mw=float(from_db(self.cu_power_dbm)),
            noise_mw=float(from_db(self.noise_dbm)),
        )
