"""The station's messages as a slot's records."""

from collections.abc import Sequence

import numpy as np

from .answers import Allocation, Slot
from .records import Acknowledgements, Grant, Outcome
from .requests import placement_array


def grant_of(allocation: Allocation, pairs: Sequence[str] | None = None) -> Grant:
    """The grant to these pairs; by default to all that the allocation names."""
    granted = {each.pair: each for each in allocation.assignments}
    if pairs is None:
        pairs = sorted([*granted, *(each.pair for each in allocation.unassigned)])
    offsets_db = allocation.offsets_db
    return Grant(
        pairs=tuple(pairs),
        subchannels=np.array([granted[p].subchannel if p in granted else -1 for p in pairs], int),
        rates=np.array([granted[p].rate_bps_hz if p in granted else 0.0 for p in pairs]),
        protected=np.array([subchannel.cu_protected for subchannel in allocation.subchannels]),
        placement=placement_array(allocation.placement),
        feedback_bits=allocation.feedback_bits_total,
        offsets_db=None
        if offsets_db is None
        else np.array([offsets_db.get(p, 0.0) for p in pairs]),
    )


def outcome_of(slot: Slot, grant: Grant) -> Outcome:
    """What a slot holds of the outcome, for the pairs of its `grant`."""
    d2d = Acknowledgements.from_outages([slot.d2d_outage.get(pair) for pair in grant.pairs])
    cus = Acknowledgements.from_outages(slot.cu_outage or [None] * len(slot.subchannels))
    return Outcome(d2d.among(grant.rates > 0), cus)
