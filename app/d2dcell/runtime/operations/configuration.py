"""How a cell's configuration, its membership and its lease change."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from d2dcell.allocation import algorithms
from d2dcell.allocation.registry import check_csi
from d2dcell.station import Station
from d2dcell.store.cell import CellState
from d2dcell.store.errors import CellBusy, Invalid, NotFound
from d2dcell.store.pair_table import PairTable
from d2dcell_protocol import Ignored, Receipt, from_db
from d2dcell_protocol.errors import field_errors
from d2dcell_protocol.fields import LEASE_S, MAX_PAIRS
from d2dcell_protocol.requests import Lease

from .freshness import CLOCK_SKEW_S


def configure(cell: CellState, changes: Mapping[str, Any], now_s: float) -> CellState:
    """Reports go when a CQI's meaning changes, since their outage promise no longer holds."""
    try:
        config = cell.config.changed(changes)
    except ValidationError as error:
        raise Invalid.of(field_errors(error.errors(), dict(changes))) from None
    if "algorithm" in changes:
        check_algorithm(config.algorithm, "/algorithm")
        cell = cell.changed(controller=None)
    if config == cell.config:
        return cell

    before, cell = cell.config, cell.revised(config=config)
    if config.cqi_meaning() != before.cqi_meaning():
        cell = cell.changed(reports=PairTable(), config_version=cell.config_version + 1)
        cell = _without_offsets(cell)
    if config.subchannels != before.subchannels:
        cell = _without_margins(cell.changed(cu_gain_db=None, gains=PairTable()))
    if config.outer_loop != before.outer_loop:
        cell = _without_margins(_without_offsets(cell))
    cell = cell.changed(pair_states=cell.pair_states.only(cell.pairs))
    return with_cus_placed(cell, now_s)


def with_cus_placed(cell: CellState, now_s: float) -> CellState:
    """The cell with its CUs where their gains and its configuration put them."""
    cus = None if cell.cu_gain_db is None else Station(cell.config).place(from_db(cell.cu_gain_db))
    placement = None if cus is None else cus.tolist()
    if placement == cell.placement:
        return cell
    return cell.changed(placement=placement, placed_at_s=now_s)


def check_algorithm(name: str, pointer: str) -> None:
    """A request can only name an algorithm: it can never make the station import one."""
    if name not in algorithms():
        raise Invalid.at(
            pointer,
            f"{name!a} is not registered here: choose from {', '.join(algorithms())}, "
            "or start the station with --algorithm module:function",
        )
    try:
        check_csi(name, "reported")
    except ValueError:
        raise Invalid.at(
            pointer,
            f"{name} needs every gain in the cell, which no station can know: choose another, "
            'or run it in `d2dcell simulate` with csi = "full"',
        ) from None


def check_pair_limit(cell: CellState, arriving: Collection[str]) -> None:
    reported, measured = cell.reports.pairs, cell.gains.pairs
    if len(reported) + len(measured) + len(arriving) <= MAX_PAIRS:
        return
    newcomers = set(arriving) - reported - measured
    if newcomers and len(cell.pairs) + len(newcomers) > MAX_PAIRS:
        raise Invalid(f"a cell holds at most {MAX_PAIRS} pairs: delete some, or use another cell")


def remove_pair(cell: CellState, pair: str) -> CellState:
    if pair not in cell.pairs:
        raise NotFound(f"cell {cell.name} has no pair {pair}: GET /pairs lists those it has")
    others = set(cell.pairs) - {pair}
    return cell.revised(
        reports=cell.reports.only(others),
        gains=cell.gains.only(others),
        pair_states=cell.pair_states.only(others),
    )


def take_lease(cell: CellState, lease: Lease, now_s: float) -> CellState:
    """Gives or renews a fleet's lease on the cell."""
    if cell.lease:
        present, renewed_at_s = cell.lease
        if present.holder != lease.holder and -CLOCK_SKEW_S <= now_s - renewed_at_s <= LEASE_S:
            raise CellBusy(
                f"another fleet is running in cell {cell.name} ({present.about or present.holder})"
                ", and two would spoil each other's metrics: stop it, or choose another --cell"
            )
    return cell.changed(lease=(lease, now_s), controller=lease.controller or cell.controller)


def release_lease(cell: CellState, holder: str) -> CellState:
    return cell.changed(lease=None) if cell.lease and cell.lease[0].holder == holder else cell


def receipt(cell: CellState, accepted: int, ignored: Sequence[Ignored] = ()) -> Receipt:
    return Receipt(
        accepted=accepted,
        ignored=list(ignored),
        revision=cell.revision,
        config_version=cell.config_version,
    )


def _without_offsets(cell: CellState) -> CellState:
    """The outer loop starts afresh for the pairs, and forgets the slots granted so far."""
    pairs = sorted(cell.pair_states.pairs)
    states = cell.state_rows(pairs).copy()
    states["offset_db"] = 0.0
    return cell.changed(
        pair_states=cell.pair_states.with_rows(pairs, states),
        outage_excess=(0.0, cell.outage_excess[1]),
        outer_loop_after=cell.last_slot,
    )


def _without_margins(cell: CellState) -> CellState:
    return cell.changed(margins_db=None, outage_excess=(cell.outage_excess[0], 0.0))
