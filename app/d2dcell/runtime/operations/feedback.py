"""Taking in the first round of reports, whole or not at all."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from d2dcell.store.cell import OPTIONAL_REPORT_FIELDS, CellState, blank_report
from d2dcell.store.errors import Conflict
from d2dcell.store.pair_table import Rows
from d2dcell_protocol import CellConfig, Ignored, Receipt
from d2dcell_protocol.feedback import AnyFeedback

from .columns import ReportColumns, cqi_out_of_range, first_of_wrong_length, wrong_length
from .configuration import check_pair_limit, receipt
from .freshness import is_fresh


def take_feedback(
    cell: CellState, reports: AnyFeedback, now_s: float, at: str = ""
) -> tuple[CellState, Receipt]:
    """`at` is the JSON pointer of the reports within the request."""
    columns = ReportColumns(reports, at)
    pairs, rows = columns.pairs, _checked_rows(cell, columns, now_s)
    check_pair_limit(cell, pairs)
    if len(set(pairs)) == len(pairs):
        cell, ignored = _store(cell, pairs, rows, now_s)
    else:  # a list may have several reports of one pair, which count in their order
        ignored = []
        for index, pair in enumerate(pairs):
            cell, also_ignored = _store(cell, [pair], rows[index : index + 1], now_s)
            ignored += also_ignored
    return cell, receipt(cell, len(pairs) - len(ignored), ignored)


def _checked_rows(cell: CellState, columns: ReportColumns, now_s: float) -> Rows:
    config, placement_id = cell.config, cell.placement_id
    columns.require(
        "config_version",
        [None, cell.config_version],
        f"the cell is at version {cell.config_version}: read it, and report again",
        Conflict,
    )
    blank = blank_report(config.subchannels, config.feedback_bits is not None)
    rows = blank.repeat(len(columns.pairs))
    rows["levels"] = _checked_levels(config, columns)
    rows["backoff"] = _checked_backoffs(config, columns)
    columns.require(
        "placement_id",
        [placement_id],
        "the CUs are placed otherwise: GET /placement, measure the CU that is on each "
        "subchannel, and report with that placement's id",
        Conflict,
    )
    for field in *OPTIONAL_REPORT_FIELDS, "can_cut_power":
        rows[field] = columns[field]
    rows["placement_id"] = placement_id or ""
    rows["received_at_s"] = now_s
    rows["after_slot"] = cell.last_slot
    return rows


def _checked_levels(config: CellConfig, columns: ReportColumns) -> Rows:
    """Shaped (reports, subchannels)."""
    levels, subchannels, bits = columns.levels(config), config.subchannels, config.feedback_bits
    if (index := first_of_wrong_length(levels, subchannels)) is not None:
        field = "sinr_db" if bits is None else "cqi"
        raise columns.refusal(field, index, wrong_length(levels[index], subchannels))
    if bits is None:
        return np.array(levels).reshape(-1, subchannels)
    # A CQI fits a byte, and `bytes` converts a list several times faster than NumPy does.
    cqis = np.frombuffer(b"".join(map(bytes, levels)), np.uint8)
    if cqis.size and (highest := cqis.item(cqis.argmax())) >= 2**bits:
        index, subchannel = divmod(int(cqis.argmax()), subchannels)
        raise columns.refusal(
            "cqi", index, cqi_out_of_range(highest, bits), within=f"/{subchannel}"
        )
    return cqis.reshape(-1, subchannels)


def _checked_backoffs(config: CellConfig, columns: ReportColumns) -> list[float | None]:
    if config.feedback_bits is None:
        field = "backoff_db"
        columns.require("backoff", [None], "with sinr_db, send backoff_db")
    else:
        field = "backoff"
        columns.check_single_cqis("backoff", config.feedback_bits)
        columns.require("backoff_db", [None], "with cqi, send backoff")
    if config.feedback_rounds == 1:
        columns.require(field, [None], "this needs feedback_rounds 2: leave it out")
    return columns[field]


def _store(
    cell: CellState, pairs: Sequence[str], rows: Rows, now_s: float
) -> tuple[CellState, list[Ignored]]:
    """Keeps the reports of distinct pairs, except those that a later report has overtaken."""
    earlier, ignored = cell.report_rows(pairs), []
    is_overtaken = rows["slot"] < earlier["slot"]
    if np.count_nonzero(is_overtaken):
        is_overtaken &= is_fresh(cell, earlier, now_s)
        for index in np.flatnonzero(is_overtaken).tolist():
            reason = (
                f"its slot {rows['slot'][index]:.0f} is earlier than that of the report held, "
                f"{earlier['slot'][index]:.0f}: to start counting again, send one report with "
                "no slot"
            )
            ignored.append(Ignored(pair=pairs[index], reason=reason))
        pairs = list(compress(pairs, (~is_overtaken).tolist()))
        rows, earlier = rows[~is_overtaken], earlier[~is_overtaken]

    reports = cell.reports.with_rows(pairs, rows)
    if _say_the_same(rows, earlier) and is_fresh(cell, earlier, now_s).all():
        return cell.changed(reports=reports), ignored
    return cell.revised(reports=reports), ignored


def _say_the_same(rows: Rows, earlier: Rows) -> bool:
    """Whether the reports differ only in when they came."""
    if rows["levels"].tobytes() != earlier["levels"].tobytes():
        return False
    repeated = earlier.copy()
    repeated["received_at_s"], repeated["after_slot"] = rows["received_at_s"], rows["after_slot"]
    return repeated.tobytes() == rows.tobytes()
