"""Taking in reports and measurements, whole or not at all."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from d2dcell.store.cell import Cell, Report
from d2dcell.store.errors import Conflict, Invalid
from d2dcell_protocol import CellConfig, Feedback, Ignored, Measurements, Receipt, Refinement
from d2dcell_protocol.errors import escape
from d2dcell_protocol.fields import MAX_PAIRS
from d2dcell_protocol.requests import placement_id

from .configuration import placed
from .views import placement_of

R = TypeVar("R", Feedback, Refinement)


def each(reports: R | list[R]) -> list[tuple[str, R]]:
    """One report or many, each with its JSON pointer."""
    if isinstance(reports, list):
        return [(f"/{index}", report) for index, report in enumerate(reports)]
    return [("", reports)]


def take_feedback(
    cell: Cell, reports: Feedback | list[Feedback], now_s: float
) -> tuple[Cell, Receipt]:
    held, ignored, news = dict(cell.reports), [], False
    located, present = each(reports), placement_id(cell.placement)
    terms = cell.config, present, now_s
    for at, report in located:
        _check_feedback(cell, report, at)
        if report.placement_id != present:
            raise Conflict.at(
                f"{at}/placement_id",
                "the CUs are placed otherwise: GET /placement, measure the CU that is on each "
                "subchannel, and report with that placement's id",
            )
        earlier = held.get(report.pair)
        before = earlier.feedback if earlier and not earlier.is_stale(*terms) else None
        if before and before.slot and report.slot is not None and report.slot < before.slot:
            reason = (
                f"its slot {report.slot} is earlier than that of the report held, {before.slot}: "
                "to start counting again, send one report with no slot"
            )
            ignored.append(Ignored(pair=report.pair, reason=reason))
        else:
            news = news or before is None or vars(report) != vars(before)
            held[report.pair] = Report(report, now_s, cell.last_slot)
    if len(held) > len(cell.reports) and len(held) + len(cell.gains_db) > MAX_PAIRS:
        _check_room(held, cell.gains_db)
    cell = cell.revised(reports=held) if news else cell.but(reports=held)
    return cell, receipt(cell, len(located) - len(ignored), ignored)


def take_measurements(cell: Cell, measured: Measurements, at: str = "") -> tuple[Cell, Receipt]:
    if measured.cu_gain_db is not None:
        check_length(measured.cu_gain_db, cell.config.subchannels, f"{at}/cu_gain_db")
        for cu, row in enumerate(measured.cu_gain_db):
            if isinstance(row, list):
                check_length(row, cell.config.subchannels, f"{at}/cu_gain_db/{cu}")
    for pair, gain_db in measured.d2d_gain_db.items():
        check_length(gain_db, cell.config.subchannels, f"{at}/d2d_gain_db/{escape(pair)}")
    cu_gain_db = measured.cu_gain_db or cell.cu_gain_db
    gains_db = {**cell.gains_db, **measured.d2d_gain_db}
    _check_room(cell.reports, gains_db)
    if (cu_gain_db, gains_db) != (cell.cu_gain_db, cell.gains_db):
        cell = cell.revised(cu_gain_db=cu_gain_db, gains_db=gains_db)
        cell = placed(cell) if measured.cu_gain_db else cell
    taken = receipt(cell, len(measured.d2d_gain_db) + (measured.cu_gain_db is not None))
    if cell.config.place_cus:
        taken = taken.model_copy(update={"placement": placement_of(cell)})
    return cell, taken


def receipt(cell: Cell, accepted: int, ignored: Sequence[Ignored] = ()) -> Receipt:
    return Receipt(
        accepted=accepted,
        ignored=list(ignored),
        revision=cell.revision,
        config_version=cell.config_version,
    )


def check_length(values: Sequence[object], subchannels: int, pointer: str) -> None:
    if len(values) != subchannels:
        raise Invalid.at(pointer, f"give {subchannels} values, one a subchannel, not {len(values)}")


def check_form(config: CellConfig, report: Feedback | Refinement, at: str) -> None:
    """A report holds CQIs or SINRs, whichever the cell takes."""
    bits = config.feedback_bits
    wanted, unwanted = ("sinr_db", "cqi") if bits is None else ("cqi", "sinr_db")
    if getattr(report, unwanted) is not None or getattr(report, wanted) is None:
        wrong = wanted if getattr(report, unwanted) is None else unwanted
        form = "unquantised" if bits is None else f"{bits}-bit"
        raise Invalid.at(f"{at}/{wrong}", f"this cell takes {form} feedback: send {wanted} alone")


def check_cqi(cqi: int, bits: int, pointer: str) -> None:
    if cqi >= 2**bits:
        raise Invalid.at(pointer, f"with {bits} bits a CQI is 0 to {2**bits - 1}, not {cqi}")


def _check_feedback(cell: Cell, report: Feedback, at: str) -> None:
    config = cell.config
    if report.config_version not in (None, cell.config_version):
        raise Conflict.at(
            f"{at}/config_version",
            f"the cell is at version {cell.config_version}: read it, and report again",
        )
    check_form(config, report, at)
    if report.sinr_db is not None:
        check_length(report.sinr_db, config.subchannels, f"{at}/sinr_db")
        if report.backoff is not None:
            raise Invalid.at(f"{at}/backoff", "with sinr_db, send backoff_db")
    if report.cqi is not None and config.feedback_bits:
        check_length(report.cqi, config.subchannels, f"{at}/cqi")
        highest = max(report.cqi)
        check_cqi(highest, config.feedback_bits, f"{at}/cqi/{report.cqi.index(highest)}")
        check_cqi(report.backoff or 0, config.feedback_bits, f"{at}/backoff")
        if report.backoff_db is not None:
            raise Invalid.at(f"{at}/backoff_db", "with cqi, send backoff")
    if config.feedback_rounds == 1 and (report.backoff, report.backoff_db) != (None, None):
        name = "backoff_db" if report.backoff is None else "backoff"
        raise Invalid.at(f"{at}/{name}", "this needs feedback_rounds 2: leave it out")


def _check_room(reported: Iterable[str], measured: Iterable[str]) -> None:
    if len({*reported, *measured}) > MAX_PAIRS:
        raise Invalid(f"a cell holds at most {MAX_PAIRS} pairs: delete some, or use another cell")
