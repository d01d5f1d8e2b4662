"""A slot's records as the devices send and receive them: one conversion for each record."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from .answers import Allocation
from .config import CellConfig, CellInfo
from .feedback import FeedbackColumns, RefinementColumns
from .records import Grant, Levels, MeasuredGains, Outcome, PacketCounts, Reports
from .requests import Measurements, Outcomes, Packets, placement_array, placement_id
from .units import Floats, Ints, to_db

# These messages are built without validation, since the station checks all that it receives.


def measurements_message(gains: MeasuredGains) -> Measurements:
    return Measurements.model_construct(
        cu_gain_db=None if gains.cu_gains is None else to_db(gains.cu_gains).tolist(),
        d2d_gain_db=dict(zip(gains.pairs, to_db(gains.d2d_gains).T.tolist(), strict=True)),
    )


def feedback_message(config: CellInfo, reports: Reports) -> FeedbackColumns:
    level, backoff = ("cqi", "backoff") if config.quantiser else ("sinr_db", "backoff_db")
    placement = None if reports.placement is None else reports.placement.tolist()
    columns: dict[str, Any] = {
        level: reports.levels.T.tolist(),
        backoff: None if reports.backoffs is None else reports.backoffs.tolist(),
        "can_cut_power": True if reports.can_cut_power is None else reports.can_cut_power.tolist(),
        "backlog_bits": finite_or_null(reports.backlog_bits, float),
        "slots_to_deadline": finite_or_null(reports.slots_to_deadline, int),
    }
    return FeedbackColumns.model_construct(
        pairs=list(reports.pairs),
        config_version=config.config_version,
        placement_id=placement_id(placement),
        **columns,
    )


def grant_of(allocation: Allocation, pairs: Sequence[str]) -> Grant:
    """What an allocation or a slot grants to these pairs."""
    columns = {pair: column for column, pair in enumerate(pairs)}
    granted = [each for each in allocation.assignments if each.pair in columns]
    served = [columns[each.pair] for each in granted]

    def by_pair(values: Sequence[Any], otherwise: float) -> Any:
        column = np.full(len(pairs), otherwise)
        column[served] = values
        return column

    power_dbm = offsets_db = None
    max_power_dbm = allocation.max_power_dbm
    if max_power_dbm is not None and any(each.power_dbm != max_power_dbm for each in granted):
        power_dbm = by_pair([each.power_dbm for each in granted], max_power_dbm)
    if allocation.offsets_db is not None:
        offsets_db = by_pair([allocation.offsets_db[each.pair] for each in granted], 0.0)
    return Grant(
        pairs=tuple(pairs),
        subchannels=by_pair([each.subchannel for each in granted], -1),
        rates=by_pair([each.rate_bps_hz for each in granted], 0.0),
        protected=np.array([subchannel.cu_protected for subchannel in allocation.subchannels]),
        placement=placement_array(allocation.placement),
        feedback_bits=allocation.feedback_bits_total,
        power_dbm=power_dbm,
        offsets_db=offsets_db,
    )


def refinements_message(
    config: CellConfig, slot: int, grant: Grant, columns: Ints, levels: Levels
) -> RefinementColumns:
    """Round two: a level for each of the grant's pairs in `columns`."""
    return RefinementColumns.model_construct(
        slot=slot,
        pairs=[grant.pairs[column] for column in columns.tolist()],
        cqi=levels.tolist() if config.quantiser else None,
        sinr_db=None if config.quantiser else levels.tolist(),
    )


def outcomes_message(slot: int, grant: Grant, outcome: Outcome) -> Outcomes:
    outages = zip(grant.pairs, outcome.d2d.failed.tolist(), strict=True)
    is_known = outcome.d2d.failed | outcome.d2d.succeeded
    cus_are_known = (outcome.cus.failed | outcome.cus.succeeded).all()
    return Outcomes.model_construct(
        slot=slot,
        d2d_outage=dict(compress(outages, is_known.tolist())),
        cu_outage=outcome.cus.failed.tolist() if cus_are_known else None,
        cu_sinr_db=None if outcome.cu_sinr is None else to_db(outcome.cu_sinr).tolist(),
        packets=None if outcome.packets is None else _packets_message(outcome.packets),
        circuit_power_mw=outcome.circuit_power_mw,
    )


def finite_or_null(values: Floats | None, kind: type) -> list[Any] | None:
    """JSON has no infinity, so a column has null in its place."""
    if values is None:
        return None
    is_finite = np.isfinite(values)
    column: Any = np.where(is_finite, values, 0).astype(kind).astype(object)
    column[~is_finite] = None
    return list(column)


def _packets_message(packets: PacketCounts) -> Packets:
    return Packets.model_construct(
        due=int(packets.due),
        dropped=int(packets.dropped),
        delays_ms=[float(delay_ms) for delay_ms, _ in packets.delays_ms],
        delay_counts=[int(count) for _, count in packets.delays_ms],
    )
