"""How a cell's configuration and membership change."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from d2dcell.allocation import algorithms
from d2dcell.station import Station
from d2dcell.store.cell import Cell, has_lapsed
from d2dcell.store.errors import Busy, Invalid, NotFound
from d2dcell_protocol import from_db
from d2dcell_protocol.errors import field_errors
from d2dcell_protocol.fields import LEASE_S
from d2dcell_protocol.requests import Lease

T = TypeVar("T")


def configure(cell: Cell, changes: Mapping[str, Any]) -> Cell:
    """Reports go when a CQI's meaning changes, since their outage promise no longer holds."""
    try:
        config = cell.config.changed(changes)
    except ValidationError as error:
        raise Invalid.of(field_errors(error.errors(), dict(changes))) from None
    if "algorithm" in changes:
        check_algorithm(config.algorithm, "/algorithm")
        cell = cell.but(controller=None)
    if config == cell.config:
        return cell
    before, cell = cell.config, cell.revised(config=config)
    if config.cqi_meaning() != before.cqi_meaning():
        cell = cell.but(reports={}, offsets_db={}, config_version=cell.config_version + 1)
        cell = cell.but(debts=(0.0, cell.debts[1]))
    if config.subchannels != before.subchannels:
        cell = cell.but(cu_gain_db=None, gains_db={}, margins_db=None, debts=(0.0, 0.0))
    if not config.outer_loop:
        cell = cell.but(offsets_db={}, margins_db=None, debts=(0.0, 0.0))
    return _forget_the_departed(placed(cell))


def placed(cell: Cell) -> Cell:
    """The cell with its CUs where their gains and its configuration put them."""
    cus = None if cell.cu_gain_db is None else Station(cell.config).place(from_db(cell.cu_gain_db))
    return cell.but(placement=None if cus is None else cus.tolist())


def check_algorithm(name: str, pointer: str) -> None:
    """A request can only name an algorithm: nothing is ever imported on its word."""
    if name not in algorithms():
        raise Invalid.at(
            pointer,
            f"{name!a} is not registered here: choose from {', '.join(algorithms())}, "
            "or start the station with --algorithm module:function",
        )


def remove_pair(cell: Cell, pair: str) -> Cell:
    if pair not in cell.pairs:
        raise NotFound(f"cell {cell.name} has no pair {pair}: GET /pairs lists those it has")
    return _forget_the_departed(
        cell.revised(reports=_without(cell.reports, pair), gains_db=_without(cell.gains_db, pair))
    )


def lease(cell: Cell, asked: Lease, now_s: float) -> Cell:
    """Gives or renews a fleet's hold on the cell."""
    if cell.lease:
        held, renewed_at_s = cell.lease
        if held.holder != asked.holder and not has_lapsed(renewed_at_s, LEASE_S, now_s):
            raise Busy(
                f"another fleet is playing cell {cell.name} ({held.about or held.holder}), and two "
                "would spoil each other's figures: stop it, or choose another --cell"
            )
    return cell.but(lease=(asked, now_s), controller=asked.controller or cell.controller)


def release(cell: Cell, holder: str) -> Cell:
    return cell.but(lease=None) if cell.lease and cell.lease[0].holder == holder else cell


def _without(by_pair: Mapping[str, T], pair: str) -> dict[str, T]:
    return {name: value for name, value in by_pair.items() if name != pair}


def _forget_the_departed(cell: Cell) -> Cell:
    pairs = cell.pairs
    averages = {pair: average for pair, average in cell.averages.items() if pair in pairs}
    offsets_db = {pair: offset for pair, offset in cell.offsets_db.items() if pair in pairs}
    return cell.but(averages=averages, offsets_db=offsets_db)
